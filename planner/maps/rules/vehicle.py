"""What a map says to each type of vehicle, from the checked attributes of its nodes and lanes."""

from collections.abc import Hashable, Iterable
from typing import Any

import networkx as nx

from msgs.ways import OTHER_TYPE, PLAIN_STAND, PLAIN_WAY, Rules, Stand, Way
from planner.maps.rules.outlines import as_curve
from planner.maps.rules.uses import COURSE, LANE_USE, NODE_USE, Attributes, agreed, use_by

_WAY_KEYS = frozenset({*COURSE, "loaded", "by_vehicle"})
_STAND_KEYS = frozenset({"heading", "turns", "envelope", "by_vehicle"})


def named_types(graph: "nx.DiGraph[Any]") -> list[str]:
    names = set(graph.graph.get("vehicles", ()))
    for data in graph.nodes.values():
        names.update(data.get("by_vehicle", ()))
    for _, _, data in graph.edges(data=True):
        names.update(data.get("vehicles", ()), data.get("by_vehicle", ()))
    return sorted(names - {OTHER_TYPE})


def rules_of(graph: "nx.DiGraph[Any]", vehicle: str | None) -> Rules:
    """A robot with no type has the lanes open to every type, and keeps to what they agree on."""
    lanes = [data for _, _, data in graph.edges(data=True)]
    needed = {vehicle} if vehicle else _every_type(lanes)
    closed, ways, stands = [], [], []
    for lane, data in enumerate(lanes):
        if "vehicles" in data and not needed.issubset(data["vehicles"]):
            closed.append(lane)
        elif not _WAY_KEYS.isdisjoint(data):
            use = use_by(data, vehicle, LANE_USE) if vehicle else _untyped_lane(data)
            if use is None:
                closed.append(lane)
            elif (way := way_of(use, data.get("speed_limit"))) != PLAIN_WAY:
                ways.append((lane, way))
    for number, (node, data) in enumerate(graph.nodes.items()):
        if not _STAND_KEYS.isdisjoint(data):
            own = {key: value for key, value in data.items() if key != "actions"}
            use = use_by(own, vehicle, NODE_USE) if vehicle else _untyped_node(graph, node, own)
            if (stand := _stand(use)) != PLAIN_STAND:
                stands.append((number, stand))
    return Rules(vehicle, tuple(closed), tuple(ways), tuple(stands))


def way_of(use: Attributes, lanes_limit: float | None = None) -> Way:
    return Way(
        curve=as_curve(use["curve"]) if "curve" in use else None,
        orientation=use["heading"] if "heading" in use else use.get("orientation", 0.0),
        fixed="heading" in use,
        speed_limit=None if use.get("speed_limit") == lanes_limit else use.get("speed_limit"),
        loaded=use.get("loaded"),
        rotation_allowed=use.get("rotation_allowed"),
        envelope=tuple(map(tuple, use.get("envelope", ()))),
    )


def _stand(use: Attributes) -> Stand:
    envelope = tuple(map(tuple, use.get("envelope", ())))
    return Stand(use.get("heading"), use.get("turns", True), use.get("actions"), envelope)


def _every_type(lanes: list[Attributes]) -> set[str]:
    """A lane that names no type admits more than any list does. A lift's ride says nothing."""
    driven = (data for data in lanes if "vehicles" in data or "lift" not in data)
    return set[str]().union(*{data.get("vehicles", (OTHER_TYPE,)) for data in driven})


def _uses(data: Attributes, lanes: list[Attributes], keys: Iterable[str]) -> list[Attributes]:
    """Those of each type that these lanes admit."""
    anyone = (OTHER_TYPE, *data.get("by_vehicle", ()))
    names = {name for lane in lanes for name in lane.get("vehicles", anyone)} or anyone
    return [use_by(data, name, keys) for name in sorted(names)]


def _untyped_lane(data: Attributes) -> Attributes | None:
    """Every type's limits hold. None if they leave no state of load in which to drive it."""
    uses = _uses(data, [data], LANE_USE)
    loads = {use["loaded"] for use in uses if "loaded" in use}
    limit = min((use["speed_limit"] for use in uses if "speed_limit" in use), default=None)
    if len(loads) > 1:
        return None
    return agreed(uses) | {"speed_limit": limit, "loaded": min(loads, default=None)}


def _untyped_node(graph: "nx.DiGraph[Any]", node: Hashable, data: Attributes) -> Attributes:
    uses = _uses(data, [*graph.pred[node].values()], NODE_USE)
    use = agreed(uses) | {"turns": True}
    if tables := [each["actions"] for each in uses if "actions" in each]:
        shared = (kind for kind in tables[0] if all(kind in table for table in tables))
        use["actions"] = {kind: agreed(table[kind] for table in tables) for kind in shared}
    return use
