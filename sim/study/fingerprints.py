"""Digests of all that decides a run, by which a study knows the results that it has."""

import dataclasses
import hashlib
from importlib import metadata
from typing import Any

import msgspec
from msgspec.structs import replace

from sim.recording.setup import Setup

FIRST_VERSION, SECOND_VERSION = "0.1.0", "0.2.0"
# The fields that the first release's digest covered, by class.
FIRST_FIELDS = {
    "Setup": "version run name layout robots settings seed work parking cost tuning shuttles",
    "Layout": "floor lengths vehicles stations grid walls",
    "Floor": "digest name map_id radius nodes x y roles tails heads lane_ids speed_limits",
    "RobotSpec": "name start delay slip speed impact vehicle handling arrival failure seed",
    "Settings": "clock wait_for radius speed rate ahead silence pace fixed_fleet",
}
_ADDED = {
    "Setup": "simulated_time",
    "Floor": "chargers levels shared walls places",
    "RobotSpec": "acceleration turn_rate handling_seconds positions battery actions turning",
}
SECOND_FIELDS = {name: f"{first} {_ADDED.get(name, '')}" for name, first in FIRST_FIELDS.items()}
SECOND_FIELDS["Settings"] = (
    "clock wait_for radius speed acceleration turn_rate handling rate ahead silence pace"
    " fixed_fleet turning"
)
# The first release's values for the settings that are now left to the planner.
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
    setup = _as_version_2(setup)
    settings = dataclasses.replace(setup.settings, **first)
    layout = replace(setup.layout, floor=replace(setup.layout.floor, chargers=(), places=()))
    packed = _pack_with(FIRST_FIELDS, replace(setup, version=1, settings=settings, layout=layout))
    return digest([FIRST_VERSION, packed, steps, saturated])


def second_fingerprint(setup: Setup, steps: float, saturated: bool) -> str:
    """What the second release gave it."""
    packed = _pack_with(SECOND_FIELDS, _as_version_2(setup))
    return digest([SECOND_VERSION, packed, steps, saturated])


def _as_version_2(setup: Setup) -> Setup:
    """Without what is now stated twice, or changes no run."""
    settings, battery = setup.settings, setup.settings.battery
    if battery and not battery.stated:
        settings = dataclasses.replace(settings, battery=None)
    layout = replace(setup.layout, node_uses=(), lane_uses=(), types=None)
    return replace(setup, version=2, settings=settings, layout=layout)


def _pack_with(fields: dict[str, str], part: Any) -> msgspec.Raw:
    """Without the fields that have been added since, where they have their defaults."""
    if isinstance(part, list) and part and type(part[0]).__name__ in fields:
        return _pack([_pack_with(fields, each) for each in part])
    if type(part).__name__ not in fields:
        return _pack(part)
    is_struct = isinstance(part, msgspec.Struct)
    tag = part.__struct_config__.tag if is_struct else None
    names = fields[type(part).__name__].split()
    for field in msgspec.structs.fields(part) if is_struct else dataclasses.fields(part):
        if field.name not in names and getattr(part, field.name) != field.default:
            names.append(field.name)
    packed = {name: _pack_with(fields, getattr(part, name)) for name in names}
    return msgspec.Raw(msgspec.msgpack.encode({"type": tag, **packed} if tag else packed))


def _pack(inputs: object) -> msgspec.Raw:
    return msgspec.Raw(msgspec.msgpack.encode(inputs, order="deterministic"))
