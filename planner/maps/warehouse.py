"""A warehouse: its networkx graph, and the same graph numbered for compiled code."""

import copy
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np

from msgs.errors import InputError
from msgs.names import Names
from msgs.ways import OTHER_TYPE, Rules
from planner.arrays import Flags, Floats, Ints
from planner.maps.checking import checked_copy, name_of
from planner.maps.resources import find_resources, not_served
from planner.maps.rules import named_types, rules_of
from planner.maps.values import composed, shown

Role = Literal["pick", "drop", "park"]
Changes = Mapping[int, Mapping[str, Any]]  # new attributes, by the number of a node or a lane


class Lanes(NamedTuple):
    """Directed lanes sorted by tail: those out of node n are first[n] up to first[n + 1]."""

    first: Ints
    tail: Ints
    head: Ints
    opposite: Ints  # the lane from head to tail, or -1
    length: Floats  # metres
    speed_limit: Floats  # metres a second, or infinity


class ChangedLane(NamedTuple):
    ends: tuple[int, int]
    course: list[complex]
    is_one_way: bool


class Changed(NamedTuple):
    """What a launch file did to some of the map's lanes, for notes and pictures."""

    text: str
    kind: str  # "closed", "one-way", "slow" or "kept"
    lanes: list[ChangedLane]


class Warehouse:
    """Nodes that robots stand on and directed lanes between them.

    A node has `pos`, (x, y) in metres, and may have `name` and `role`: "pick", "drop",
    "station" (both) or "park". Its `actions` are the parameters of a pick or a drop there, as
    {"pick": {"loadType": "EPAL"}}. A lane may have `length`, `speed_limit` and `vehicles`, the
    vehicle types that may use it. An undirected edge is a lane each way. `graph` is a checked
    copy of the graph given, and `warnings` says what had to be mended.

    A node's `map_id` is its level, and `charger` is true where robots can charge. Nodes and
    lanes name the `door`, `lift` or `exclusive_zone` that covers them.

    A warehouse does not change once it is made: `amended` gives another.
    """

    def __init__(
        self, graph: "nx.Graph[Any]", *, name: str = "warehouse", warnings: Iterable[str] = ()
    ) -> None:
        self.name = name
        try:
            self.graph, mended = checked_copy(graph)
            self.resources = find_resources(self.graph)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self.warnings = [*warnings, *mended, *not_served(self.resources)]
        self.nodes: list[Hashable] = list(self.graph)
        self.index = {node: number for number, node in enumerate(self.nodes)}
        self.names = [name_of(node, data) for node, data in self.graph.nodes(data=True)]
        self.positions: Floats = np.array([data["pos"] for data in self.graph.nodes.values()])
        self.levels, self.level_of = self._number_levels()
        self.chargers = self._find_chargers()
        self.lanes = self._number_lanes()
        self.types = named_types(self.graph)  # of vehicle, that the map names
        self._rules: dict[str | None, Rules] = {}
        self.drawn = self  # the map without its holding points
        self.holding_points = range(len(self.nodes), len(self.nodes))
        # For each of the map's own lanes that is kept beside its pieces, those in their order.
        self.pieces: dict[int, list[int]] = {}
        self.changes: list[Changed] = []
        self.findings: dict[Hashable, object] = {}  # of the analyses made so far
        self.places: dict[str, int] = {}  # other names of nodes: of stations, and the user's own
        stations = [(n, data.get("station")) for n, data in enumerate(self.graph.nodes.values())]
        self._name_places({str(name): n for n, name in reversed(stations) if name is not None})

    def amended(
        self,
        *,
        nodes: Changes | None = None,
        lanes: Changes | None = None,
        places: Mapping[str, int] | None = None,
        warnings: Iterable[str] = (),
    ) -> "Warehouse":
        """The same floor with other roles, chargers, doors or zones, or with more names."""
        other = copy.copy(self)
        other.drawn = other if self.drawn is self else self.drawn
        other.warnings = [*self.warnings, *warnings]
        if nodes or lanes:
            other.graph = self.graph.copy()
            for changes, parts in ((nodes, other.graph.nodes), (lanes, other.graph.edges)):
                attributes = [*parts.values()]
                for number, values in (changes or {}).items():
                    attributes[number].update(values)
            other.resources, other.chargers = find_resources(other.graph), other._find_chargers()
        if places:
            other._name_places(places)
        return other

    def with_lanes(self, graph: "nx.Graph[Any]", changes: list[Changed]) -> "Warehouse":
        """The same nodes and names, with other lanes."""
        other = Warehouse(graph, name=self.name)
        other.warnings, other.changes = self.warnings, changes
        other.places, other.lookup = self.places, self.lookup
        return other

    def with_graph(self, graph: "nx.Graph[Any]") -> "Warehouse":
        """The same floor with holding points, which come after its own nodes and are no places."""
        other = self.with_lanes(graph, self.changes)
        other.drawn = self
        other.holding_points = range(len(self.nodes), len(other.nodes))
        other.pieces = dict(other._find_pieces())
        return other

    def find(self, name: str) -> int:
        """The number of the node with this name, or of the first node of this `station`.

        A grid's nodes are named "row,column", and an occupancy map's "x,y". Letter case, spacing
        and the last few centimetres count only where they tell two nodes apart.
        """
        return self.lookup.numbers[self.lookup.spell(composed(str(name)))]

    def find_stored(self, name: str) -> int:
        """As `find`, but by this very name: what was stored must not pass to a neighbour."""
        held = None if self.drawn is self else self.index.get(name)
        if (node := self.lookup.numbers.get(composed(name), held)) is None:
            raise InputError(f"{self.name} has no node {shown(name)}")
        return node

    def lane(self, tail: int, head: int) -> int:
        """The number of the lane between two nodes, or -1."""
        lanes = range(self.lanes.first[tail], self.lanes.first[tail + 1])
        return next((lane for lane in lanes if self.lanes.head[lane] == head), -1)

    def stations(self, role: Role) -> list[int]:
        """The numbers of the nodes that serve a role."""
        serving = {role} if role == "park" else {role, "station"}
        nodes = enumerate(self.graph.nodes.values())
        return [number for number, data in nodes if data.get("role") in serving]

    def rules(self, vehicle: str | None) -> Rules:
        """What the map says to a type of vehicle, or to robots with none."""
        name = vehicle if not vehicle or vehicle in self.types else OTHER_TYPE
        if name not in self._rules:
            self._rules[name] = rules_of(self.graph, name)
        return self._rules[name]

    def open_to(self, vehicle: str | None) -> Flags:
        """For each lane, whether a type of vehicle may use it."""
        is_open = np.ones(len(self.lanes.head), bool)
        is_open[[*self.rules(vehicle).closed]] = False
        return is_open

    def _name_places(self, places: Mapping[str, int]) -> None:
        self.places = self.places | {composed(name): node for name, node in places.items()}
        own = ((composed(name), number) for number, name in enumerate(self.drawn.names))
        named = [*own, *self.places.items()]
        spots = list(map(tuple, self.drawn.positions.tolist()))
        self.lookup = Names(f"{self.name} has no node", named, spots)

    def _find_pieces(self) -> Iterator[tuple[int, list[int]]]:
        first, tails, heads = (numbers.tolist() for numbers in self.lanes[:3])
        for lane in range(first[self.holding_points.start]):
            pieces = [lane]
            while (point := heads[pieces[-1]]) in self.holding_points:
                onward = range(first[point], first[point + 1])
                pieces.append(next(n for n in onward if heads[n] != tails[pieces[-1]]))
            if pieces[1:] and (whole := self.lane(tails[lane], point)) >= 0:
                yield whole, pieces

    def _find_chargers(self) -> list[int]:
        return [n for n, data in enumerate(self.graph.nodes.values()) if data.get("charger")]

    def _number_levels(self) -> tuple[list[str | None], Ints]:
        """The levels' names, and the number of each node's. A lone level may have no name."""
        usual = self.graph.graph.get("map_id")
        own = (data.get("map_id") for data in self.graph.nodes.values())
        numbers: dict[str | None, int] = {}
        names = (name or (None if usual is None else str(usual)) for name in own)
        level_of = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int32)
        return list(numbers), level_of

    def _number_lanes(self) -> Lanes:
        edges = list(self.graph.edges(data=True))
        pairs = {(self.index[u], self.index[v]): lane for lane, (u, v, _) in enumerate(edges)}
        tail, head = np.array(list(pairs), np.int32).reshape(-1, 2).T.copy()
        straight = np.hypot(*(self.positions[head] - self.positions[tail]).T)
        return Lanes(
            first=np.searchsorted(tail, np.arange(len(self.nodes) + 1)).astype(np.int32),
            tail=tail,
            head=head,
            opposite=np.array([pairs.get((v, u), -1) for u, v in pairs], np.int32),
            length=np.array(
                [e[2].get("length", d) for e, d in zip(edges, straight, strict=True)], float
            ),
            speed_limit=np.array([data.get("speed_limit", np.inf) for _, _, data in edges]),
        )
