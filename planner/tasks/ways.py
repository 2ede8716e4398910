"""The shortest way on an empty floor, to find who stands in it."""

import math
from collections.abc import Sequence

from planner.maps import Warehouse
from planner.solver import NO_GOAL
from planner.tasks.routes import Routes
from planner.tasks.task import Leg


def shortest_way(
    warehouse: Warehouse, routes: Routes, start: int, legs: Sequence[Leg]
) -> list[int]:
    """Its nodes, as far as open lanes lead."""
    way, lanes = [start], warehouse.lanes
    for stop, access in legs:
        if stop == NO_GOAL or math.isinf((metres := routes.metres_to((stop,), access))[way[-1]]):
            break
        while (node := way[-1]) != stop:
            # Of the lanes that lead nearer, the one whose length fits is open and on the way.
            out = range(lanes.first[node], lanes.first[node + 1])
            parts = (lane for lane in out if lane not in warehouse.pieces)
            nearer = [lane for lane in parts if metres[lanes.head[lane]] < metres[node]]
            if not nearer:
                return way
            gaps = [abs(metres[node] - metres[lanes.head[n]] - lanes.length[n]) for n in nearer]
            way.append(int(lanes.head[nearer[gaps.index(min(gaps))]]))
    return way
