"""A from-to table in a CSV file, as a list or as a matrix, however a spreadsheet saved it."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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
from wardrop.launchfile import flow_cells as cells

log = logging.getLogger(__name__)

MAX_BYTES = 4 * 2**20
MAX_COLUMNS = 2000
SAMPLED = 12  # cells, by which a row or a column is known to hold stations
NEEDED = ("pick", "drop", "rate")
# What may stand between the names in one cell. The first that gives only nodes is taken.
_BETWEEN = r"[;|\n]", r"[;|\n]|,\s", r"[;|\n,]", r"[;|\s]|,\s", r"[;|,\s]"


class Row(NamedTuple):
    """A flow as it is written."""

    source: str  # where, for messages
    picks: list[str]
    drops: list[str]
    an_hour: float
    name: str | None
    vehicle: str | None
    within: float | None


class Line(NamedTuple):
    number: int
    cells: list[str]  # up to the last that is filled

    def at(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def read_flow_table(path: Path, nodes: Names) -> list[Row]:
    """Raises InputError with every row's mistakes."""
    text, stations, tops = read_text(path, MAX_BYTES), _Stations(nodes), {}
    for separator in SEPARATORS:
        with suppress(InputError):  # of a wrong separator, or else met again below
            tops[separator] = list(islice(_lines(path, text, separator), HEADING_WITHIN))
    for is_list in (True, False):
        for separator, top in tops.items():
            is_heading = _heads_a_list if is_list else stations.head_a_matrix
            for number in (n for n, line in enumerate(top) if is_heading(line)):
                heading, *body = islice(_lines(path, text, separator), number, None)
                title = " ".join(cell for line in top[:number] for cell in line.cells)
                table = _Table(path, stations, title, heading, body)
                return table.as_list() if is_list else table.as_matrix()
    found = set(map(cells.column_of, cells.words(text[:1000])))
    lacking = " or ".join(column for column in NEEDED if column not in found)
    raise InputError(
        f"{path}: no row has the headings pick, drop and rate, or the stations that head a matrix"
        + f"; nothing is headed {lacking}" * bool(lacking and found - {None})
    )


def _lines(path: Path, text: str, separator: str) -> Iterator[Line]:
    for number, row in read_cells(path, text, separator):
        if (width := max(n for n, cell in enumerate(row) if cell) + 1) > MAX_COLUMNS:
            raise InputError(f"{path}, line {number}: a table may have {MAX_COLUMNS:,} columns")
        yield Line(number, row[:width])


def _heads_a_list(line: Line) -> bool:
    return set(map(cells.column_of, line.cells)).issuperset(NEEDED)


class _Stations:
    """Tells the cells that name nodes from the others."""

    def __init__(self, nodes: Names) -> None:
        self._nodes = nodes
        self._is_name = lru_cache(None)(self._look_up)

    def split(self, cell: str) -> list[str]:
        """A name may itself hold a comma or a space."""
        if self._is_name(cell):
            return [cell]
        splits = [[*filter(None, map(str.strip, re.split(way, cell)))] for way in _BETWEEN]
        return next((parts for parts in splits if all(map(self._is_name, parts))), splits[1]) or [
            ""
        ]

    def are_in(self, cell: str) -> bool:
        return bool(cell) and all(map(self._is_name, self.split(cell)))

    def fill(self, row: Iterable[str]) -> bool:
        """Whether at least half of some cells name nodes."""
        sample = [*islice((cell for cell in row if cell and not self.is_total(cell)), SAMPLED)]
        return 2 * sum(map(self.are_in, sample)) >= len(sample) > 0

    def head_a_matrix(self, line: Line) -> bool:
        heads = [cell for cell in line.cells[:SAMPLED] if not cells.column_of(cell)]
        has_rate = any(cells.is_numeric(cell) and not self.are_in(cell) for cell in heads)
        has_corner = not all(map(self.are_in, line.cells))
        return len(line.cells) > 1 and not has_rate and self.fill(heads) and has_corner

    def is_total(self, cell: str) -> bool:
        return cells.says_total(cell) and not self._is_name(cell)

    def _look_up(self, text: str) -> bool:
        if text in self._nodes.numbers:
            return True
        if re.search("[*?]", text):  # one pattern, such as "3,*", and not several
            return not re.search(r"[;|\n]|,\s|,.*[^\W\d]|[*?]\s+\S*[*?]", text)
        with suppress(InputError):
            return bool(self._nodes.spell(composed(text)))
        return False


class _Table:
    def __init__(
        self, path: Path, stations: _Stations, title: str, heading: Line, body: Sequence[Line]
    ) -> None:
        self._path, self._stations, self._title, self._heading = path, stations, title, heading
        # The headings come again where two tables were joined.
        self._body = [line for line in body if line.cells != heading.cells]

    def as_list(self) -> list[Row]:
        self._take_up_units()
        heads, stations = self._heading.cells, self._stations
        places = self._places(cells.COLUMNS, range(len(heads)))
        self._ignore(n for n in range(len(heads)) if n not in places.values())

        def read(line: Line) -> Iterator[Row]:
            cell = {column: line.at(place) for column, place in places.items()}
            is_total = any(map(stations.is_total, line.cells))
            filled = sum(text not in cells.NOTHING for text in line.cells)
            is_remark = filled <= 1 and cell["rate"] in cells.NOTHING
            if (is_total or is_remark) and not any(stations.are_in(cell[c]) for c in NEEDED[:2]):
                return
            for column in (column for column in NEEDED if not cell[column]):
                raise InputError(f"{column} is empty")
            rate = cells.read_rate(cell["rate"], heads[places["rate"]], self._title)
            ends = stations.split(cell["pick"]), stations.split(cell["drop"])
            name = cell.get("name") or None
            yield Row(self._at(line), *ends, rate, name, *self._terms(line, places))

        return self._read_all(read)

    def as_matrix(self) -> list[Row]:
        """Each row is a pick and each column a drop, unless the corner says "to" first."""
        heads, stations = self._heading.cells, self._stations
        others = [n for n, head in enumerate(heads) if not stations.are_in(head)]
        side = next((n for n in others if stations.fill(self._column(n))), others[0])
        corner = [c for c in map(cells.column_of, cells.words(heads[side])) if c in NEEDED[:2]]
        places = self._places(("vehicle", "within"), [n for n in others if n != side])
        totals = [n for n in others if stations.is_total(heads[n])]
        taken = {side, *places.values(), *totals}
        remarks = [n for n in others if not any(map(cells.is_numeric, self._column(n)))]
        self._ignore(n for n in remarks if n not in taken)
        columns = sorted(set(range(len(heads))).difference(taken, remarks))

        def read(line: Line) -> Iterator[Row]:
            if stations.is_total(label := line.at(side)):
                return
            for place in columns:
                cell, head = line.at(place), heads[place]
                if head == label and not cells.is_numeric(cell):  # the diagonal, crossed out
                    continue
                with within(column := f"column {shown(head or place + 1)}"):
                    if not (rate := cells.read_rate(cell, heads[side], self._title)):
                        continue
                    if not (label and head):
                        raise InputError("this rate has no station beside it, or none above it")
                ends = (head, label) if corner == ["drop", "pick"] else (label, head)
                picks, drops = map(stations.split, ends)
                source = f"{self._at(line)}, {column}"
                yield Row(source, picks, drops, rate, None, *self._terms(line, places))

        return self._read_all(read)

    def _take_up_units(self) -> None:
        """A row of units below the headings becomes a part of them."""
        for line in self._body[:1]:
            is_data = any(map(self._stations.are_in, line.cells))
            if not is_data and any(map(cells.has_unit, line.cells)):
                units = (line.at(n) * cells.has_unit(line.at(n)) for n in range(MAX_COLUMNS))
                heads = [
                    f"{h} {u}".strip() for h, u in zip(self._heading.cells, units, strict=False)
                ]
                if _heads_a_list(heading := self._heading._replace(cells=heads)):
                    self._heading, self._body = heading, self._body[1:]

    def _places(self, columns: Iterable[str], among: Sequence[int]) -> dict[str, int]:
        """A heading that is the column's own name goes before another word for it."""
        heads, places = self._heading.cells, dict[str, int]()
        for column in columns:
            found = [n for n in among if cells.column_of(heads[n]) == column]
            found = [n for n in found if cells.words(heads[n])[0] == column] or found
            if found[1:]:
                both = " and ".join(shown(heads[n]) for n in found[:2])
                raise InputError(f"{self._at(self._heading)}: {both} both head the {column}")
            if found:
                places[column] = found[0]
        return places

    def _terms(self, line: Line, places: Mapping[str, int]) -> tuple[str | None, float | None]:
        """The vehicle, and the seconds until an order is due."""
        vehicle, due = (places.get(column, MAX_COLUMNS) for column in ("vehicle", "within"))
        name = None if line.at(vehicle) in cells.NOTHING else line.at(vehicle)
        return name, cells.read_within(line.at(due), self._heading.at(due))

    def _read_all(self, read: Callable[[Line], Iterator[Row]]) -> list[Row]:
        rows, mistakes = list[Row](), list[str]()
        for line in self._body:
            try:
                if len(line.cells) > len(self._heading.cells):
                    raise InputError(
                        'there are more cells than headings; put a value such as "3,4" in quotes'
                    )
                rows += read(line)
            except InputError as error:
                mistakes.append(f"{self._at(line)}: {error}")
            if len(mistakes) > MAX_MISTAKES:
                break
        raise_all(mistakes)
        return rows

    def _column(self, place: int) -> Iterator[str]:
        return (line.at(place) for line in self._body)

    def _ignore(self, places: Iterable[int]) -> None:
        """A column that has no effect is named, for it may be misspelt."""
        filled = (self._heading.at(n) for n in places if any(self._column(n)))
        if names := ", ".join(map(shown, islice(filter(None, filled), 10))):
            _warn_once(f"{self._path}: these columns have no effect: {names}")

    def _at(self, line: Line) -> str:
        return f"{self._path}, line {line.number}"


@lru_cache(16)  # a sweep reads the file for each run
def _warn_once(text: str) -> None:
    log.warning("%s", text)
