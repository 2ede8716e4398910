"""How vehicles use a node or a lane: check those attributes, and tell them apart by type.

A use is a table of such attributes. Those of the node or lane itself hold for every type.
`by_vehicle` has, for each type, the ones that differ, and None for one that does not hold.
"""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from msgs.errors import InputError
from msgs.ways import OTHER_TYPE
from planner.maps.rules.outlines import (
    checked_envelope,
    curve_length,
    reversed_curve,
)
from planner.maps.values import Projection, flag, label, mapping, number, positive, shown, some

HANDLING = ("pick", "drop")
# How a vehicle lies on a lane. One lane cannot have two of these for one type.
COURSE = ("curve", "orientation", "heading", "rotation_allowed", "envelope")
LANE_USE = (*COURSE, "loaded", "speed_limit")
NODE_USE = ("heading", "turns", "envelope", "actions")

Attributes = dict[str, Any]
Checks = dict[str, Callable[[Any, str], Any]]

_LANE_KEYS = frozenset({*COURSE, "loaded", "backward", "by_vehicle"})
_NODE_KEYS = frozenset({*NODE_USE, "no_turn", "by_vehicle"})
_ROUNDED = 0.002  # radians; files write pi as 3.14
FULL_TURN = math.tau + _ROUNDED


def type_names(given: Any) -> list[str]:
    """One type or a collection of them. Text may list several, between commas."""
    if isinstance(given, str):
        given = filter(str.strip, re.split("[,;]", given))
    names = given if isinstance(given, Iterable) else [given]
    return sorted({label(name, "a vehicle type") for name in names})


def angle(value: Any, what: str) -> float:
    """Radians, above -pi and up to pi."""
    radians = number(value, what)
    if abs(radians) > FULL_TURN:
        raise InputError(f"{what} is {radians:g}, over a full turn; give it in radians")
    radians = math.remainder(radians, math.tau)
    return math.pi if abs(radians) > math.pi - _ROUNDED else radians + 0.0


def use_by(data: Attributes, vehicle: str, keys: Iterable[str]) -> Attributes:
    own = data.get("by_vehicle", {}).get(vehicle, {})
    return {key: value for key in keys if (value := own.get(key, data.get(key))) is not None}


def folded(uses: Mapping[str, Attributes]) -> Attributes:
    """The attributes that say all these types' uses. That of "*" holds for any other type."""
    shared = dict(uses[OTHER_TYPE]) if OTHER_TYPE in uses else agreed(uses.values())
    limits = [use.get("speed_limit") for use in uses.values()]
    if limits and all(limits):
        shared["speed_limit"] = max(filter(None, limits))  # a type's own only lowers the lane's
    differences = {
        name: {key: use.get(key) for key in shared | use if use.get(key) != shared.get(key)}
        for name, use in sorted(uses.items())
    }
    by_vehicle = {name: own for name, own in differences.items() if own}
    return shared | ({"by_vehicle": by_vehicle} if by_vehicle else {})


def agreed(tables: Iterable[Attributes]) -> Attributes:
    first, *others = [*tables] or [{}]
    return {k: v for k, v in first.items() if all(k in o and o[k] == v for o in others)}


def way_back(lane: Attributes) -> Attributes:
    """The attributes of the same lane from its head to its tail."""
    if _LANE_KEYS.isdisjoint(lane):
        return lane
    back = dict(lane)
    if lane.get("curve") not in (None, ""):
        back["curve"] = reversed_curve(lane["curve"])
    if "by_vehicle" in lane:
        back["by_vehicle"] = {name: way_back(own) for name, own in lane["by_vehicle"].items()}
    return back


def check_lane_uses(lane: Attributes, place: Callable[[Any], Any], project: Projection) -> None:
    """`place` checks a curve against the lane's nodes."""
    if _LANE_KEYS.isdisjoint(lane):
        return
    checks: Checks = {
        "curve": lambda given, _: place(given),
        "orientation": angle,
        "heading": angle,
        "rotation_allowed": flag,
        "envelope": lambda given, _: checked_envelope(given, project),
        "loaded": flag,
    }
    _check(lane, checks, {"speed_limit": positive})
    _say(lane, lane.pop("backward", None), {"orientation": math.pi})
    uses = (lane, *lane.get("by_vehicle", {}).values())
    if "length" not in lane and (curves := [use["curve"] for use in uses if use.get("curve")]):
        lane["length"] = max(map(curve_length, curves))


def check_node_uses(node: Attributes, project: Projection) -> None:
    if _NODE_KEYS.isdisjoint(node):
        return
    checks: Checks = {
        "heading": angle,
        "turns": flag,
        "envelope": lambda given, _: checked_envelope(given, project),
        "actions": _handling,
    }
    _check(node, checks, {"actions": _actions})
    _say(node, node.pop("no_turn", None), {"turns": False})


def merged_uses(first: Attributes, second: Attributes) -> tuple[Attributes, bool]:
    """Each type's use of two parallel lanes, and whether one lost a course that it had."""
    lanes, uses, has_lost = (first, second), {}, False
    names = {n for lane in lanes for n in lane.get("vehicles") or [OTHER_TYPE]}
    for name in names.union(*(lane.get("by_vehicle", ()) for lane in lanes)):
        admitting = (lane for lane in lanes if name in lane.get("vehicles", [name]))
        own = [use_by(lane, name, LANE_USE) for lane in admitting]
        if own:
            use = dict(min(own, key=lambda use: "loaded" in use))
            alike = [other for other in own if _course(other) == _course(use)]
            has_lost |= len(alike) < len(own)
            if any(other.get("loaded") != use.get("loaded") for other in alike):
                use.pop("loaded", None)
            if limits := [other["speed_limit"] for other in own if "speed_limit" in other]:
                use["speed_limit"] = min(limits)
            uses[name] = use
    return folded(uses), has_lost


def _course(use: Attributes) -> list[Any]:
    return [use.get("curve"), use.get("orientation", 0.0), use.get("heading")]


def _check(data: Attributes, checks: Checks, only_by_type: Checks) -> None:
    for key in checks.keys() & data.keys():
        if (value := _checked(checks, key, data[key])) is None:
            del data[key]
        else:
            data[key] = value
    by_vehicle, checks = {}, checks | only_by_type
    for given, use in mapping(data.pop("by_vehicle", None), "by_vehicle").items():
        name = label(given, "a vehicle type")
        try:
            own = mapping(use, "by_vehicle")
            by_vehicle[name] = {key: _checked(checks, key, value) for key, value in own.items()}
        except InputError as error:
            raise InputError(f"for {shown(name)}, {error}") from None
    if by_vehicle:
        data["by_vehicle"] = by_vehicle


def _checked(checks: Checks, key: str, value: Any) -> Any:
    if key not in checks:
        raise InputError(f"by_vehicle has {shown(key)}; it may have {some([*checks], 7)}")
    is_blank = value is None or (isinstance(value, str) and not value.strip())
    return None if is_blank else checks[key](value, key)


def _say(data: Attributes, types: Any, use: Attributes) -> None:
    """Add to the use of the types listed. True stands for all of them."""
    word = str(types).strip().lower()
    if word in ("true", OTHER_TYPE):
        data.update(use)
    elif word not in ("false", "none"):
        for name in type_names(types):
            data.setdefault("by_vehicle", {}).setdefault(name, {}).update(use)


def _handling(given: Any, what: str) -> dict[str, Attributes]:
    for kind in mapping(given, what):
        if kind not in HANDLING:
            raise InputError(f"{what} has {shown(kind)}; the actions are {some(HANDLING)}")
    return _actions(given, what)


def _actions(actions: Any, what: str) -> dict[str, Attributes]:
    """A copy of the parameters that a vehicle is sent with each action."""
    checked = {}
    for name, given in mapping(actions, what).items():
        kind = label(name, f"{what}: a name")
        named = mapping(given, f"{what}: {kind}").items()
        parameters = {label(key, f"{what}: a key of {kind}"): value for key, value in named}
        try:
            text = json.dumps(parameters, allow_nan=False, ensure_ascii=False).encode()
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"{what}: {kind} must hold JSON values, not {shown(given)}") from None
        checked[kind] = json.loads(text)
    return checked
