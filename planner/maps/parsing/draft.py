"""Gather the nodes and lanes of a site's file, and take one level from them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import networkx as nx

from msgs.errors import InputError
from planner.maps.parsing.file import MapFile
from planner.maps.values import shown, some
from planner.maps.warehouse import Warehouse


class Draft:
    """What a reader has found so far. Attributes that are None are left out."""

    def __init__(self, file_format: str) -> None:
        self.format = file_format
        self.nodes: dict[str, dict[str, Any]] = {}
        self.level_aliases: dict[str, set[str]] = defaultdict(set)
        self._levels: dict[str, str | None] = {}
        self._lanes: list[tuple[str, str, dict[str, Any], bool]] = []
        self._remarks: dict[str, dict[tuple[str, ...], None]] = defaultdict(dict)

    def add_node(self, node: str, level: str | None, **attributes: Any) -> None:
        if node not in self.nodes:
            self.nodes[node], self._levels[node] = _given(attributes), level
        elif (self.nodes[node], self._levels[node]) == (_given(attributes), level):
            self.remark("Nodes listed twice were read once", node)
        else:
            raise InputError(f"two different nodes have the id {shown(node)}")

    def add_lane(self, tail: str, head: str, *, two_way: bool = False, **attributes: Any) -> None:
        self._lanes.append((tail, head, _given(attributes), two_way))

    def remark(self, what: str, *place: str) -> None:
        """Warn about a node or about the ends of a lane. Like remarks make one warning."""
        self._remarks[what][place] = None

    def finish(self, file: MapFile) -> Warehouse:
        """The warehouse of the file's level, by default the largest."""
        level = None if file.level is None else str(file.level)
        sizes = Counter(self._levels.values())
        if not sizes:
            raise InputError("has no nodes")
        sizes.update(self._levels[lane[0]] for lane in self._lanes if lane[0] in self.nodes)
        chosen = self._find_level(level) if level else sizes.most_common(1)[0][0]
        graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(format=self.format)
        graph.graph.update(_given({"map_id": chosen}))
        graph.add_nodes_from(item for item in self.nodes.items() if self._levels[item[0]] == chosen)
        self._add_lanes(graph)
        warnings = list(self._warnings(elsewhere=self.nodes.keys() - graph))
        if len(sizes) > 1 and not level:
            others = some([shown(name) for name in sizes if name != chosen])
            warnings.insert(0, f"Read the level {shown(chosen)}. `level` can choose: {others}.")
        return Warehouse(graph, name=file.path.name, warnings=warnings)

    def _warnings(self, elsewhere: set[str]) -> Iterator[str]:
        for what, places in self._remarks.items():
            if here := [place for place in places if not elsewhere.issuperset(place)]:
                yield f"{what}: {some([' to '.join(map(shown, place)) for place in here])}."

    def _find_level(self, wanted: str) -> str:
        levels = [level for level in dict.fromkeys(self._levels.values()) if level]
        found = {wanted} if wanted in levels else self.level_aliases[wanted]
        if len(found) != 1:
            known = some([shown(level) for level in levels], 12) or "none by name"
            raise InputError(f"has no single level {shown(wanted)}; it has {known}")
        return min(found)

    def _add_lanes(self, graph: "nx.MultiDiGraph[str]") -> None:
        ids = set()
        for tail, head, attributes, two_way in self._lanes:
            if tail not in self.nodes or head not in self.nodes:
                self.remark("Left out lanes that name a node the file lacks", tail, head)
            elif (tail in graph) != (head in graph):
                self.remark("Left out lanes between levels", tail, head)
            elif tail in graph:
                graph.add_edge(tail, head, **attributes)
                if two_way:
                    graph.add_edge(head, tail, **attributes)
                if (lane := attributes.get("id")) is not None and lane in ids:
                    self.remark("Kept all the lanes that share an id", lane)
                ids.add(lane)


def _given(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if value is not None}
