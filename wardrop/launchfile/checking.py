"""Check a launch file key by key, so that all of its mistakes are told at once."""

import difflib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, get_args

import msgspec

from msgs.battery import Battery
from msgs.bridges.ros2.settings import Ros2Table
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.codec import explain
from msgs.errors import MAX_MISTAKES
from msgs.fields import ActionName
from planner import Cost
from wardrop.launchfile import schema

_TABLES: dict[str, type[msgspec.Struct]] = {
    "packages": schema.PackagesTable,
    "battery": schema.BatteryTable,
    "planner": schema.PlannerTable,
    "vda5050": Vda5050Table,
    "ros2": Ros2Table,
}
_LISTS: dict[str, type[msgspec.Struct]] = {
    "robot": schema.RobotTable,
    "door": schema.DoorTable,
    "zone": schema.ZoneTable,
    "lanes": schema.LanesTable,
    "flow": schema.FlowTable,
}
_CHOICES = {"clock": schema.LaunchClock, "devices": schema.Devices, "planner.cost": Cost}
# Without one of these the rest of a file would seem to have mistakes that it has not.
_FOUNDATIONS = ("map", "spacing", "keepout", "level", "radius", "clock", "places", "snap")


def check(document: dict[str, Any]) -> tuple[schema.LaunchFile | None, list[str]]:
    """The file without its mistakes, if that can be checked against its map, and the mistakes."""
    with suppress(msgspec.ValidationError):
        file = msgspec.convert(document, schema.LaunchFile)
        return file, list(file.conflicts())
    mistakes: list[str] = []
    sound = _sound_part(document, schema.LaunchFile, "", mistakes)
    if sound is None or any(sound.get(key) != document.get(key) for key in _FOUNDATIONS):
        return None, mistakes
    file = msgspec.convert(sound, schema.LaunchFile)
    return file, [*mistakes, *file.conflicts()]


def _sound_part(
    table: dict[str, Any], kind: type[msgspec.Struct], place: str, mistakes: list[str]
) -> dict[str, Any] | None:
    """None if the keys that are right do not make a table."""
    types = {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
    sound: dict[str, Any] = {}
    before = len(mistakes)
    for key, value in table.items():
        if len(mistakes) > MAX_MISTAKES:
            return None
        if key not in types:
            mistakes.append(_unknown(key, place, list(types)))
        elif not place and key in _TABLES and isinstance(value, dict):
            if (part := _sound_part(value, _TABLES[key], key, mistakes)) is not None:
                sound[key] = part
        elif not place and key in _LISTS and _is_list_of_tables(value):
            parts = (
                _sound_part(v, _LISTS[key], f"{key}[{n}]", mistakes) for n, v in enumerate(value)
            )
            sound[key] = [part for part in parts if part is not None]
        elif not place and key == "flows" and isinstance(value, list | dict):
            mistakes.append("flows: names a CSV file; a flow in this file is headed [[flow]]")
        elif not place and key == "vehicles" and isinstance(value, dict):
            sound[key] = dict(_sound_types(value, mistakes))
        elif kind is schema.TypeTable and key == "battery" and isinstance(value, dict):
            if (part := _sound_part(value, Battery, f"{place}.{key}", mistakes)) is not None:
                sound[key] = part
        elif not place and key == "places" and isinstance(value, dict):
            sound[key] = {n: spot for n, spot in value.items() if _is_place(n, spot, mistakes)}
        elif faults := list(_faults(value, types[key], f"{place}.{key}".lstrip("."))):
            mistakes += faults
        else:
            sound[key] = value
    faults = list(_faults(sound, kind, place))
    if len(mistakes) == before:  # otherwise they may only follow from what was left out
        mistakes += faults
    return None if faults else sound


def _sound_types(tables: dict[str, Any], mistakes: list[str]) -> Iterator[tuple[str, object]]:
    """A type with a mistake keeps its name, so that its robots do not seem to have one too."""
    if len(tables) > schema.MAX_TYPES:
        mistakes.append(f"vehicles: a site may have {schema.MAX_TYPES} types, not {len(tables):,}")
    for name, table in islice(tables.items(), schema.MAX_TYPES):
        place = f"vehicles.{name[:80]}"
        if not isinstance(table, dict):
            mistakes.append(f"{place}: each type has a table of its own, such as [vehicles.tug]")
        elif any(_faults(name, ActionName, place)):
            mistakes.append(f"{place!r}: a type's name has 1 to 64 characters, on one line")
        else:
            yield name, _sound_part(table, schema.TypeTable, place, mistakes) or {}


def _is_list_of_tables(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _is_place(name: str, spot: object, mistakes: list[str]) -> bool:
    if is_wrong := any(_faults({"map": "", "places": {name: spot}}, schema.LaunchFile, "")):
        mistakes.append(
            f"places.{name[:80]}: a place has a short name, and is [X, Y] in metres,"
            ' [X, Y, "LEVEL"] or a node\'s name'
        )
    return not is_wrong


def _faults(value: object, kind: Any, place: str) -> Iterator[str]:
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        cause, _, within = str(error).partition(" - at `$")
        message = explain(ValueError(f"{cause} - at `${place}{within}" if place else error))
        if place in _CHOICES and "invalid enum value" in message:
            choices = ", ".join(get_args(_CHOICES[place]))
            message = f"{message.replace('enum ', '')}; choose from {choices}"
        yield message


def _unknown(key: str, place: str, known: list[str]) -> str:
    """A key that is right in another table has most likely slipped below or above a heading."""
    homes: dict[str, type[msgspec.Struct]] = (
        {"above the first table": schema.LaunchFile} if place else {}
    )
    tables = {**homes, **{f"in [{name}]": kind for name, kind in _TABLES.items()}}
    tables["in [vehicles.NAME]"] = schema.TypeTable
    hints = [
        *(f"; it belongs {home}" for home, kind in tables.items() if key in kind.__struct_fields__),
        *(f"; did you mean {close!r}?" for close in difflib.get_close_matches(key.lower(), known)),
    ]
    table = f" in [{place.partition('[')[0]}]" if place else ""
    return f"unknown key {key[:80]!r}{table}{next(iter(hints), '')}"
