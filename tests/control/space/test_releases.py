import itertools
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msgs.vehicles import Vehicle
from planner import Warehouse
from planner.control.space.occupancy import Occupancy
from planner.control.space.reservation import Reservation
from planner.shapes.profiles import profile_of
from planner.shapes.roadmap import Roadmap
from sim.world.collisions import gap_between
from tests.control.sites import Site, grid, sketch


def tangle(rng):
    """Nodes anywhere, some on one spot, and lanes that cross at will."""
    graph = nx.gnm_random_graph(12, 20, seed=rng.randrange(2**32))
    spots = [(rng.randrange(12) / 2, rng.randrange(12) / 2) for _ in graph]
    nx.set_node_attributes(graph, dict(enumerate(spots)), "pos")
    return Warehouse(graph)


def segments(warehouse, route):
    points = [complex(*warehouse.positions[node]) for node in route]
    return list(itertools.pairwise(points)) or [(points[0], points[0])]


def gap(warehouse, route, other):
    pairs = itertools.product(segments(warehouse, route), segments(warehouse, other))
    return min(itertools.starmap(gap_between, pairs))


@settings(max_examples=60)
@given(st.integers(0, 2**32), st.sampled_from([0.1, 0.3, 0.6]))
def test_space_is_released_exactly_when_the_world_would_see_no_contact(seed, radius):
    rng = random.Random(seed)
    warehouse = tangle(rng)
    disc = profile_of(warehouse, Vehicle("", radius=radius), is_declared=False)
    # A disc has one pose on each node, with its number.
    occupancy, lanes = Occupancy(Roadmap(warehouse, [disc])), warehouse.lanes
    members = [Reservation(name) for name in "abcd"]
    for _ in range(150):
        member = rng.choice(members)
        others = [other.route for other in members if other is not member and other.route]

        def is_clear(route, others=others):
            return all(gap(warehouse, route, other) >= 2 * radius - 1e-9 for other in others)

        if not member.route or rng.random() < 0.1:
            node = rng.randrange(len(warehouse.nodes))
            # It may be found too near to one that stands, but not in the way of one that drives.
            is_fine = is_clear([node], [route for route in others if route[1:]])
            is_fine &= all(gap(warehouse, [node], route) > 0 for route in others)
            assert (occupancy.obstacle_to_standing(member, node) is None) == is_fine
            occupancy.hold(member, node if is_clear([node]) else None)
        elif rng.random() < 0.3:
            occupancy.advance(member, rng.choice(member.route))
        elif rng.random() < 0.1:
            elsewhere = int(rng.choice(np.flatnonzero(lanes.tail != member.route[-1])))
            assert occupancy.next_move(member, elsewhere) is None
        elif len(leaving := np.flatnonzero(lanes.tail == member.route[-1])):
            lane = int(rng.choice(leaving))
            head = lanes.head[lane]
            allowed = head not in member.route and is_clear([member.route[-1], head])
            move = occupancy.next_move(member, lane)
            assert (move is not None and not occupancy.obstacle_to_driving(member, move)) == allowed
            if allowed:
                occupancy.extend(member, move)


def test_a_robot_is_released_ahead_and_does_not_stop_at_each_node():
    site = Site(grid(1, 21), ["0,0"])
    site.submit("a", "0,0", "0,20")
    site.run(5.6)
    assert len(site.robot("r0").released) in (3, 4)  # it brakes within a metre
    assert site.finishes("a", within=18)


def test_a_longer_lane_takes_longer_and_is_avoided():
    positions = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (3, 0), "z": (1.5, 9)}
    site = Site(sketch(positions, "ab bc cd az zd"), ["a"])
    site.submit("t", "a", "d")
    assert site.finishes("t", within=7)


def test_a_robot_that_must_wait_does_not_drive_to_and_fro_on_a_short_lane():
    positions = {"a": (0, 0), "b": (3, 0), "c": (3.7, 0), "d": (7, 0), "e": (10, 0), "f": (13, 0)}
    site = Site(
        sketch(positions | {"g": (7, 3)}, "ab bc cd de ef dg"), ["a", "d"], robot={"handling": 30}
    )
    site.submit("first", "d", "g", robot="r1")
    site.submit("second", "f", "e", robot="r0")
    assert site.run(40, until=lambda: site.task("first").state == "started")
    assert site.world.moves <= 2


def test_robots_take_turns_on_lanes_that_cross_with_no_node():
    positions = {"w": (-2, 0), "e": (2, 0), "s": (0, -2), "n": (0, 2)}
    site = Site(sketch(positions, "we sn"), ["w", "s"])
    site.submit("across", "w", "e")
    site.submit("up", "s", "n")
    assert site.finishes("across", "up")
    assert site.now > 8


def test_an_idle_robot_beside_a_lane_is_moved_out_of_its_way():
    positions = {"w": (-2, 0), "e": (2, 0), "p": (0, 0.4), "q": (0, 3)}
    site = Site(sketch(positions, "we pq qw"), ["w", "p"])
    site.submit("across", "w", "e", robot="r0")
    assert site.finishes("across")


def test_robots_in_a_corridor_with_one_alcove_pass_each_other():
    positions = {name: (x, 0) for x, name in enumerate("abcdefg")} | {"x": (3, 1)}
    site = Site(sketch(positions, "ab bc cd de ef fg dx"), ["a", "g"], robot={"delay": 0.2})
    site.submit("east", "a", "g", robot="r0")
    site.submit("west", "g", "a", robot="r1")
    assert site.finishes("east", "west")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_crowded_floor_with_robots_falling_silent_does_all_its_work(seed):
    rng, warehouse = random.Random(seed), grid(4, 5)
    site = Site(warehouse, rng.sample(warehouse.names, 9), robot={"delay": 0.2, "seed": seed})
    ids = [site.submit(str(n), *rng.sample(warehouse.names, 2)).id for n in range(25)]
    for _ in range(8):
        site.cut_off = set(rng.sample(sorted(site.clients), 2))
        site.run(rng.uniform(1, 6))
    site.cut_off = set()
    assert site.finishes(*ids, within=300)
    assert site.world.delivered == len(ids)
