"""The .site.json of Open-RMF's Site Editor, read as a navigation graph. Its units are metres."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from msgs.errors import InputError
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.rmf_frames import Record, doors_on, limit_fixtures
from planner.maps.readers.rmf import Yaw, add_level, is_site
from planner.maps.values import label, listing, mapping, number, optional, point, shown, some
from planner.maps.warehouse import Warehouse

FORMAT = "a site of Open-RMF's Site Editor"

# The editor's sizes for a lift that states none.
CABIN = {"depth": 1.65, "wall_thickness": 0.1, "gap": 0.01, "shift": 0.0}
CABIN_DOOR = 0.05

_TAGS = {"Charger": "is_charger", "ParkingSpot": "is_parking_spot", "Workcell": "workcell_name"}
_WAYS = {"None": None, "Forwards": "forward", "Backwards": "backward"}
_YAWS = ("RelativeYaw", "AbsoluteYaw")


class _Cabin(NamedTuple):
    lift: str
    anchors: dict[str, complex]
    levels: set[str]


def recognises(file: MapFile) -> bool:
    return file.has_key("levels") and is_site(file.document)


def read(file: MapFile) -> Warehouse:
    draft, site = Draft("Open-RMF site"), file.document
    guided = mapping(mapping(site.get("navigation"), "navigation").get("guided"), "guided")
    lanes, places = _first_graph(draft, guided)
    everywhere = _anchors(site, "anchors")
    lifts = _table(site, "lifts")
    limit_fixtures(len(lifts), "lifts")
    cabins = [_cabin(key, lift, everywhere) for key, lift in lifts.items()]
    mutexes = {key: group.get("name") for key, group in _table(guided, "mutex_groups").items()}
    vertices: dict[str, Record] = {}
    for key, place in places.items():
        anchor = label(place.get("anchor"), f"location {shown(key)}: anchor")
        options = _vertex(place, key) | {"mutex": mutexes.get(str(place.get("mutex")))}
        if anchor in vertices:
            draft.remark("Locations on one anchor go by the first one's name", str(options["name"]))
        vertices[anchor] = options | {k: v for k, v in vertices.get(anchor, {}).items() if v}
    ends = {key: _pair(lane.get("anchors"), f"lane {shown(key)}") for key, lane in lanes.items()}
    unplaced = set(lanes)
    for key, level in _table(site, "levels").items():
        name = _name(mapping(level.get("properties"), f"level {shown(key)}: properties"), key)
        spots, options = _anchors(level, "anchors"), dict(vertices)
        for cabin in (cabin for cabin in cabins if key in cabin.levels):
            spots |= cabin.anchors
            options |= {
                each: vertices.get(each, {}) | {"lift": cabin.lift} for each in cabin.anchors
            }
        known = everywhere | spots
        here = [k for k, pair in ends.items() if {*pair} & spots.keys() and {*pair} <= known.keys()]
        unplaced.difference_update(here)
        index = {end: at for at, end in enumerate(dict.fromkeys(e for k in here for e in ends[k]))}
        doors = _doors(level, [ends[lane] for lane in here], known, f"level {shown(name)}")
        one_way = []
        for at, lane in enumerate(here):
            shared = {
                "door_name": doors.get(at),
                "mutex": mutexes.get(str(lanes[lane].get("mutex"))),
            }
            start, end = (index[anchor] for anchor in ends[lane])
            motions = zip(((start, end), (end, start)), _motions(lanes[lane], lane), strict=False)
            one_way += [[*pair, motion | shared] for pair, motion in motions]
        nodes = [[known[each].real, known[each].imag, options.get(each, {})] for each in index]
        add_level(draft, name, nodes, one_way)
    for lane in sorted(unplaced):
        draft.remark("Left out lanes whose anchors lie on no one level", lane)
    for anchor in sorted(vertices.keys() - {end for pair in ends.values() for end in pair}):
        draft.remark("Left out locations on no lane", str(vertices[anchor]["name"]))
    return draft.finish(file)


def _table(parent: Record, key: str) -> dict[str, Record]:
    """Things by their ids."""
    given = mapping(parent.get(key), key).items()
    return {str(name): mapping(entry, f"{key}: {shown(name)}") for name, entry in given}


def _name(entry: Record, key: str) -> str:
    return optional(label, entry.get("name"), f"the name of {shown(key)}") or label(key, "an id")


def _pair(given: Any, what: str) -> tuple[str, str]:
    if len(listing(given, f"{what}: anchors")) != 2:
        raise InputError(f"{what} must have two anchors, not {shown(given)}")
    return label(given[0], f"{what}: an anchor"), label(given[1], f"{what}: an anchor")


def _first_graph(draft: Draft, guided: Record) -> tuple[dict[str, Record], dict[str, Record]]:
    """The lanes and locations of the first graph that has a lane. A site has one for each fleet."""
    graphs, lanes, places = (_table(guided, key) for key in ("graphs", "lanes", "locations"))
    limit_fixtures(len(graphs), "graphs")
    used = [key for key in graphs or [""] if any(_is_in(lane, key) for lane in lanes.values())]
    if not used:
        raise InputError("is a site of Open-RMF's Site Editor that has no lanes")
    first, *others = used
    if others:
        names = [shown(_name(graphs[key], key)) for key in used]
        draft.warnings.append(
            f"Read the lanes of graph {names[0]}. For graph {some(names[1:])}, give the "
            "navigation graph that the Site Editor exports."
        )
    lanes, places = ({k: v for k, v in t.items() if _is_in(v, first)} for t in (lanes, places))
    return lanes, places


def _is_in(entry: Record, graph: str) -> bool:
    match entry.get("graphs", "All"):
        case "All":
            return True
        case {"Only": list(graphs)}:
            return graph in map(str, graphs)
        case {"AllExcept": list(graphs)}:
            return graph not in map(str, graphs)
        case other:
            raise InputError(f"graphs must be All, Only or AllExcept, not {shown(other)}")


def _anchors(parent: Record, key: str) -> dict[str, complex]:
    spots = {}
    for name, anchor in _table(parent, key).items():
        match anchor:
            case (
                {"Translate2D": spot}
                | {"CategorizedTranslate2D": {"General": spot}}
                | {"Pose3D": {"trans": spot}}
            ):
                spots[name] = complex(*point(spot, f"anchor {shown(name)}"))
            case _:
                raise InputError(f"anchor {shown(name)} has no position: {shown(anchor)}")
    return spots


def _spots(given: Any, known: dict[str, complex], what: str) -> tuple[complex, complex]:
    start, end = pair = _pair(given, what)
    if lacking := [anchor for anchor in pair if anchor not in known]:
        raise InputError(f"{what} names anchor {shown(lacking[0])}, which is not there")
    return known[start], known[end]


def _cabin(key: str, lift: Record, known: dict[str, complex]) -> _Cabin:
    """Its anchors are given from its middle, which lies behind the lift's two reference anchors."""
    given = mapping(lift.get("properties"), f"lift {shown(key)}: properties")
    what = f"lift {shown(_name(given, key))}"
    left, right = _spots(given.get("reference_anchors"), known, what)
    box = mapping(mapping(given.get("cabin"), f"{what}: cabin").get("Rect"), f"{what}: cabin")
    door = mapping(box.get("front_door"), f"{what}: front_door").get("thickness")
    depth, wall, gap, shift, door = (
        usual if value is None else number(value, f"{what}: a size of its cabin")
        for value, usual in (*((box.get(k), v) for k, v in CABIN.items()), (door, CABIN_DOOR))
    )
    middle = complex(-depth / 2 - wall - gap - door / 2, shift)
    outwards = cmath.rect(1, cmath.phase((left - right) / 1j))
    inside = _anchors(lift, "cabin_anchors").items()
    visits = (
        listing(d.get("visits"), f"{what}: visits") for d in _table(lift, "cabin_doors").values()
    )
    return _Cabin(
        _name(given, key),
        {name: (left + right) / 2 + outwards * (middle + spot) for name, spot in inside},
        {str(level) for levels in visits for level in levels},
    )


def _doors(
    level: Record, lanes: list[tuple[str, str]], known: dict[str, complex], what: str
) -> dict[int, str]:
    """The editor leaves a new door unnamed, and two such doors are not one."""
    doors = []
    for key, door in _table(level, "doors").items():
        name = f"door {key}" if door.get("name") == "<Unnamed>" else _name(door, key)
        doors.append((name, *_spots(door.get("anchors"), known, f"{what}, door {shown(name)}")))
    ends = np.array([[known[end] for end in lane] for lane in lanes], complex).reshape(-1, 2)
    return doors_on(ends, doors, what)


def _vertex(place: Record, key: str) -> Record:
    options: Record = {"name": _name(place, key)}
    for tag in listing(place.get("tags"), f"location {shown(key)}: tags"):
        for word in tag if isinstance(tag, dict) else [str(tag)]:
            if word != "HoldingPoint":
                options[_TAGS.get(word, word)] = options["name"] if word == "Workcell" else True
    return options


def _motions(lane: Record, key: str) -> list[Record]:
    """How it is driven forwards, and back unless it is one-way."""
    what = f"lane {shown(key)}"
    forward = _motion(lane.get("forward"), what)
    match lane.get("reverse") or "Same":
        case "Same":
            return [forward, forward]
        case "Disable":
            return [forward]
        case {"Different": back}:
            return [forward, _motion(back, what)]
        case other:
            raise InputError(
                f"{what}: reverse must be Same, Disable or Different, not {shown(other)}"
            )


def _motion(given: Any, what: str) -> Record:
    motion = mapping(given, f"{what}: its motion")
    options = {"speed_limit": motion.get("speed_limit"), "dock_name": motion.get("dock")}
    match constraint := motion.get("orientation_constraint") or "None":
        case str() if constraint in _WAYS:
            return options | {"orientation_constraint": _WAYS[constraint]}
        case dict() if len(constraint) == 1 and (kind := min(constraint)) in _YAWS:
            yaw = mapping(constraint[kind], f"{what}: {kind}")
            size = number(yaw.get("deg", yaw.get("rad")), f"{what}: {kind}")
            radians = (math.radians(size) if "deg" in yaw else size) % math.tau
            return options | {"orientation_constraint": Yaw(radians, kind == "AbsoluteYaw")}
    raise InputError(f"{what} has the unknown orientation_constraint {shown(constraint)}")
