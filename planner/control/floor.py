"""The warehouse as a message."""

import hashlib
import math
import zlib
from collections.abc import Sequence

import msgspec

from msgs.driving import Floor, Shared, Walls
from msgs.ways import OTHER_TYPE, PLAIN_WAY, Rules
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
    speed_limits, rules = _lowest_limits(lanes.speed_limit.tolist(), rules)
    pieces = {piece for own in warehouse.pieces.values() for piece in own}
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
        lane_ids=[None if n in pieces else _text(edge.get("id")) for n, edge in enumerate(edges)],
        speed_limits=[None if math.isinf(v) else v for v in speed_limits],
        chargers=tuple(warehouse.chargers),
        levels=tuple(levels),
        shared=tuple(Shared(*resource) for resource in shared),
        places=tuple(warehouse.places.items()),
        vehicles=settings.vehicles,
        rules=tuple(rules),
        holding_points=tuple(warehouse.holding_points),
        pieces=tuple((whole, tuple(own)) for whole, own in warehouse.pieces.items()),
    )


def _lowest_limits(limits: list[float], rules: list[Rules]) -> tuple[list[float], list[Rules]]:
    """A client of an earlier release reads a lane's limit alone, so that is the lowest of any type.

    Each other type has its own in its way.
    """
    lowest: dict[int, float] = {}
    for lane, way in (pair for each in rules for pair in each.ways if pair[1].speed_limit):
        lowest[lane] = min(lowest.get(lane, limits[lane]), way.speed_limit or math.inf)

    def with_own_limits(each: Rules) -> Rules:
        ways = dict(each.ways)
        for lane in lowest:
            if not (way := ways.get(lane, PLAIN_WAY)).speed_limit and limits[lane] < math.inf:
                ways[lane] = msgspec.structs.replace(way, speed_limit=limits[lane])
        return msgspec.structs.replace(each, ways=tuple(sorted(ways.items())))

    return [lowest.get(n, limit) for n, limit in enumerate(limits)], [*map(with_own_limits, rules)]


def describe_walls(warehouse: Warehouse) -> Walls | None:
    if not (occupancy := warehouse.graph.graph.get("occupancy")):
        return None
    cells, columns = zlib.compress(occupancy.cells.tobytes()), occupancy.cells.shape[1]
    return Walls(cells, columns, occupancy.resolution, occupancy.origin)


def _text(value: object) -> str | None:
    return None if value is None else str(value)
