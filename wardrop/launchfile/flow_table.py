"""A from-to table in a CSV file, as a list or as a matrix, however a spreadsheet saved it."""

import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from msgs.errors import MAX_MISTAKES, InputError, raise_all
from msgs.names import Names
from planner.maps.values import composed, shown, within
from planner.tasks.orders import HEADING_WITHIN, SEPARATORS, read_cells
from planner.text import read_text
from wardrop.launchfile.units import read_seconds

log = logging.getLogger(__name__)

MAX_BYTES = 4 * 2**20

_HEADINGS = {
    "pick": "pick picks pickup from source origin",
    "drop": "drop drops dropoff to destination sink",
    "rate": "rate per orders moves trips loads pallets totes quantity qty volume",
    "name": "name flow",
    "vehicle": "vehicle vehicles type",
    "within": "within due",
}
_COLUMN = {word: column for column, words in _HEADINGS.items() for word in words.split()}
_FILLERS = {"station", "stations", "node", "location", "name", "type", "up", "off"}
_SECONDS = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1)
_SECONDS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60)
_SECONDS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "hourly"), 3600)
_LONG = {"d", "day", "daily", "shift", "week", "weekly", "month", "monthly", "year", "yearly"}
_PER = re.compile(r"(?:/|\bper\b|\ban?\b)\W*([^\W\d]+)|\b(hourly|daily|weekly|monthly|yearly)\b")
_AMOUNT = re.compile(r"\+?([0-9.,][0-9.,' \u2019]*(?:e[-+]?[0-9]{1,2})?)(.*)", re.S)
_TOTAL = re.compile(r"(grand |sub ?)?(totals?|sum|\u03c3|\u2211)( .*)?:?")
_NOTHING = {"", "-", "--", "\u2013", "\u2014", "x", "\u00d7", "/", "n/a"}

Line = tuple[int, list[str]]


class Row(NamedTuple):
    """A flow as it is written."""

    source: str  # where, for messages
    picks: list[str]
    drops: list[str]
    an_hour: float
    name: str | None
    vehicle: str | None
    within: float | None


def read_flow_table(path: Path, nodes: Names) -> list[Row]:
    """Raises InputError with every row's mistakes. A rate with no unit is an hour's."""
    text, readings = read_text(path, MAX_BYTES), []
    for separator in SEPARATORS:
        with suppress(InputError):  # of a wrong separator, or else met again below
            readings.append(
                (separator, [*islice(read_cells(path, text, separator), HEADING_WITHIN)])
            )
    table = _Table(path, nodes)
    for heads, read in ((_heads_a_list, table.as_list), (table.heads_a_matrix, table.as_matrix)):
        for separator, lines in readings:
            for number in (n for n, (_, cells) in enumerate(lines) if heads(cells)):
                headings, *below = islice(read_cells(path, text, separator), number, None)
                title = " ".join(cell for _, cells in lines[:number] for cell in cells)
                body = [line for line in below if _trimmed(line[1]) != _trimmed(headings[1])]
                return read(title, headings, body)
    found = {_column(word) for word in _words(text[:1000])}
    lacking = " or ".join(column for column in ("pick", "drop", "rate") if column not in found)
    raise InputError(
        f"{path}: no row has the headings pick, drop and rate, or the stations that head a matrix"
        + f"; nothing is headed {lacking}" * bool(lacking)
    )


class _Table:
    def __init__(self, path: Path, nodes: Names) -> None:
        self._path, self._nodes = path, nodes
        self._is_node = lru_cache(None)(self._names_a_node)

    def heads_a_matrix(self, cells: list[str]) -> bool:
        """A corner that is no station, then stations."""
        cells = (
            cells[next(n for n, cell in enumerate(cells) if cell) - 1 :] if not cells[0] else cells
        )
        heads = [cell for cell in cells[1:] if cell and not self._is_total(cell)]
        heads = [cell for cell in heads if _column(cell) not in ("vehicle", "within")]
        known = sum(all(map(self._is_node, self._split(cell))) for cell in heads[:20])
        return 2 * known >= len(heads[:20]) > 0 and not self._is_node(cells[0])

    def as_list(self, title: str, headings: Line, body: Sequence[Line]) -> list[Row]:
        heads = headings[1]
        with within(self._at(headings)):
            places = _places(heads, _HEADINGS)
            period = _period(heads[places["rate"]], title)
        unused = [head for n, head in enumerate(heads) if head and n not in places.values()]
        _warn(self._path, tuple(unused))

        def read(line: Line) -> Iterator[Row]:
            cell = {column: _cell(line, place) for column, place in places.items()}
            if not (cell["pick"] and cell["drop"]) or self._is_total(cell["pick"]):
                is_remark = sum(map(bool, line[1])) == 1 and not cell["rate"]
                if any(map(self._is_total, line[1])) or (is_remark and not self._has_node(line)):
                    return
            _check_width(line, heads)
            for column in ("pick", "drop", "rate"):
                if not cell[column]:
                    raise InputError(f"{column} is empty")
            ends = self._split(cell["pick"]), self._split(cell["drop"])
            rate, terms = _rate(cell["rate"], period), _terms(line, heads, places)
            yield Row(self._at(line), *ends, rate, cell.get("name") or None, *terms)

        return self._read_all(body, read)

    def as_matrix(self, title: str, headings: Line, body: Sequence[Line]) -> list[Row]:
        """Each row is a pick and each column a drop, unless the corner says "to" first."""
        heads = headings[1]
        filled = (n for n, head in enumerate(heads) if n and head)
        first = next(n for n in filled if heads[n - 1] or n == 1 or self._has_node((0, [heads[n]])))
        side = next((n for n in range(first)[::-1] if any(_cell(row, n) for row in body)), 0)
        corner = [column for column in map(_column, _words(heads[side])) if column]
        ends = [column for column in corner if column in ("pick", "drop")]
        is_turned = ends == ["drop", "pick"]
        with within(self._at(headings)):
            labels = ["" if n <= side or self._is_node(h) else h for n, h in enumerate(heads)]
            places, period = _places(labels, ("vehicle", "within")), _period(heads[side], title)
        columns = [n for n in range(side + 1, len(heads)) if n not in places.values()]
        columns = [n for n in columns if not self._is_total(heads[n])]

        def read(line: Line) -> Iterator[Row]:
            label = _cell(line, side)
            if self._is_total(label):
                return
            _check_width(line, heads)
            for place in columns:
                with within(f"column {shown(heads[place] or place + 1)}"):
                    if not (rate := _rate(_cell(line, place), period)):
                        continue
                    if not (label and heads[place]):
                        raise InputError("this rate has no station beside it, or none above it")
                pick, drop = (heads[place], label) if is_turned else (label, heads[place])
                source = f"{self._at(line)}, column {shown(heads[place])}"
                terms = _terms(line, heads, places)
                yield Row(source, self._split(pick), self._split(drop), rate, None, *terms)

        return self._read_all(body, read)

    def _read_all(self, body: Sequence[Line], read: Callable[[Line], Iterator[Row]]) -> list[Row]:
        rows: list[Row] = []
        mistakes: list[str] = []
        for line in body:
            try:
                rows += read(line)
            except InputError as error:
                mistakes.append(f"{self._at(line)}: {error}")
            if len(mistakes) > MAX_MISTAKES:
                break
        raise_all(mistakes)
        return rows

    def _at(self, line: Line) -> str:
        return f"{self._path}, line {line[0]}"

    def _names_a_node(self, text: str) -> bool:
        with suppress(InputError):
            return bool(re.search("[*?]", text) or self._nodes.spell(composed(text)))
        return False

    def _has_node(self, line: Line) -> bool:
        return any(self._is_node(part) for cell in line[1] if cell for part in self._split(cell))

    def _is_total(self, cell: str) -> bool:
        return bool(_TOTAL.fullmatch(cell.casefold())) and not self._is_node(cell)

    def _split(self, cell: str) -> list[str]:
        """Into names. A name may itself hold a comma or a space."""
        if cell in self._nodes.numbers or (
            "*" not in cell and "?" not in cell and self._is_node(cell)
        ):
            return [cell]
        ways = r"[;|\n]", r"[;|\n]|,\s", r"[;|\n,]", r"[;|\s]|,\s", r"[;|,\s]"
        splits = [[part.strip() for part in re.split(way, cell) if part.strip()] for way in ways]
        whole = (parts for parts in splits if all(map(self._is_plain, parts)))
        return next(whole, splits[1]) or [cell]

    def _is_plain(self, part: str) -> bool:
        """A node, or a pattern that is not two of them."""
        is_pattern = bool(re.search("[*?]", part))
        return (
            not re.search(r",\s|,.*[^\W\d]|[*?]\s+\S*[*?]", part)
            if is_pattern
            else self._is_node(part)
        )


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", unicodedata.normalize("NFKC", text).casefold())


def _column(heading: str) -> str | None:
    """What a heading stands for. A unit may follow it, as in "within (min)" or "pallets/h"."""
    first, *rest = _words(heading) or [""]
    column, has_unit = _COLUMN.get(first), any(w in _SECONDS or w in _LONG for w in (first, *rest))
    if column == "within":
        return column
    if has_unit and (column in ("rate", "name") or _PER.search(heading.casefold())):
        return "rate"
    if "rate" in rest:
        return "rate"
    return column if _FILLERS.issuperset(rest) and not re.search(r"\d", heading) else None


def _heads_a_list(cells: list[str]) -> bool:
    return {"pick", "drop", "rate"} <= set(map(_column, cells[:200]))


def _places(heads: Sequence[str], columns: Iterable[str]) -> dict[str, int]:
    """A column that has its own name goes before one that has another word for it."""
    places: dict[str, int] = {}
    for column in columns:
        found = [n for n, head in enumerate(heads) if _column(head) == column]
        found = [n for n in found if _words(heads[n])[0] == column] or found
        if len(found) > 1:
            first, second = (shown(heads[n]) for n in found[:2])
            raise InputError(f"both {first} and {second} could head the {column}; keep one")
        if found:
            places[column] = found[0]
    return places


@lru_cache(16)  # a sweep reads the file for each run
def _warn(path: Path, unused: tuple[str, ...]) -> None:
    if unused:
        log.warning(
            "%s: these columns have no effect: %s", path, ", ".join(map(shown, unused[:10]))
        )


def _cell(line: Line, place: int) -> str:
    return line[1][place] if place < len(line[1]) else ""


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(n for n, cell in enumerate(cells) if cell) + 1]


def _check_width(line: Line, heads: list[str]) -> None:
    if len(_trimmed(line[1])) > len(_trimmed(heads)):
        raise InputError('there are more cells than headings; put a value such as "3,4" in quotes')


def _terms(line: Line, heads: list[str], places: dict[str, int]) -> tuple[str | None, float | None]:
    """The vehicle, and the seconds until an order is due."""
    vehicle, time = (_cell(line, places.get(key, len(line[1]))) for key in ("vehicle", "within"))
    seconds = None if time.casefold() in _NOTHING else _time(time, heads[places["within"]])
    return None if vehicle.casefold() in _NOTHING else vehicle, seconds


def _period(heading: str, title: str) -> str:
    """The unit of time that bare rates are for. A title tells it only as in "moves per day"."""
    units = [word for word in _words(heading) if word in _SECONDS or word in _LONG]
    told = (next(filter(None, match)) for match in _PER.findall(title.casefold()))
    units = units or [word for word in told if word in _SECONDS or word in _LONG]
    if re.search(r"(/|per)\s*[0-9]", heading.casefold()):
        raise InputError(f"{shown(heading)}: give rates for one hour, minute or second")
    return next(iter(units), "hour")


def _rate(cell: str, period: str) -> float:
    if cell.casefold() in _NOTHING:
        return 0.0
    amount, rest = _amount("rate", cell, '"40" or "40/h"')
    if rest:
        if not (per := re.fullmatch(r"(?:[^\W\d]+ ?)?(?:/|\bper |\ban? ) ?([^\W\d]+)\.?", rest)):
            raise InputError(f'rate is such as "40" or "40/h", not {shown(cell)}')
        period = per[1]
    if period not in _SECONDS:
        cause = f"rates are for {shown(period)}, whose hours of work are not known"
        raise InputError(f"{cause}; give those of the busiest hour")
    return amount * 3600 / _SECONDS[period]


def _time(cell: str, heading: str) -> float:
    if clock := re.fullmatch(r"([0-9]{1,2}):([0-5][0-9]):([0-5][0-9])", cell):
        seconds = 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
    else:
        amount, unit = _amount("within", cell, '"10 min" or "0:10:00"')
        unit = unit.rstrip(".") or next((w for w in _words(heading) if w in _SECONDS), "")
        if unit not in _SECONDS:
            raise InputError(f'within needs its unit, as in "10 min" or "0:10:00": {shown(cell)}')
        seconds = amount * _SECONDS[unit]
    try:
        return read_seconds("within", seconds)
    except ValueError as error:
        raise InputError(str(error)) from None


def _amount(column: str, cell: str, examples: str) -> tuple[float, str]:
    """The number that a cell begins with, and the rest."""
    if match := _AMOUNT.fullmatch(" ".join(unicodedata.normalize("NFKC", cell).casefold().split())):
        text = re.sub(r"(?<=[0-9])[ '\u2019](?=[0-9]{3}\b)", "", match[1].strip())
        if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
            cause = "could be thousands or a fraction; leave out the mark, or add a decimal"
            raise InputError(f"{column} {shown(cell)} {cause}")
        if grouped := re.fullmatch(r"[0-9]{1,3}([.,])[0-9]{3}(?!\1)[.,][0-9]+", text):
            text = text.replace(grouped[1], "")
        with suppress(ValueError):
            return float(text.replace(",", ".")), match[2].strip()
    raise InputError(f"{column} is such as {examples}, not {shown(cell)}")
