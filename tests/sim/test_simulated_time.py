import argparse
import itertools
import math
import random
import runpy
from dataclasses import replace

import networkx as nx
import pytest

from msgs.driving import Hello, Policy, Reports
from msgs.motion import Motion
from planner.tasks.demand import Packages
from sim.simulation import Simulation
from sim.world.messages import Drive, Place, Waypoint
from sim.world.world import World
from tests.control.sites import Site, grid, scenario
from tests.support import shared


def busy(seed=0, **robot):
    robot = {"delay": 0.1, "handling_seconds": 1.0, "seed": seed} | robot
    floor = scenario(grid(3, 5), ["0,0", "1,2", "2,4"], robot=robot)
    return replace(floor, demand=Packages(0.3, ["0,1", "2,1"], ["0,4", "2,3"], seed))


def messages_of(scenario, *strides):
    said = []
    simulation = Simulation(scenario, tap=lambda message, now: said.append((now, message)))
    for seconds in strides:
        simulation.run_seconds(seconds)
    assert simulation.world.delivered
    assert not simulation.world.collisions
    return said


def policies_of(scenario, *strides):
    return [(now, m) for now, m in messages_of(scenario, *strides) if isinstance(m, Policy)]


def test_a_seed_decides_the_run_however_it_is_cut_up():
    whole = policies_of(busy(), 42)
    assert whole == policies_of(busy(), *[0.3] * 140) == policies_of(busy(), *[0.07] * 600)
    assert whole != policies_of(busy(seed=1), 42)


@pytest.mark.parametrize("positions", [True, False])
def test_what_a_robot_tells_of_its_motion(positions):
    said = [m for _, m in messages_of(busy(acceleration=2, turn_rate=3, positions=positions), 40)]
    motions = {(m.speed, m.acceleration, m.turn_rate) for m in said if isinstance(m, Hello)}
    assert motions == {(1, 2, 3) if positions else (None, None, None)}
    where = [report.position for m in said if isinstance(m, Reports) for report in m.reports]
    if positions:
        assert any(p and p.x % 1 and 0 < p.speed < 1 for p in where)
        assert any(p and p.speed == 0 and 0.1 < p.heading % (math.pi / 2) < 1.4 for p in where)
    else:
        assert set(where) == {None}


def test_a_stop_takes_half_to_one_and_a_half_times_the_handling_time():
    site, lengths = Site(grid(1, 2), ["0,0"], robot={"handling_seconds": 4.0}), []
    for number in range(20):
        site.submit(str(number), "0,0", "0,1")
        site.run_seconds(60, until=lambda: site.robot("r0").state == "handling")
        began = site.now
        site.run_seconds(60, until=lambda: site.robot("r0").loaded)
        lengths.append(site.now - began)
        assert site.finishes(str(number))
    assert 2 <= min(lengths) < 3
    assert 5 < max(lengths) <= 6.2


@pytest.mark.parametrize("restart_at", [0.5, 2, 4, 6, 8, 10, 12, 14])
def test_a_robot_that_restarts_takes_up_its_body_and_its_task(restart_at):
    options = {"robot": {"handling_seconds": 3.0}}
    site = Site(grid(2, 4), ["0,0"], **options)
    site.submit("a", "0,2", "1,0")
    site.run_seconds(restart_at)
    site.switch_on(scenario(grid(2, 4), ["0,0"], **options).robots[0])
    assert site.finishes("a")
    assert site.world.delivered == 1


@pytest.mark.parametrize("seed", range(5))
def test_a_winding_route_takes_as_long_as_under_the_outside_referee(seed):
    referee, chance = runpy.run_path(str(shared("site_referee.py"))), random.Random(seed)
    bends = itertools.accumulate(chance.choice([0, 0.3, -0.4, 1.6, -2.5]) for _ in range(30))
    lanes = (chance.choice([0.2, 1, 7]) * math.e ** (1j * heading) for heading in bends)
    spots = dict(enumerate(itertools.accumulate(lanes, initial=0j)))

    site = referee["Site"](nx.path_graph(31), spots, [30], [0])
    body = argparse.Namespace(speed=1.5, acceleration=1.0, turn_rate=1.0, halts=0, seed=0)
    theirs, ticks = referee["Robot"](site, body, 0, 0, released=list(range(1, 31))), 0
    while theirs.released:
        theirs.tick(0)
        ticks += 1

    world = World()
    world.command(b"", Place("a", 0, 0, 0, 0.3, Motion(1.5, 1.0, 1.0)), 0)
    route = [Waypoint(node, spot.real, spot.imag, math.inf) for node, spot in spots.items()]
    world.command(b"", Drive("a", route[1:]), 0)
    while world.next_event() < math.inf:
        world.advance(now := world.next_event())
    assert now == pytest.approx(ticks * referee["TICK"], abs=0.11)
