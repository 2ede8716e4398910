"""What a map says to each type of vehicle, from the attributes of its nodes and lanes."""

import math
from collections.abc import Iterable
from typing import Any

import networkx as nx

from msgs.ways import PLAIN_STAND, PLAIN_WAY, Curve, Rules, Stand, Way

Attributes = dict[str, Any]


def type_names(given: str | Iterable[str]) -> list[str]:
    names = given.split(",") if isinstance(given, str) else given
    return [name.strip() for name in names if name.strip()]


def named_types(graph: "nx.DiGraph[Any]") -> list[str]:
    parts = (*graph.nodes.values(), *graph.edges.values())
    keys = "vehicles", "backward", "no_turn"
    return sorted({n for data in parts for key in keys for n in type_names(data.get(key, ()))})


def rules_of(graph: "nx.DiGraph[Any]", vehicle: str | None) -> Rules:
    """A robot with no type has only the lanes that are open to every type."""
    admitted = [data.get("vehicles") for data in graph.edges.values()]
    if vehicle:
        closed = (n for n, kinds in enumerate(admitted) if kinds and vehicle not in kinds)
    else:
        everyone = None if None in admitted else set().union(*admitted)
        closed = (n for n, kinds in enumerate(admitted) if kinds and set(kinds) != everyone)
    ways = (_way(graph, *edge, vehicle) for edge in graph.edges(data=True))
    stands = (_stand(data, vehicle) for data in graph.nodes.values())
    return Rules(
        vehicle,
        tuple(closed),
        tuple((lane, way) for lane, way in enumerate(ways) if way != PLAIN_WAY),
        tuple((node, stand) for node, stand in enumerate(stands) if stand != PLAIN_STAND),
    )


def _way(
    graph: "nx.DiGraph[Any]", tail: Any, head: Any, data: Attributes, vehicle: str | None
) -> Way:
    curve = None
    if "curve" in data:
        x1, y1, x2, y2 = map(float, data["curve"].split())
        start, end = (complex(*graph.nodes[node]["pos"]) for node in (tail, head))
        curve = Curve.bezier(start, complex(x1, y1), complex(x2, y2), end)
    return Way(curve, math.pi if vehicle in type_names(data.get("backward", ())) else 0.0)


def _stand(data: Attributes, vehicle: str | None) -> Stand:
    return Stand(data.get("heading"), vehicle not in type_names(data.get("no_turn", ())))
