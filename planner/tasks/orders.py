"""A list of orders in a CSV file, however a spreadsheet saved it."""

import csv
import io
import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from msgs.codec import checked, explain
from msgs.errors import MAX_MISTAKES, InputError, RefusedError, raise_all
from msgs.fields import Handling, Metadata, Parameters
from msgs.names import Names
from msgs.ordering import Step, SubmitTask
from planner.tasks.demand import ID_PREFIX
from planner.tasks.order_times import read_moments, read_times
from planner.tasks.task import Task
from planner.text import read_text, unguarded

log = logging.getLogger(__name__)

MAX_ORDERS = 100_000
NEEDED = ("id", "pick", "drop")
PLAYED = (*NEEDED, "priority", "robot", "time")  # in a simulation
TERMS = ("vehicle", "not_before", "due", "after", "parameters", "steps", "metadata")
COLUMNS = (*PLAYED, *TERMS)
# An export has these too. They say how a task went, and ask for nothing.
OUTCOME = ("state", "carried_by", "submitted", "assigned", "picked", "done")
OUTCOME_TOO = ("lead_seconds", "stops", "note", "late")
SEPARATORS = ",;\t|"
HEADING_WITHIN = 50  # rows

_JSON: dict[str, Any] = {
    "parameters": dict[Handling, Parameters],
    "steps": list[Step],
    "metadata": Metadata,
}

Row = dict[str, str]


class Order(NamedTuple):
    """A row, with its nodes and its robot spelt as the planner spells them."""

    line: int
    request: SubmitTask
    seconds: float  # from the start of a simulation

    @property
    def id(self) -> str:
        return self.request.id

    @property
    def pick(self) -> str:
        return self.request.pick or ""

    @property
    def drop(self) -> str:
        return self.request.drop or ""

    @property
    def priority(self) -> int:
        return self.request.priority

    @property
    def robot(self) -> str | None:
        return self.request.robot


def read_orders(path: Path, nodes: Names, robots: Names, *, timed: bool = False) -> list[Order]:
    """Raises InputError with every row's mistakes. Each order follows those that it comes after.

    A list that is `timed` is for a simulation, which plays the columns in `PLAYED`.
    """
    rows = dict(islice(_rows(path), MAX_ORDERS + 1))
    if not 0 < len(rows) <= MAX_ORDERS:
        cause = f"a list may have {MAX_ORDERS:,} orders"
        raise InputError(f"{path}: {cause if rows else 'there is no order below the headings'}")
    _leave_out_columns(path, rows.values(), PLAYED if timed else (*PLAYED[:-1], *TERMS))
    times, wrong_times = _read_all_times(path, rows)
    ids = {row["id"] for row in rows.values()}
    orders: dict[str, Order] = {}
    mistakes: list[str] = []
    for line, row in rows.items():
        try:
            request = _request(row, nodes, robots, ids)
            request.not_before, request.due = times["not_before"].get(line), times["due"].get(line)
            order = Order(line, request, times["time"].get(line, 0.0))
            if (first := orders.setdefault(order.id, order))[1:] != order[1:]:
                raise InputError(f"id {order.id!r} is on line {first.line} too, with other content")
        except (InputError, RefusedError) as error:
            mistakes += [f"{path}, line {line}: {cause}" for cause in str(error).split("\n")]
        if len(mistakes) > MAX_MISTAKES:
            break
    raise_all([*mistakes, *wrong_times])
    return _in_order(path, orders)


def _leave_out_columns(path: Path, rows: Collection[Row], used: Collection[str]) -> None:
    """A column that has no effect is named, for it may be misspelt."""
    unused = [column for column in next(iter(rows)) if column and column not in used]
    filled = (c for c in unused if c not in OUTCOME + OUTCOME_TOO and any(row[c] for row in rows))
    if names := ", ".join(repr(column[:40]) for column in islice(filled, 10)):
        log.warning("%s: these columns have no effect here: %s", path, names)
    for row in rows:
        for column in unused:
            del row[column]


def _read_all_times(
    path: Path, rows: Mapping[int, Row]
) -> tuple[dict[str, dict[int, float]], list[str]]:
    """By column and line, and the mistakes."""
    readers: dict[str, Callable[[Mapping[int, str]], dict[int, float]]] = {
        "time": read_times,
        **{column: partial(read_moments, column=column) for column in ("not_before", "due")},
    }
    times: dict[str, dict[int, float]] = {column: {} for column in readers}
    mistakes = []
    for column, read in readers.items():
        cells = {line: row[column] for line, row in rows.items() if column in row}
        cells = {line: cell for line, cell in cells.items() if cell or column == "time"}
        try:
            times[column] = read(cells) if cells else {}
        except InputError as error:
            mistakes += [f"{path}, {cause}" for cause in str(error).split("\n")]
    return times, mistakes


def _request(row: Row, nodes: Names, robots: Names, ids: Collection[str]) -> SubmitTask:
    needed = ("id",) if row.get("steps") else NEEDED
    mistakes = [f"{column} is empty" for column in needed if not row.get(column)]
    if row.get("") and not mistakes:
        raise InputError('there are more cells than headings; put a name such as "3,4" in quotes')
    readers: dict[str, Callable[[str], Any]] = {
        "pick": nodes.spell,
        "drop": nodes.spell,
        "robot": robots.spell,
        "vehicle": str,
        "priority": _priority,
        "after": partial(_after, ids),
        **{column: partial(_json, shape) for column, shape in _JSON.items() if row.get(column)},
    }
    fields: dict[str, Any] = {}
    for column, read in readers.items():
        try:
            fields |= {column: read(row[column])} if row.get(column) else {}
        except InputError as error:
            mistakes.append(f"{column}: {error}")
    if row["id"].startswith(ID_PREFIX):
        mistakes.append(f"ids that start with {ID_PREFIX!r} are for simulated tasks")
    try:
        request = checked(SubmitTask(row["id"] or "empty", **fields))
    except InputError as error:
        mistakes.append(str(error))
    if mistakes:
        raise InputError("\n".join(mistakes))
    if request.steps:
        Task.ordered_by(request, 0.0)  # which finds what is wrong with them
    return request


def _priority(cell: str) -> int:
    if digit := re.fullmatch(r"\+?0*([0-9])(?:[.,]0*)?(?:[eE]\+?0+)?", cell):
        return int(digit[1])
    raise InputError(f"it is a whole number from 0 to 9, not {cell[:20]!r}")


def _after(ids: Collection[str], cell: str) -> Any:
    if cell in ids:
        return [cell]
    if cell.startswith("["):
        return _json(list[str], cell)
    parts = [part.strip() for part in re.split("[,;|]", cell)]
    return [id for part in parts for id in ([part] if part in ids else part.split())]


def _json(shape: Any, cell: str) -> Any:
    try:
        value = msgspec.json.decode(cell, type=shape)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(explain(error)) from None
    if shape == list[Step]:  # a misspelt key must not pass for a default
        for key in {key for step in msgspec.json.decode(cell) for key in step}:
            if key not in Step.__struct_fields__:
                raise InputError(f"a step has no {key[:40]!r}")
    return value


def _in_order(path: Path, orders: dict[str, Order]) -> list[Order]:
    """As in the file, but for a row that comes after a later one."""
    earlier = {id: [*filter(orders.get, order.request.after)] for id, order in orders.items()}
    if not any(earlier.values()):
        return list(orders.values())
    try:
        sequence = list(TopologicalSorter(earlier).static_order())
    except CycleError as error:
        circle = error.args[1]
        cause = f"these come after each other in a circle: {', '.join(map(repr, circle[1:9]))}"
        raise InputError(f"{path}, line {orders[circle[0]].line}: {cause}") from None
    places: dict[str, int] = {}
    for id in sequence:
        places[id] = max([orders[id].line, *(places[other] for other in earlier[id])])
    return [orders[id] for id in sorted(sequence, key=places.__getitem__)]


def _rows(path: Path) -> Iterator[tuple[int, Row]]:
    """Each with its line. What lies beyond the last heading is under ""."""
    text = read_text(path)
    separator, headings = _headings(path, text)
    raise_all([f"{path}: two columns are headed {c}" for c in COLUMNS if headings.count(c) > 1])
    width = max(place for place, heading in enumerate(headings) if heading) + 1
    # An export has each id exactly as it was submitted, and spaces round it are a part of it.
    exact = headings.index("id") if set(OUTCOME).issubset(headings) else None
    is_below = False
    for line, cells in read_cells(path, text, separator, exact):
        is_heading = _heading(cells[0]) == headings[0] and [*map(_heading, cells)] == headings
        if is_below and not is_heading:  # they come again where two lists were joined
            padded = zip(headings, cells + [""] * len(headings), strict=False)
            yield line, dict(padded) | {"": "".join(cells[width:])}
        is_below |= is_heading


def _headings(path: Path, text: str) -> tuple[str, list[str]]:
    """With the separator by which they are found."""
    for separator in SEPARATORS:
        with suppress(InputError):  # of a wrong separator, or else met again among the rows
            for _, cells in islice(read_cells(path, text, separator), HEADING_WITHIN):
                found = list(map(_heading, cells))
                if {*found} >= {*NEEDED} or {*found} >= {"id", "steps"}:
                    return separator, found
    words = set(re.findall(r"\w+", text[:10_000].casefold()))
    lacking = " or ".join(column for column in NEEDED if column not in words)
    hint = f"; nothing is headed {lacking}" * bool(lacking and words)
    raise InputError(f"{path}: no row has the headings id, pick and drop{hint}")


def _heading(cell: str) -> str:
    return cell.strip().casefold().replace(" ", "_").replace("-", "_")


def read_cells(
    path: Path, text: str, separator: str, exact: int | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Without the spaces round them, but in the column `exact`."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=exact is None)
    try:
        for row in reader:
            cells = [unguarded(cell if n == exact else cell.strip()) for n, cell in enumerate(row)]
            if any(map(str.strip, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
