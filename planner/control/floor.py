"""The warehouse as a message."""

import hashlib
import math
import zlib
from collections.abc import Sequence

import msgspec

from msgs.driving import Floor, Shared, Walls
from msgs.ways import OTHER_TYPE
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.resources import Resource


def describe_floor(
    warehouse: Warehouse, settings: Settings, shared: Sequence[Resource] = ()
) -> Floor:
    graph, lanes = warehouse.graph, warehouse.lanes
    x, y = warehouse.positions.T.tolist()
    tails, heads = lanes.tail.tolist(), lanes.head.tolist()
    edges = (
        graph.edges[warehouse.nodes[t], warehouse.nodes[h]]
        for t, h in zip(tails, heads, strict=True)
    )
    levels = [str(warehouse.levels[n]) for n in warehouse.level_of] if warehouse.levels[1:] else []
    rules = [warehouse.rules(name) for name in (None, OTHER_TYPE, *warehouse.types)]
    rules = rules if any(each.closed or each.ways or each.stands for each in rules) else []
    parts = *levels, *rules, *settings.vehicles
    shape = msgspec.msgpack.encode((warehouse.names, x, y, tails, heads, *parts))
    return Floor(
        digest=hashlib.sha256(shape).hexdigest()[:16],
        name=warehouse.name,
        map_id=_text(graph.graph.get("map_id")),
        radius=settings.radius,
        nodes=warehouse.names,
        x=x,
        y=y,
        roles=[graph.nodes[node].get("role") for node in warehouse.nodes],
        tails=tails,
        heads=heads,
        lane_ids=[_text(edge.get("id")) for edge in edges],
        speed_limits=[None if math.isinf(v) else v for v in lanes.speed_limit.tolist()],
        chargers=tuple(warehouse.chargers),
        levels=tuple(levels),
        shared=tuple(Shared(*resource) for resource in shared),
        places=tuple(warehouse.places.items()),
        vehicles=settings.vehicles,
        rules=tuple(rules),
    )


def describe_walls(warehouse: Warehouse) -> Walls | None:
    if not (occupancy := warehouse.graph.graph.get("occupancy")):
        return None
    cells, columns = zlib.compress(occupancy.cells.tobytes()), occupancy.cells.shape[1]
    return Walls(cells, columns, occupancy.resolution, occupancy.origin)


def _text(value: object) -> str | None:
    return None if value is None else str(value)
