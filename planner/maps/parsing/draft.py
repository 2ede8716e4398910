"""Gather the nodes and lanes of a site's file, and take one level or all from them."""

import math
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from msgs.driving import SHAFT_METRES
from msgs.errors import InputError
from planner.maps.degrees import NARROWEST_SITE, could_be_degrees
from planner.maps.parsing.file import MapFile
from planner.maps.rules.uses import way_back
from planner.maps.values import shown, some
from planner.maps.warehouse import Warehouse

ALL_LEVELS = "all"
NAMED_GUESSES = 200
NAMED_ATTRIBUTES = 20

_NOTHING: tuple[object, ...] = (None, "", "None", "false", False, [], {})


class _Lane(NamedTuple):
    tail: str
    head: str
    attributes: dict[str, Any]
    two_way: bool = False


class Draft:
    """What a reader has found so far. Attributes that are None are left out."""

    def __init__(self, file_format: str) -> None:
        self.format = file_format
        self.crs: object = None  # the coordinate system that the file declares
        self.nodes: dict[str, dict[str, Any]] = {}
        self.level_aliases: dict[str, set[str]] = defaultdict(set)
        self.warnings: list[str] = []  # about the whole file
        self.vehicles: dict[str, dict[str, Any]] = {}  # each type's arguments of `Vehicle`
        self._ignored: set[str] = set()
        self._levels: dict[str, str | None] = {}
        self._lanes: list[_Lane] = []
        self._ways_back: list[_Lane] = []
        self._remarks: dict[str, dict[tuple[str, ...], None]] = defaultdict(dict)
        self._guesses: dict[str, dict[str, str]] = defaultdict(dict)

    def add_node(self, node: str, level: str | None, **attributes: Any) -> None:
        if node not in self.nodes:
            self.nodes[node], self._levels[node] = _given(attributes), level
        elif (self.nodes[node], self._levels[node]) == (_given(attributes), level):
            self.remark("Nodes listed twice were read once", node)
        else:
            raise InputError(f"two different nodes have the id {shown(node)}")

    def add_lane(self, tail: str, head: str, *, two_way: bool = False, **attributes: Any) -> None:
        self._lanes.append(_Lane(tail, head, _given(attributes), two_way))

    def add_way_back(self, tail: str, head: str, **attributes: Any) -> None:
        """A lane from head to tail, unless the file lists one of its own for those types."""
        self._ways_back.append(_Lane(head, tail, way_back(_given(attributes))))

    def name_station(self, node: str, station: str) -> None:
        if self.nodes[node].setdefault("station", station) != station:
            self.remark("A node with several stations goes by the first one's name alone", node)

    def remark(self, what: str, *place: str) -> None:
        """Warn about a node or about the ends of a lane. Like remarks make one warning."""
        self._remarks[what][place] = None

    def ignore(self, attributes: Mapping[str, Any], known: Container[str]) -> None:
        """Warn of the attributes that say something, and that the reader does not know."""
        given = (key for key, value in attributes.items() if value not in _NOTHING)
        self._ignored.update(key for key in given if key not in known)

    def guess(self, what: str, station: str, node: str) -> None:
        """Warn of a station's role. Any one guess may be the wrong one, so each is named."""
        self._guesses[what][station] = node

    def finish(self, file: MapFile, *, all_levels: bool = False) -> Warehouse:
        """The warehouse of the level that was asked for, by default the largest or `all_levels`."""
        if not self.nodes:
            raise InputError("has no nodes")
        self._settle_levels()
        self._find_lifts()
        wanted = None if file.level is None else str(file.level)
        levels = (
            {*self._levels.values()} if all_levels and not wanted else self._choose_levels(wanted)
        )
        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(format=self.format)
        graph.add_nodes_from(item for item in self.nodes.items() if self._levels[item[0]] in levels)
        if len(levels) > 1:
            nx.set_node_attributes(graph, self._levels, "map_id")
        else:
            graph.graph.update(_given({"map_id": min(levels, key=str)}))
        graph.graph.update(_given({"crs": self._likely_crs(), "vehicles": self.vehicles or None}))
        self._add_lanes(graph)
        warnings = self.warnings + list(self._warnings(elsewhere=self.nodes.keys() - graph))
        return Warehouse(graph, name=file.path.name, warnings=warnings)

    def _links(self) -> Iterator[tuple[str, str]]:
        ends = (lane[:2] for lane in self._lanes + self._ways_back)
        return ((tail, head) for tail, head in ends if tail in self.nodes and head in self.nodes)

    def _settle_levels(self) -> None:
        """A node that names no level, where others do, lies on that of its neighbours."""
        levels = self._levels
        named = Counter(filter(None, levels.values()))
        if not named or all(levels.values()):
            return
        links: nx.Graph[str] = nx.Graph()
        links.add_nodes_from(levels)
        links.add_edges_from(self._links())
        unnamed = [node for node, level in levels.items() if not level]
        for group in list(nx.connected_components(links.subgraph(unnamed))):
            around = Counter(levels[near] for near in sorted(nx.node_boundary(links, group)))
            levels.update(dict.fromkeys(group, (around or named).most_common(1)[0][0]))
        for node in unnamed:
            self.remark("Put nodes that name no level on that of their neighbours", node)

    def _find_lifts(self) -> None:
        """Most formats have no word for a lift, and draw a lane straight up."""
        shafts: nx.Graph[str] = nx.Graph()
        for ends in self._links() if len(set(self._levels.values())) > 1 else ():
            tail, head = (self.nodes[end] for end in ends)
            climbs = self._levels[ends[0]] != self._levels[ends[1]] and "pos" in tail.keys() & head
            if climbs and math.dist(tail["pos"], head["pos"]) < SHAFT_METRES:
                shafts.add_edge(*ends)
        for shaft in nx.connected_components(shafts):
            cabin = sorted(shaft)
            if not any("lift" in self.nodes[node] for node in cabin):
                for node in cabin:
                    self.nodes[node]["lift"] = cabin[0]
                    self.remark("Took the ends of upright lanes for a lift's cabin", node)

    def _choose_levels(self, wanted: str | None) -> set[str | None]:
        sizes = Counter(self._levels.values())
        sizes.update(self._levels[lane.tail] for lane in self._lanes if lane.tail in self.nodes)
        if not wanted:
            chosen = sizes.most_common(1)[0][0]
            if others := [shown(name) for name in sizes if name != chosen]:
                choices = f"{some(others)} or {shown(ALL_LEVELS)}"
                self.warnings.insert(
                    0, f"Read the level {shown(chosen)}. `level` can choose: {choices}."
                )
            return {chosen}
        found: set[str | None] = {wanted} if wanted in sizes else {*self.level_aliases[wanted]}
        if not found and wanted.lower() == ALL_LEVELS:
            return set(sizes)
        if len(found) != 1:
            known = some([shown(level) for level in sizes if level], 12) or "none by name"
            raise InputError(f"has no single level {shown(wanted)}; it has {known}")
        return found

    def _likely_crs(self) -> object:
        spots = [data["pos"] for data in self.nodes.values() if "pos" in data]
        return "WGS 84" if spots and could_be_degrees(np.array(spots), NARROWEST_SITE) else self.crs

    def _add_lanes(self, graph: "nx.MultiDiGraph[str]") -> None:
        ids: dict[str, _Lane] = {}
        for lane in self._lanes:
            if self._add_lane(graph, lane) and (name := lane.attributes.get("id")) is not None:
                first = ids.setdefault(name, lane)
                if first is not lane and first[:2] != (lane.head, lane.tail):
                    self.remark("Kept all the lanes that share an id", name)
        for lane in self._ways_back:
            listed = (graph.get_edge_data(lane.tail, lane.head) or {}).values()
            types = lane.attributes.get("vehicles")
            if not any(other.get("vehicles", types) == types for other in listed):
                self._add_lane(graph, lane)

    def _add_lane(self, graph: "nx.MultiDiGraph[str]", lane: _Lane) -> bool:
        tail, head, attributes, two_way = lane
        if tail not in self.nodes or head not in self.nodes:
            self.remark("Left out lanes that name a node the file lacks", tail, head)
        elif (tail in graph) != (head in graph):
            self.remark("Left out lanes between levels", tail, head)
        elif tail in graph:
            graph.add_edge(tail, head, **attributes)
            if two_way:
                graph.add_edge(head, tail, **way_back(attributes))
            if self._levels[tail] != self._levels[head] and "lift" not in self.nodes[tail]:
                self.remark("Took slanting lanes between levels for ramps", tail, head)
            return True
        return False

    def _warnings(self, elsewhere: set[str]) -> Iterator[str]:
        for what, places in self._remarks.items():
            if here := [place for place in places if not elsewhere.issuperset(place)]:
                yield f"{what}: {some([' to '.join(map(shown, place)) for place in here])}."
        for what, stations in self._guesses.items():
            if names := [station for station, node in stations.items() if node not in elsewhere]:
                yield f"{what}: {some(names, NAMED_GUESSES)}. A launch file can set their roles."
        if ignored := [shown(key) for key in sorted(self._ignored)]:
            yield f"Ignored these attributes: {some(ignored, NAMED_ATTRIBUTES)}."


def _given(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value is not None}
