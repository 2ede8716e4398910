"""Tables that are repaired after a closure equal those built afresh, and respect a budget."""

import networkx as nx
import numpy as np
import pytest

from planner.fleet.deadline import Deadline
from planner.fleet.guidance import repair
from planner.fleet.guidance import tables as module
from planner.fleet.guidance.paths import fill_tables
from planner.fleet.guidance.tables import Tables
from planner.fleet.moves import number_moves, open_moves
from planner.fleet.turning import Poses
from tests.fleet.harness import World, warehouse_of

NEVER = Deadline(None)


def assert_exact(graph, tables, goals, slots):
    fresh, first = np.zeros((1, graph.nodes), np.float32), np.zeros(1, np.int32)
    for goal, slot, tariff in zip(goals, slots, tables.tariff(slots, 0 * slots), strict=True):
        fill_tables(graph, tables.costs[tariff], first + goal, fresh, first)
        np.testing.assert_array_equal(tables.values[slot], fresh[0])


@pytest.mark.parametrize("seed", range(12))
def test_repaired_tables_equal_new_ones(seed, monkeypatch):
    rng, grid = np.random.default_rng(seed), nx.grid_2d_graph(7, 9)
    warehouse = warehouse_of(grid, list(grid))
    graph = number_moves(warehouse.lanes)
    graph = Poses(warehouse, graph).graph if seed % 2 else graph
    first, second = rng.uniform(1, 1 + 4 * (seed % 3), (2, len(graph.head))).astype(np.float32)
    tables, goals = Tables(graph, first, 10), rng.permutation(63)[:20].astype(np.int32)
    slots = tables.find(goals, 0 * goals, NEVER, 0 * goals)
    tables.publish(second)
    tables.fill(slots[:10], NEVER)
    if seed < 8:  # the others give up on a large hole, and build afresh
        monkeypatch.setattr(repair, "LARGEST_HOLE", 1)
        monkeypatch.setattr(module, "fill_tables", lambda *_: pytest.fail("a table was rebuilt"))
    is_open = np.ones((1, len(graph.of_lane)), bool)
    for _ in range(25):
        for _ in range(rng.integers(1, 3)):
            drawn = rng.random(is_open.shape) < rng.choice([0.02, 0.3])
            is_open = np.where(drawn, rng.random(is_open.shape) < 0.7, is_open)
            tables.open(open_moves(graph, is_open))
        tables.repair(NEVER)
        assert_exact(graph, tables, goals, slots)


def test_a_detour_too_dear_for_a_repair_is_built_afresh():
    graph = number_moves(warehouse_of(nx.path_graph(6)).lanes)
    costs, goals = np.ones(len(graph.head), np.float32), np.zeros(1, np.int32)
    costs[graph.tail == 3] = 30_000
    tables = Tables(graph, costs, 1)
    tables.open(open_moves(graph, (graph.tail[graph.of_lane] % 4 != 1)[None]))
    slots = tables.find(goals, goals, NEVER, goals)
    tables.open(np.ones((1, len(costs)), bool))
    tables.repair(NEVER)
    assert tables.values[slots[0]].tolist() == [0, 1, 2, 30_002, 30_003, 30_004]


def test_with_no_time_a_batch_is_repaired_at_each_step_and_the_rest_serve(monkeypatch):
    world = World(nx.grid_2d_graph(30, 30), range(0, 900, 15), range(899, 0, -15))
    world.step()
    monkeypatch.setattr(module, "BATCH_NODES", 900)
    world.close({lane for lane in world.lanes if sorted(lane) == [434, 435]})
    for damaged in (60 - module.REPAIRS, 60 - 2 * module.REPAIRS):
        before = world.positions
        world.step(budget=0)
        assert world.fleet._tables._damaged.sum() == damaged
        assert np.not_equal(before, world.positions).sum() > 45
    assert world.fleet.cost_to_go(434, np.array([435]), np.array([0])) >= 3
    world.step()
    assert not world.fleet._tables._damaged.any()
