"""What LIF says to each vehicle type on a node or an edge."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from msgs.errors import InputError
from planner.maps.degrees import as_it_is
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.roles import purposes
from planner.maps.rules.outlines import fitted_curve
from planner.maps.rules.uses import FULL_TURN, HANDLING, Attributes, agreed, angle
from planner.maps.values import (
    flag,
    label,
    mapping,
    number,
    optional,
    records,
    shown,
    speed_limit,
)

Record = dict[str, Any]
Actions = dict[str, Record]  # the parameters of each action

ROTATIONS = ("rotationAtStartNodeAllowed", "rotationAtEndNodeAllowed")

# Version 1's name for what version 2 renamed.
_FORMER_KEYS = {
    "maximumSpeed": "maxSpeed",
    "maximumRotationSpeed": "maxRotationSpeed",
    "minimumLoadHandlingDeviceHeight": "minHeight",
    "maximumMobileRobotHeight": "maxHeight",
    "mobileRobotOrientations": "vehicleOrientation",
}
_NOT_MODELLED = {
    "minHeight": "Height limits are not kept to",
    "maxHeight": "Height limits are not kept to",
    "maxRotationSpeed": "Limits on the speed of rotation are not kept to",
    "allowedDeviationXY": "Allowed deviations are not sent",
    "corridor": "Corridors are not sent",
    "physicalLineGuidedProperty": "The directions and lengths of guide lines are not sent",
}
_ACTION_LISTS = ("actions", "feasibleActions", "requiredActions")
_KNOWN = {
    *("vehicleTypeId", "mobileRobotTypes", "theta", "loadRestriction", "forbiddenActionTypes"),
    *("vehicleOrientation", "orientationType", "trajectory", "maxSpeed", "reentryAllowed"),
    *("rotationAllowed", "reachOrientationBeforeEntering"),
    *(*ROTATIONS, *_ACTION_LISTS, *_NOT_MODELLED),
}


def properties(draft: Draft, entry: Record, part: str, *place: str) -> dict[str, Record]:
    """Those of each vehicle type on a "Node" or an "Edge", in the words of version 1."""
    former, later = f"vehicleType{part}Properties", f"mobileRobotType{part}Properties"
    found: dict[str, Record] = {}
    for given in records(entry.get(former) or entry.get(later), "its vehicle types"):
        use = {_FORMER_KEYS.get(key, key): value for key, value in given.items()}
        names = [
            ".".join(label(kind.get(key), key) for key in ("manufacturer", "seriesName"))
            for kind in records(use.get("mobileRobotTypes"), "mobileRobotTypes")
        ]
        for name in names or [label(use.get("vehicleTypeId"), "vehicleTypeId")]:
            if found.setdefault(name, use) != use:
                draft.remark("Took the first properties of a type that is listed twice", *place)
        draft.ignore(use, _KNOWN)
        for key in filter(use.get, _NOT_MODELLED):
            draft.remark(_NOT_MODELLED[key], *place)
        if optional(flag, use.get("reentryAllowed"), "reentryAllowed") is False:
            draft.remark("Vehicles may join the fleet on edges that forbid re-entry", *place)
    return found


def loads(draft: Draft, use: Record, *place: str) -> set[bool]:
    """The states in which a vehicle may be there: True with a load, and False without one."""
    given = mapping(use.get("loadRestriction"), "loadRestriction")
    states = {True: "loaded", False: "unloaded"}
    allowed = {s for s, key in states.items() if optional(flag, given.get(key), key) is not False}
    if True in allowed and given.get("loadSetNames"):
        draft.remark("Any load may pass where only some load sets may", *place)
    return allowed


def heading(draft: Draft, value: Any, what: str, *place: str) -> float | None:
    given = optional(number, value, what)
    if given is not None and abs(given) > FULL_TURN:
        draft.remark("Took angles of over a full turn for degrees", *place)
        given = math.radians(given % 360)
    return optional(angle, given, what)


def lane_use(draft: Draft, use: Record, tail: str, head: str) -> Attributes:
    found = {
        "speed_limit": speed_limit(use.get("maxSpeed"), "maxSpeed"),
        "rotation_allowed": optional(flag, use.get("rotationAllowed"), "rotationAllowed"),
        **_orientation(draft, use, tail, head),
    }
    key = "reachOrientationBeforeEntering"
    if (turns_first := optional(flag, use.get(key), key)) is not None:
        found["rotation_allowed"] = not turns_first
    if (given := use.get("trajectory")) and tail in draft.nodes and head in draft.nodes:
        ends = draft.nodes[tail]["pos"], draft.nodes[head]["pos"]
        found["curve"] = fitted_curve(_curve(mapping(given, "trajectory")), *ends, as_it_is)
    if actions(draft, use, tail, head):
        draft.remark("Actions on edges are not sent", tail, head)
    return {key: value for key, value in found.items() if value is not None}


def actions(draft: Draft, use: Record, *place: str) -> Actions:
    """Those on offer. Of several of a kind, the parameters that all share."""
    offered = defaultdict(list)
    for key in _ACTION_LISTS:
        for action in records(use.get(key), key):
            if key == "requiredActions" or action.get("requirementType") == "REQUIRED":
                draft.remark("Required actions are not sent", *place)
            if kind := _kind(action.get("actionType")):
                offered[kind].append(_parameters(action))
    for kind, (first, *others) in offered.items():
        if kind in HANDLING and any(other != first for other in others):
            draft.remark(f"Left out the parameters in which a node's {kind} actions differ", *place)
    return {kind: agreed(tables) for kind, tables in offered.items()}


def forbidden(use: Record) -> Iterator[str | None]:
    given = use.get("forbiddenActionTypes") or []
    return map(_kind, given if isinstance(given, list) else [given])


def _kind(given: Any) -> str | None:
    """Wardrop's word for an action, or else its own. The end of charging needs none."""
    name = optional(label, given, "an actionType")
    if name and "charge" in purposes(name):
        return None if name.lower().startswith("stop") else "charge"
    return name.lower() if name and name.lower() in HANDLING else name


def _parameters(action: Record) -> Record:
    given = records(action.get("actionParameters"), "actionParameters")
    return {label(each.get("key"), "a parameter's key"): each.get("value") for each in given}


def _orientation(draft: Draft, use: Record, *ends: str) -> Attributes:
    """Of several, the one nearest to forwards."""
    frame = str(use.get("orientationType") or "TANGENTIAL").strip().upper()
    given = use.get("vehicleOrientation")
    read = (
        heading(draft, each, "vehicleOrientation", *ends)
        for each in (given if isinstance(given, list) else [given])
    )
    if not (angles := sorted({each for each in read if each is not None}, key=abs)):
        return {}
    if frame not in ("TANGENTIAL", "GLOBAL"):
        raise InputError(f"orientationType is {shown(frame)}, not TANGENTIAL or GLOBAL")
    if angles[1:]:
        draft.remark("Of several orientations, took the one nearest to 0", *ends)
    return {"heading": angles[0]} if frame == "GLOBAL" else {"orientation": angles[0] or None}


def _curve(trajectory: Record) -> Record:
    points = [
        [each.get("x"), each.get("y"), 1 if each.get("weight") is None else each["weight"]]
        for each in records(trajectory.get("controlPoints"), "controlPoints")
    ]
    degree = 1 if trajectory.get("degree") is None else trajectory["degree"]
    return {"degree": degree, "knots": trajectory.get("knotVector"), "points": points}
