"""Doors, lifts and exclusive zones: what a robot must be granted before it goes there."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import permutations
from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np

from msgs.errors import InputError
from planner.arrays import Ints
from planner.maps.values import label, shown, some

Kind = Literal["door", "lift", "exclusive_zone"]
Marks = dict[int, dict[str, Any]]

MAX_CABIN_NODES = 200  # of one lift; its rides grow with their square

_NOT_SERVED: dict[Kind, str] = {
    "door": "Doors are taken to be open",
    "lift": "Lifts are not operated",
    "exclusive_zone": "Mutex groups and other exclusive zones are not kept to",
}
KINDS = tuple(_NOT_SERVED)


class Resource(NamedTuple):
    """Nodes and lanes, by number, that are granted as one.

    A lift's nodes are its cabin on each level, and its lanes the rides between them.
    """

    kind: Kind
    name: str
    nodes: list[int]
    lanes: list[int]


def names_in(data: dict[str, Any], kind: Kind) -> list[str]:
    """The resources of a kind that a node or a lane names: one, or a collection."""
    given = data.get(kind)
    names = given if isinstance(given, list | tuple | set | frozenset) else [given]
    return sorted(
        {label(name, kind) for name in names if isinstance(name, str) and name.strip()}
        | {str(name) for name in names if type(name) is int}
    )


def add_rides(graph: "nx.DiGraph[Any]") -> None:
    """Join each lift's cabin on every level to its cabin on every other, by one lane."""
    cabins: dict[str, list[Hashable]] = defaultdict(list)
    for node, data in graph.nodes(data=True):
        for lift in names_in(data, "lift") if "lift" in data else ():
            cabins[lift].append(node)
    for lift, cabin in cabins.items():
        if len(cabin) > MAX_CABIN_NODES:
            raise InputError(
                f"the lift {shown(lift)} has {len(cabin):,} nodes; the limit is {MAX_CABIN_NODES}"
            )
        for tail, head in list(_rides(graph, cabin)):
            graph.add_edge(tail, head, lift=lift)


def find_resources(graph: "nx.DiGraph[Any]") -> list[Resource]:
    found: dict[tuple[Kind, str], Resource] = {}
    for part, members in (("nodes", graph.nodes), ("lanes", graph.edges)):
        for number, data in enumerate(members.values()):
            for kind in filter(data.__contains__, KINDS):
                for name in names_in(data, kind):
                    resource = found.setdefault((kind, name), Resource(kind, name, [], []))
                    getattr(resource, part).append(number)
    return sorted(found.values())


def marks(resources: Iterable[Resource]) -> tuple[Marks, Marks]:
    """The attributes by which nodes, and lanes, name these resources."""
    nodes, lanes = Marks(), Marks()
    for each in resources:
        for numbers, marked in ((each.nodes, nodes), (each.lanes, lanes)):
            for number in numbers:
                marked.setdefault(number, {}).setdefault(each.kind, []).append(each.name)
    return nodes, lanes


def lanes_through(resource: Resource, tails: Ints, heads: Ints) -> list[int]:
    """Its own lanes, and all that lead into or out of it."""
    touching = np.isin(tails, resource.nodes) | np.isin(heads, resource.nodes)
    return sorted({*resource.lanes, *np.flatnonzero(touching).tolist()})


def not_served(resources: list[Resource]) -> Iterator[str]:
    """A warning for each kind among resources that robots will use without a grant."""
    for kind, warning in _NOT_SERVED.items():
        if names := [shown(each.name) for each in resources if each.kind == kind]:
            yield f"{warning}: {some(names)}."


def _rides(graph: "nx.DiGraph[Any]", cabin: list[Hashable]) -> Iterator[tuple[Hashable, Hashable]]:
    """A map that draws rides of its own, perhaps one way only, gets no others."""
    levels = {node: graph.nodes[node].get("map_id") for node in cabin}
    spots = {node: graph.nodes[node]["pos"] for node in cabin}
    if drawn := [(a, b) for a, b in graph.subgraph(cabin).edges if levels[a] != levels[b]]:
        yield from drawn
        return
    stops: dict[object, list[Hashable]] = defaultdict(list)
    for node in cabin:
        stops[levels[node]].append(node)
    for here, there in permutations(stops.values(), 2):
        for tail in here:  # a robot stays where it stands in the cabin
            distances = [math.dist(spots[tail], spots[head]) for head in there]
            yield tail, there[distances.index(min(distances))]
