"""Digests of all that decides a run, by which a study knows the results that it has."""

import dataclasses
import hashlib
from importlib import metadata
from typing import Any

import msgspec

from sim.recording.setup import Setup

FIRST_VERSION = "0.1.0"
# The fields that the first release's digest covered, by class.
FIRST_FIELDS = {
    "Setup": "version run name layout robots settings seed work parking cost tuning shuttles",
    "Layout": "floor lengths vehicles stations grid walls",
    "Floor": "digest name map_id radius nodes x y roles tails heads lane_ids speed_limits",
    "RobotSpec": "name start delay slip speed impact vehicle handling arrival failure seed",
    "Settings": "clock wait_for radius speed rate ahead silence pace fixed_fleet",
}
# Its values for the settings that are now left to the planner.
FIRST_DEFAULTS = {"ahead": 2, "rate": 10.0}


def digest(inputs: object) -> str:
    # With no letter in front, a spreadsheet would read 12e4 as a number.
    return f"x{hashlib.sha256(bytes(_pack(inputs))).hexdigest()[:16]}"


def installed_version() -> str:
    try:
        return metadata.version("wardrop")
    except metadata.PackageNotFoundError:
        return "not installed"


def first_fingerprint(setup: Setup, steps: float, saturated: bool) -> str:
    """What the first release gave the same run. A run that it could not state matches nothing."""
    first: dict[str, Any] = {"handling": 0.0}  # which the robots have too
    first |= {k: v for k, v in FIRST_DEFAULTS.items() if getattr(setup.settings, k) is None}
    settings = dataclasses.replace(setup.settings, **first)
    replace = msgspec.structs.replace
    layout = replace(setup.layout, floor=replace(setup.layout.floor, chargers=(), places=()))
    packed = _pack_as_at_first(replace(setup, version=1, settings=settings, layout=layout))
    return digest([FIRST_VERSION, packed, steps, saturated])


def _pack_as_at_first(part: Any) -> msgspec.Raw:
    """Without the fields that have been added since, where they have their defaults."""
    if isinstance(part, list) and part and type(part[0]).__name__ in FIRST_FIELDS:
        return _pack(list(map(_pack_as_at_first, part)))
    if type(part).__name__ not in FIRST_FIELDS:
        return _pack(part)
    is_struct = isinstance(part, msgspec.Struct)
    tag = part.__struct_config__.tag if is_struct else None
    names = FIRST_FIELDS[type(part).__name__].split()
    for field in msgspec.structs.fields(part) if is_struct else dataclasses.fields(part):
        if field.name not in names and getattr(part, field.name) != field.default:
            names.append(field.name)
    packed = {name: _pack_as_at_first(getattr(part, name)) for name in names}
    return msgspec.Raw(msgspec.msgpack.encode({"type": tag, **packed} if tag else packed))


def _pack(inputs: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.msgpack.encode(inputs, order="deterministic"))
