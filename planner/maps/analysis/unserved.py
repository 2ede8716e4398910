"""The stations that a type of vehicle cannot serve, and why."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import networkx as nx

from planner.maps.analysis.stations import Stations
from planner.maps.warehouse import Warehouse


class Unserved(NamedTuple):
    vehicle: str | None
    node: int
    cause: str


def unserved_stations(
    warehouse: Warehouse, chosen: Stations, vehicle: str | None, why_not: Callable[[int], str]
) -> Iterator[Unserved]:
    """`why_not` says what keeps the type from driving to a node and away again, if anything."""
    stops = {
        "pick": {*chosen.pick, *warehouse.stations("pick")},
        "drop": {*chosen.drop, *warehouse.stations("drop")},
        "charge": {*warehouse.chargers},
    }
    stands, stranded = dict(warehouse.rules(vehicle).stands), _stranded(warehouse, vehicle, stops)
    for node in sorted(set[int]().union(*stops.values())):
        allowed = stands[node].actions if node in stands else None
        barred = [k for k in stops if node in stops[k] and allowed is not None and k not in allowed]
        unable = f"the map does not let it {' or '.join(barred)} there" if barred else ""
        if cause := why_not(node) or unable or stranded.get(node):
            yield Unserved(vehicle, node, cause)


def _stranded(
    warehouse: Warehouse, vehicle: str | None, stops: dict[str, set[int]]
) -> dict[int, str]:
    """The stations that load restrictions cut off, each with the cause."""
    only = {n: way.loaded for n, way in warehouse.rules(vehicle).ways if way.loaded is not None}
    lanes, is_open = warehouse.lanes, warehouse.open_to(vehicle)
    ends = list(zip(lanes.tail.tolist(), lanes.head.tolist(), strict=True))
    causes: dict[int, str] = {}
    for loaded, start, end in ((True, "pick", "drop"), (False, "drop", "pick")) if only else ():
        state = "with a load" if loaded else "without a load"
        graph: nx.DiGraph[int] = nx.empty_graph(len(warehouse.nodes), nx.DiGraph)
        graph.add_edges_from(
            pair for n, pair in enumerate(ends) if is_open[n] and only.get(n, loaded) == loaded
        )
        for node in stops[start] - _beyond(graph.reverse(copy=False), stops[end]):
            causes.setdefault(node, f"{state}, it may take no way from there to a {end} station")
        for node in stops[end] - _beyond(graph, stops[start]):
            causes.setdefault(node, f"{state}, it may take no way there from a {start} station")
    return causes


def _beyond(graph: "nx.DiGraph[int]", starts: set[int]) -> set[int]:
    """The nodes that lie one lane or more from any of these."""
    onward = {head for start in starts for head in graph[start]}
    return {node for layer in nx.bfs_layers(graph, [*onward]) for node in layer}
