"""VDMA's Layout Interchange Format, 1 and 2. Real files break its schema, so checks are few."""

from collections import defaultdict
from typing import NamedTuple

from msgs.ways import OTHER_TYPE
from planner.maps.parsing import lif_uses
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.lif_turns import Turns
from planner.maps.parsing.lif_uses import Actions, Record
from planner.maps.parsing.roles import purposes, serve
from planner.maps.rules.uses import HANDLING, Attributes, agreed, folded
from planner.maps.values import (
    TWO_WAY,
    label,
    mapping,
    number,
    optional,
    point,
    records,
    shown,
    two_way,
    within,
)
from planner.maps.warehouse import Warehouse

FORMAT = "LIF"

_STOPS = (*HANDLING, "charge")
_PARTS = ("node", "edge", "station")
_KNOWN = {
    *(part + word for part in _PARTS for word in ("Id", "Name", "Description", "Descriptor")),
    *(f"{a}Type{b}Properties" for a in ("vehicle", "mobileRobot") for b in ("Node", "Edge")),
    *("mapId", "nodePosition", "startNodeId", "endNodeId", "interactionNodeIds", *TWO_WAY),
    *("stationType", "stationHeight", "stationPosition"),
}
_STATION_WORDS = ("stationType", "stationName", "stationId", "stationDescription")
_GUESSES = {
    "charge": "Guessed from their names that these stations are chargers",
    "park": "Guessed from their names that these stations are for parking",
    "goods": "Guessed that these stations pick and drop, as no action says what they do",
}


class _Use(NamedTuple):
    """Of a node, by one vehicle type."""

    heading: float | None
    loads: set[bool]
    actions: Actions
    forbidden: set[str | None]


_Uses = dict[str, dict[str, _Use]]  # by node and type. A node that lists no type admits all.


def recognises(file: MapFile) -> bool:
    return file.has_key("layouts") or file.has_key("origins")


def read(file: MapFile) -> Warehouse:
    draft = Draft("LIF")
    origins = [file.document, *records(file.document.get("origins"), "origins")]
    groups = [records(origin.get("layouts"), "layouts") for origin in origins]
    layouts = [layout for group in groups for layout in group]
    if sum(map(bool, groups)) > 1:
        draft.warnings.append("The file has several origins, which are taken to coincide.")
    uses, turns = _Uses(), Turns(draft)
    for count, (layout, maps) in enumerate(zip(layouts, _maps(layouts), strict=True), start=1):
        for entry in records(layout.get("nodes"), f"layout {count}: nodes"):
            _add_node(draft, entry, _level(draft, entry, layout, maps), uses)
    acting = {node for node, data in draft.nodes.items() if "role" in data}
    heights: dict[str, set[float]] = defaultdict(set)
    for count, layout in enumerate(layouts, start=1):
        for edge in records(layout.get("edges"), f"layout {count}: edges"):
            _add_edge(draft, edge, uses, turns)
        for station in records(layout.get("stations"), f"layout {count}: stations"):
            _add_station(draft, station, acting, heights)
    for node, data in draft.nodes.items():
        data.update(_stands(draft, node, uses[node], heights[node], turns))
    return draft.finish(file)


def _add_node(draft: Draft, entry: Record, level: str | None, uses: _Uses) -> None:
    node = label(entry.get("nodeId"), f"the nodeId of node {len(draft.nodes) + 1}")
    what = f"node {shown(node)}"
    draft.ignore(entry, _KNOWN)
    place = mapping(entry.get("nodePosition"), f"{what}: nodePosition")
    with within(what):
        own = {
            name: _Use(
                lif_uses.heading(draft, given.get("theta"), "theta", node),
                lif_uses.loads(draft, given, node),
                lif_uses.actions(draft, given, node),
                set(lif_uses.forbidden(given)),
            )
            for name, given in lif_uses.properties(draft, entry, "Node", node).items()
        }
    if uses.setdefault(node, own) != own:
        draft.remark("Took the first properties of a node that is listed twice", node)
    offered = {kind for use in uses[node].values() for kind in use.actions}
    attributes = {"pos": point((place.get("x"), place.get("y")), what)}
    serve(attributes, offered.intersection(_STOPS))
    draft.add_node(node, level, **attributes)
    for kind in sorted(offered.difference(_STOPS)):
        draft.remark("These actions are sent only where a task names them", kind)
    if any(use.actions.get("charge") for use in own.values()):
        draft.remark("The parameters of charging are not sent", node)
    if place.get("theta") and not any(use.heading is not None for use in own.values()):
        draft.remark("Ignored a theta that stands in nodePosition, and for no vehicle type", node)


def _stands(
    draft: Draft, node: str, uses: dict[str, _Use], heights: set[float], turns: Turns
) -> Attributes:
    """A node's attributes for its vehicle types. `heights` are those of its stations."""
    role = draft.nodes[node].get("role")
    handled = [kind for kind in HANDLING if role in (kind, "station")]
    if handled and len(heights) > 1:
        draft.remark("Left out the heights of stations that share a node and differ", node)
    height = {"height": min(heights)} if len(heights) == 1 else {}
    listed = {kind for use in uses.values() for kind in use.actions}
    # A stop that no type lists is open to all, since a launch file may give the node any role.
    unlisted: Actions = {kind: {} for kind in _STOPS if kind not in listed}
    stands, tables = dict[str, Attributes](), dict[str, Actions]()
    for name in sorted(uses.keys() or {OTHER_TYPE, *turns.types_on(node)}):
        heading, _, offered, forbidden = uses.get(name) or _Use(None, set(), {}, set())
        tables[name] = {
            kind: (height if kind in handled else {}) | parameters
            for kind, parameters in (unlisted | offered).items()
            if kind not in forbidden
        }
        stands[name] = {} if turns.may_turn(node, name, heading) else {"turns": False}
        stands[name] |= {} if heading is None else {"heading": heading}
    attributes, first = folded(stands), next(iter(tables.values()))
    if first.keys() != {*_STOPS} or any(table != first for table in tables.values()):
        for name, table in tables.items():
            attributes.setdefault("by_vehicle", {}).setdefault(name, {})["actions"] = table
    shared = {kind: agreed(t[kind] for t in tables.values() if kind in t) for kind in handled}
    actions = {kind: parameters for kind, parameters in shared.items() if parameters}
    return attributes | ({"actions": actions} if actions else {})


def _maps(layouts: list[Record]) -> list[set[str]]:
    """For each layout, the maps that its nodes name, or else those of its level's layouts."""
    levels = [optional(label, layout.get("layoutLevelId"), "layoutLevelId") for layout in layouts]
    own, of_level = [], defaultdict[str | None, set[str]](set)
    for count, (layout, level) in enumerate(zip(layouts, levels, strict=True), start=1):
        nodes = records(layout.get("nodes"), f"layout {count}: nodes")
        own.append({name for n in nodes if (name := optional(label, n.get("mapId"), "mapId"))})
        of_level[level].update(own[-1] if level else ())
    return [maps or of_level[level] for maps, level in zip(own, levels, strict=True)]


def _level(draft: Draft, node: Record, layout: Record, maps: set[str]) -> str | None:
    """The node's map. Layouts on one map make one level, which their ids also name."""
    keys = ("layoutLevelId", "layoutId", "layoutName")
    names = [name for key in keys if (name := optional(label, layout.get(key), key))]
    level = optional(label, node.get("mapId"), "mapId")
    if level is None:
        if len(maps) > 1:
            return None  # its neighbours will tell
        level = next(iter([*maps, *names]), None)
    for alias in names if level else ():
        draft.level_aliases[alias].add(str(level))
    return level


def _add_edge(draft: Draft, edge: Record, uses: _Uses, turns: Turns) -> None:
    lane = optional(label, edge.get("edgeId"), "an edgeId")
    what = f"edge {shown(lane)}"
    tail, head = (label(edge.get(key), f"{what}: {key}") for key in ("startNodeId", "endNodeId"))
    draft.ignore(edge, _KNOWN)
    both_ways = two_way(edge, what)
    with within(f"{what} from {shown(tail)} to {shown(head)}"):
        given = lif_uses.properties(draft, edge, "Edge", tail, head)
        listed = [set(names) for names in (given, uses.get(tail), uses.get(head)) if names]
        types = set.intersection(*listed) if listed else {OTHER_TYPE}
        if types and given and types != given.keys():
            draft.remark(
                "Closed lanes to vehicle types that a node at their end does not list", tail, head
            )
        # The types' uses of the lane into each end, whose own restriction on loads holds too.
        into: dict[str, dict[str, Attributes]] = {head: {}, tail: {}}
        for name in sorted(types):
            own = given.get(name, {})
            use = lif_uses.lane_use(draft, own, tail, head)
            loads = lif_uses.loads(draft, own, tail, head)
            for end, lanes in into.items():
                allowed = loads & uses[end][name].loads if uses.get(end) else loads
                if allowed:
                    lanes[name] = use | ({"loaded": min(allowed)} if len(allowed) == 1 else {})
            if name in into[head] and tail in draft.nodes and head in draft.nodes:
                turns.add(tail, head, name, use, own, both_ways=both_ways)
    for end, add in ((head, draft.add_lane), (tail, draft.add_way_back))[: 1 + both_ways]:
        if into[end]:
            add(tail, head, id=lane, vehicles=[*into[end]], **folded(into[end]))
        else:
            draft.remark("Left out lanes that no vehicle type may use from end to end", tail, head)


def _add_station(
    draft: Draft, station: Record, acting: set[str], heights: dict[str, set[float]]
) -> None:
    """`acting` are the nodes whose actions give them a role. That of the others is guessed."""
    name = label(station.get("stationId"), "a stationId")
    draft.ignore(station, _KNOWN)
    given = station.get("interactionNodeIds") or []
    if not given:
        draft.remark("Left out stations with no node", name)
    height = optional(number, station.get("stationHeight"), f"station {shown(name)}: stationHeight")
    nodes = []
    for entry in given if isinstance(given, list) else [given]:
        node = label(entry, f"station {shown(name)}: an interaction node")
        if node in draft.nodes:
            draft.name_station(node, name)
            nodes.append(node)
            heights[node].update(() if height is None else [height])
        else:
            draft.remark("Stations name nodes that the file lacks", node)
    said = next(filter(None, (purposes(station.get(key)) for key in _STATION_WORDS)), set[str]())
    if {draft.nodes[node]["role"] for node in acting.intersection(nodes)} == {"park"}:
        said = {"park"}  # another way up to a charger
    guess = next((purpose for purpose in ("charge", "park") if purpose in said), "goods")
    title = f" ({shown(station['stationName'])})" if station.get("stationName") else ""
    for node in (node for node in nodes if node not in acting):
        data = draft.nodes[node]
        if guess != "goods":
            data["role"] = "park"
            serve(data, [guess])
        data.setdefault("role", "station")
        draft.guess(_GUESSES[guess], shown(name) + title, node)
