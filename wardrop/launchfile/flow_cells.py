"""The headings, rates and times in the cells of a from-to table, as people write them."""

import re
import unicodedata
from contextlib import suppress

from msgs.errors import InputError
from planner.maps.values import shown
from wardrop.launchfile.units import read_seconds

NOTHING = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "x", "X", "\N{MULTIPLICATION SIGN}", "/"}

_HEADINGS = {
    "pick": "pick picks pickup from source origin",
    "drop": "drop drops dropoff to destination sink",
    "rate": "rate orders moves trips loads pallets totes quantity qty",
    "name": "name flow",
    "vehicle": "vehicle vehicles type",
    "within": "within due",
}
COLUMNS = tuple(_HEADINGS)
_COLUMN = {word: column for column, words in _HEADINGS.items() for word in words.split()}
_FILLERS = {"station", "stations", "node", "location", "name", "type", "up", "off"}

_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1)
_SECONDS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60)
_SECONDS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hourly"), 3600)
_LONG = "d day daily shift week weekly month monthly year yearly"  # with unknown hours of work
_UNITS = {*_SECONDS, *_LONG.split()}
# The unit in "moves/h", "per day", "an hour", "/ 15 min" or "daily", and any number before it.
_PER = re.compile(r"(?:/|\bper\b|\ban?\b)\W*([0-9]*)\s*([^\W\d]+)|\b()(\w+ly)\b")
_AMOUNT = re.compile(r"\+?([0-9.,][0-9.,' \u2019]*(?:e[-+]?[0-9]{1,2})?)(.*)", re.S)
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|\u03c3|\u2211)( .*)?:?")


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", _plain(text))


def column_of(heading: str) -> str | None:
    """What a heading stands for. It may have a unit, as "within (min)" and "pallets/h" do."""
    first, *rest = words(heading) or [""]
    column = _COLUMN.get(first)
    if column == "within":
        return column
    if "rate" in (first, *rest) or _period(heading):
        return "rate"
    if column in ("rate", "name") and has_unit(heading):
        return "rate"
    return column if _FILLERS.issuperset(rest) and not re.search(r"[0-9]", heading) else None


def has_unit(cell: str) -> bool:
    return not _UNITS.isdisjoint(words(cell))


def says_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(cell.casefold()))


def is_numeric(cell: str) -> bool:
    return bool(re.match(r"[-+.,]?[0-9]", _plain(cell)))


def read_rate(cell: str, heading: str, title: str) -> float:
    """So many an hour. Its unit is its own, else its heading's or the title's, else the hour."""
    if cell in NOTHING:
        return 0.0
    amount, rest = _amount("rate", cell, '"40" or "40/h"')
    if rest and not _period(rest):
        raise InputError(f'rate is such as "40" or "40/h", not {shown(cell)}')
    bare = next(((1, word) for word in words(heading) if word in _UNITS), None)
    count, unit = _period(rest) or _period(heading) or bare or _period(title) or (1, "h")
    if unit not in _SECONDS:
        cause = f"the rate is for {shown(unit)}, whose hours of work are not known"
        raise InputError(f"{cause}; give that of the busiest hour, such as 40/h")
    return amount * 3600 / (count * _SECONDS[unit])


def read_within(cell: str, heading: str) -> float | None:
    """Seconds."""
    if cell in NOTHING:
        return None
    if clock := re.fullmatch(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])", cell):
        seconds = 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    else:
        amount, unit = _amount("within", cell, '"10 min" or "0:10:00"')
        unit = unit.rstrip(".") or next((word for word in words(heading) if word in _UNITS), "")
        if unit not in _SECONDS:
            raise InputError(f'within needs a unit, as in "10 min" or "0:10:00", not {shown(cell)}')
        seconds = amount * _SECONDS[unit]
    try:
        return read_seconds("within", seconds)
    except ValueError as error:
        raise InputError(str(error)) from None


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _period(text: str) -> tuple[int, str] | None:
    for match in _PER.finditer(_plain(text[:1000]).replace("_", " ")):
        if (unit := match[2] or match[4]) in _UNITS:
            return max(int((match[1] or "1")[:9]), 1), unit
    return None


def _amount(column: str, cell: str, examples: str) -> tuple[float, str]:
    """The number that a cell begins with, and the rest."""
    if match := _AMOUNT.fullmatch(_plain(cell)):
        text = re.sub(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}\b)", "", match[1].strip())
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            cause = "could be thousands or a fraction; leave out the mark, or add a decimal"
            raise InputError(f"{column} {shown(cell)} {cause}")
        if grouped := re.fullmatch(r"[0-9]{1,3}([.,])[0-9]{3}(?!\1)[.,][0-9]+", text):
            text = text.replace(grouped[1], "")
        with suppress(ValueError):
            return float(text.replace(",", ".")), match[2].strip()
    raise InputError(f"{column} is such as {examples}, not {shown(cell)}")
