"""In real time too, no robot that could arrive is left waiting, and one that cannot is named."""

import random

import networkx as nx
import pytest

from planner import Warehouse
from sim.simulation import Simulation
from tests.fleet.harness import TIGHT_PLACES, can_arrive, drawn, random_graph
from tests.fleet.realtime.floor import Floor, on_a_circle
from tests.support import shared
from wardrop.launchfile.loading import load_launch


@pytest.mark.parametrize("seed", range(60))
def test_every_robot_that_can_arrive_does_and_the_rest_are_named(seed):
    rng = random.Random(seed)
    graph = random_graph(rng, one_way=seed % 3 == 0)
    starts = rng.sample(list(graph), rng.randint(2, len(graph) - 1))
    goals = [rng.sample(list(graph), rng.choice([0, 1, 1, 1])) for _ in starts]
    working = {robot for robot, own in enumerate(goals) if own}
    able = {r for r in working if can_arrive(graph, starts, r, goals[r][0], rings=False)}
    luck = {"halts": rng.choice([0, 0.05]), "poses": rng.random() < 0.7, "seed": seed}
    floor = Floor(on_a_circle(graph), starts, goals, speed=4.0, **luck)

    assert floor.run(3000, lambda: all(floor.robots[r].stops for r in able))
    assert floor.run(1000, lambda: floor.control.stuck.keys() == working - able)


@pytest.mark.parametrize("place", TIGHT_PLACES)
def test_tight_places(place):
    picture, starts, goals = TIGHT_PLACES[place]
    graph, numbers = drawn(picture)
    nx.set_node_attributes(graph, {(r, c): (c, -r) for r, c in graph}, "pos")
    at = {mark: list(graph)[number] for mark, number in numbers.items()}
    goals = [[at[mark]] if mark in at else [] for mark in goals]
    assert Floor(Warehouse(graph), [*map(at.get, starts)], goals, halts=0.02).run(900)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["alcove", "crossing", "dead_end_station", "one_lane", "parked_on_goal"]
)
def test_every_robot_of_a_tight_problem_keeps_finishing_tasks(name):
    given = {"clock": "wall", "delay": 0.1, "planner.rate": 4}
    simulation = Simulation(load_launch(str(shared(f"data/tight/{name}.json")), given).scenario)
    tasks = simulation.dispatcher.book.by_robot
    simulation.run_seconds(1)
    for _ in range(3):
        before = set(tasks.values())
        assert simulation.run_seconds(600, lambda before=before: before.isdisjoint(tasks.values()))
    assert simulation.world.collisions == 0
