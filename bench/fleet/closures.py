"""What it takes to bring the cost-to-go tables up to date when lanes close, and open again."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

import planner
from bench.data import public
from planner.fleet.deadline import Deadline
from planner.fleet.guidance.flow import StandingFlow
from planner.fleet.guidance.tables import Tables
from planner.fleet.moves import number_moves, open_moves


def closure_times(goals: int, counts: Iterable[int]) -> Iterator[tuple[int, list[float]]]:
    """Milliseconds of processor time to rebuild, to repair on closing and to repair on opening.

    Lanes close in both directions, and are drawn in proportion to their traffic.
    """
    warehouse, rng = planner.load_map(public("warehouse_large.map")), np.random.default_rng(0)
    graph, never = number_moves(warehouse.lanes), Deadline(None)
    picks, drops = (np.array(warehouse.stations(role), np.int32) for role in ("pick", "drop"))
    flow = StandingFlow(graph, picks, drops, rng)
    tables, zeros = Tables(graph, flow.revise(10_000), 1024), np.zeros(goals, np.int32)
    slots = tables.find(rng.choice(picks, goals, replace=False), zeros, never, zeros)
    traffic = flow.flow[graph.of_lane]

    def close(lanes: list[int]) -> None:
        is_open = np.ones((1, len(traffic)), bool)
        is_open[0, lanes] = is_open[0, warehouse.lanes.opposite[lanes]] = False
        tables.open(open_moves(graph, is_open))
        tables.repair(never)

    close([0])  # compile
    close([])
    for count in counts:
        lanes = rng.choice(len(traffic), count // 2, False, traffic / traffic.sum()).tolist()
        jobs = partial(tables.fill, slots, never), partial(close, lanes), partial(close, [])
        yield count, [_milliseconds(job) for job in jobs]


def _milliseconds(job: Callable[[], object]) -> float:
    began = time.process_time()
    job()
    return 1000 * (time.process_time() - began)
