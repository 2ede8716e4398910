"""Check single values from a user's file or graph, and word what is wrong with them."""

import math
import re
import reprlib
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from msgs.errors import InputError

MAX_NODES = 1_000_000
MAX_MAGNITUDE = 1e9  # far above any coordinate on Earth, and its square is still finite
TWO_WAY = ("bidirectional", "is_bidirectional", "isBidirectional", "two_way")

T = TypeVar("T")
Spot = tuple[float, float]
Projection = Callable[[Spot], Spot]  # from a file's coordinates to metres

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(
    ("false", "no", "off", "0", "none", ""), False
)
_brief = reprlib.Repr()
_brief.maxstring = 60
_brief.maxlevel = 2


def shown(value: object) -> str:
    """A user's value for a message: short, quoted, and with control characters escaped."""
    return _brief.repr(value)


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put a place before each fault found inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def some(things: Sequence[str], most: int = 4) -> str:
    """The first few of many things, for a message."""
    rest = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(things[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number(value: Any, what: str) -> float:
    """A finite number, which may have been written as text."""
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise InputError(f"{what} must be a finite number, not {shown(value)}")
    if abs(result) > MAX_MAGNITUDE:
        raise InputError(f"{what} is {result:g}, beyond the limit of {MAX_MAGNITUDE:g}")
    return result


def positive(value: Any, what: str) -> float:
    result = number(value, what)
    if result <= 0:
        raise InputError(f"{what} must be above 0, not {shown(value)}")
    return result


def robot_radius(value: Any) -> float:
    radius = number(value, "radius")
    if not 0.01 <= radius <= 10:
        raise InputError(f"radius is {radius:g}; it must be 0.01 to 10 metres")
    return radius


def whole(value: Any, what: str) -> int:
    result = number(value, what)
    if result < 0 or not result.is_integer():
        raise InputError(f"{what} must be a whole number, 0 or more, not {shown(value)}")
    return int(result)


def point(value: Any, what: str) -> tuple[float, float]:
    """The x and y of a position. A height is dropped."""
    try:
        x, y, *_ = [] if isinstance(value, str | dict) else value
    except (TypeError, ValueError):
        raise InputError(f"{what} must be (x, y), not {shown(value)}") from None
    return number(x, f"x of {what}"), number(y, f"y of {what}")


def label(value: Any, what: str) -> str:
    """An id or a name, which may have been written as a whole number."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"{what} must be text or a whole number, not {shown(value)}")
    if _UNPRINTABLE.search(name := str(value).strip()):
        raise InputError(f"{what} holds a control character: {shown(value)}")
    return composed(name)


def composed(name: str) -> str:
    """One spelling for an accent, which macOS may store apart from its letter."""
    return unicodedata.normalize("NFC", name)


def flag(value: Any, what: str) -> bool:
    """True or false; nothing at all counts as false."""
    word = str(value).strip().lower() if isinstance(value, str | int | None) else "?"
    if word not in _FLAGS:
        raise InputError(f"{what} must be true or false (or 1 or 0), not {shown(value)}")
    return _FLAGS[word]


def two_way(options: dict[Any, Any], what: str) -> bool:
    """Whether a lane of a one-way format is flagged to run both ways, as editors do."""
    return any(flag(options[key], f"{what}: {key}") for key in TWO_WAY if key in options)


def optional(check: Callable[[Any, str], T], value: Any, what: str) -> T | None:
    """A checked value, or None for the ways in which files leave one out."""
    return None if value in (None, "", "None") else check(value, what)


def speed_limit(value: Any, what: str) -> float | None:
    """Metres a second. Editors write 0 for no limit."""
    if value in (math.inf, "inf", "INF") or not optional(number, value, what):
        return None
    return positive(value, what)


def mapping(value: Any, what: str) -> dict[Any, Any]:
    """Keys and values; nothing at all counts as none of them."""
    if not isinstance(value, dict | None):
        raise InputError(f"{what} must be keys and values, not {shown(value)}")
    return value or {}


def listing(value: Any, what: str) -> list[Any]:
    """A list; nothing at all counts as an empty one."""
    if not isinstance(value, list | None):
        raise InputError(f"{what} must be a list, not {shown(value)}")
    return value or []


def records(value: Any, what: str) -> list[dict[Any, Any]]:
    """A list of keys and values, where exporters may write a lone entry without its list."""
    entries = [value] if isinstance(value, dict) and value else listing(value or None, what)
    return [mapping(entry, f"each of {what}") for entry in entries]
