"""Find a target, read it, and lay the command line's values over it."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgs.errors import InputError, all_of
from msgs.fields import Clock
from planner.text import read_text
from wardrop.launchfile import schema
from wardrop.launchfile.checking import check

MAX_BYTES = 4 * 2**20

# A wheel has the launch folder inside the package; a checkout has it beside the packages.
_PACKAGE = Path(__file__).parent.parent
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "launch"

_PATHS = (
    ("map",),
    ("keepout",),
    ("flows",),
    ("packages", "orders"),
    ("planner", "keys"),
    ("planner", "journal"),
    *(("vda5050", key) for key in ("password_file", "ca_file", "cert_file", "key_file")),
)
_TYPESET = re.compile("[\u00a0\u2018-\u201e\u202f]")  # as by a word processor
_OF_REAL_TIME = {"people", "battery", "devices", "door", "zone", "vehicles", "flow", "flows"}
_OF_THE_MAP = (
    *("keepout", "level", "places", "door", "zone", "ignore", "people", "keep_clear"),
    *("lanes", "option"),
    *("start", "heading", "pick", "drop", "park", "chargers"),
)


class FaultyFileError(InputError):
    """A launch file's mistakes. `rest` is what is right, if that can be checked against its map."""

    def __init__(self, mistakes: list[str], rest: schema.LaunchFile | None) -> None:
        super().__init__(all_of(mistakes))
        self.mistakes, self.rest = mistakes, rest


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}


def find_target(target: str) -> Path:
    try:
        if Path(target).is_file():
            return Path(target)
    except OSError as error:
        raise InputError(f"{target[:100]}: {error.strerror}") from None
    if target in bundled():
        return bundled()[target]
    raise InputError(f"{target}: no such file, and not one of the bundled {', '.join(bundled())}")


def read_launch_file(
    path: Path, overrides: Mapping[str, Any], default_clock: Clock = "lockstep"
) -> schema.LaunchFile:
    """A file that is not TOML is a map or a problem, to run with the defaults.

    An override's key is a dotted path, such as "planner.horizon". None leaves the file's value.
    """
    is_toml = path.suffix.lower() == ".toml"
    document: dict[str, Any] = _parse(path) if is_toml else {"map": str(path)}
    given = {key: value for key, value in overrides.items() if value is not None}
    has_real_robots = "vda5050" in document or "ros2" in document
    needs_real_time = document.keys() & _OF_REAL_TIME or document.get("holding_points") is True
    needs_real_time = needs_real_time or "flows" in given
    if default_clock == "lockstep" and needs_real_time:
        is_real = has_real_robots or document.get("devices") == "real"
        document.setdefault("clock", "wall" if is_real else "sim")
    document.setdefault("clock", "wall" if has_real_robots else default_clock)
    if "map" in given:
        _forget_map(document)
    own = _checked(document | {"map": given.get("map", document.get("map"))}, f"{path}: ")
    source = f"{path}, with the options given: "
    if own.more_robots and "robots" in given:  # the file's own numbers stay, as the fleet's mix
        _checked({"map": own.map, "robots": given.pop("robots")}, source)
    if given.keys() & {"steps", "seconds"}:  # either takes the place of the file's end
        document.pop("steps", None)
        document.pop("seconds", None)
    if given.keys() & {"packages.rate", "packages.orders", "flows"}:  # and these, of its work
        document.pop("flow", None)
        document.pop("flows", None)
        document.get("packages", {}).pop("rate", None)
        document.get("packages", {}).pop("orders", None)
    for key, value in given.items():
        *tables, name = key.split(".")
        if tables[:1] == ["vehicles"] and tables[1:] and tables[1] not in own.vehicles:
            raise InputError(f"{source}{key[:80]}: the file has no such vehicle type")
        table = document
        for inner in tables:
            if not isinstance(table := table.setdefault(inner, {}), dict):
                raise InputError(f"{source}{key[:80]}: {inner} is not a table")
        table[name] = str(value) if isinstance(value, Path) else value
    return _checked(document, source)


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: {error}{_quoted_line(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    version = document.get("version")
    if isinstance(version, int) and version > schema.FORMAT_VERSION:
        raise InputError(f"{path}: launch file version {version} needs a newer Wardrop")
    for *tables, key in _PATHS:
        table = document.get(tables[0]) if tables else document
        if isinstance(table, dict) and isinstance(table.get(key), str):
            table[key] = str(path.parent / table[key].replace("\\", "/"))
    return document


def _quoted_line(text: str, error: str) -> str:
    """As Python would write it, which shows an odd space for what it is."""
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    hint = '; TOML needs plain quotes (") and spaces' * bool(_TYPESET.search(line))
    return f": {line[:80]!r}{hint}" if line else ""


def _forget_map(document: dict[str, Any]) -> None:
    """Another map brings its own stations and starts."""
    robots = document.get("robot")
    for table in (
        document,
        document.get("packages"),
        document.get("battery"),
        *(robots if isinstance(robots, list) else ()),
    ):
        if isinstance(table, dict):
            for key in _OF_THE_MAP:
                table.pop(key, None)


def _checked(document: dict[str, Any], source: str) -> schema.LaunchFile:
    if document.get("map") is None:
        raise InputError(f'{source}needs a map, such as map = "site.yaml"')
    file, mistakes = check(document)
    if mistakes or file is None:
        raise FaultyFileError([source + mistake for mistake in mistakes], file)
    return file
