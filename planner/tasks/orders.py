"""A list of orders in a CSV file, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from msgs.codec import checked
from msgs.errors import MAX_MISTAKES, InputError, raise_all
from msgs.names import Names
from msgs.operating import SubmitTask
from planner.tasks.demand import ID_PREFIX
from planner.tasks.order_times import read_times
from planner.text import read_text, unguarded

MAX_ORDERS = 100_000
NEEDED = ("id", "pick", "drop")
COLUMNS = (*NEEDED, "priority", "robot", "time")
SEPARATORS = ",;\t|"
HEADING_WITHIN = 50  # rows


class Order(NamedTuple):
    """A row, with its nodes and its robot spelt as the planner spells them."""

    line: int
    id: str
    pick: str
    drop: str
    priority: int
    robot: str | None
    seconds: float  # from the start of a simulation


def read_orders(path: Path, nodes: Names, robots: Names, *, timed: bool = False) -> list[Order]:
    """Raises InputError with every row's mistakes. The column `time` is read only if `timed`."""
    rows = dict(islice(_rows(path), MAX_ORDERS + 1))
    if not 0 < len(rows) <= MAX_ORDERS:
        cause = f"a list may have {MAX_ORDERS:,} orders"
        raise InputError(f"{path}: {cause if rows else 'there is no order below the headings'}")
    cells = {line: row["time"] for line, row in rows.items() if timed and "time" in row}
    orders: dict[str, Order] = {}
    mistakes: list[str] = []
    try:
        times, wrong_times = read_times(cells) if cells else {}, []
    except InputError as error:
        times, wrong_times = {}, [f"{path}, {cause}" for cause in str(error).split("\n")]
    for line, row in rows.items():
        try:
            order = _order(line, row, nodes, robots, times.get(line, 0.0))
            if (first := orders.setdefault(order.id, order))[1:] != order[1:]:
                raise InputError(f"id {order.id!r} is on line {first.line} too, with other content")
        except InputError as error:
            mistakes += [f"{path}, line {line}: {cause}" for cause in str(error).split("\n")]
        if len(mistakes) > MAX_MISTAKES:
            break
    raise_all([*mistakes, *wrong_times])
    return list(orders.values())


def _order(line: int, row: dict[str, str], nodes: Names, robots: Names, seconds: float) -> Order:
    mistakes = [f"{column} is empty" for column in NEEDED if not row[column]]
    if row.get("") and not mistakes:
        raise InputError('there are more cells than headings; put a name such as "3,4" in quotes')
    for column, names in (("pick", nodes), ("drop", nodes), ("robot", robots)):
        try:
            row[column] = names.spell(row[column]) if row.get(column) else ""
        except InputError as error:
            mistakes.append(f"{column}: {error}")
    priority = re.fullmatch(r"\+?0*([0-9])(?:[.,]0*)?(?:[eE]\+?0+)?", row.get("priority") or "0")
    if not priority:
        mistakes.append(f"priority is a whole number from 0 to 9, not {row['priority'][:20]!r}")
    if row["id"].startswith(ID_PREFIX):
        mistakes.append(f"ids that start with {ID_PREFIX!r} are for simulated tasks")
    try:
        checked(SubmitTask(row["id"] or "empty"))
    except InputError as error:
        mistakes.append(str(error))
    if mistakes or not priority:
        raise InputError("\n".join(mistakes))
    ends = row["pick"], row["drop"]
    return Order(line, row["id"], *ends, int(priority[1]), row["robot"] or None, seconds)


def _rows(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each with its line. What lies beyond the last heading is under ""."""
    text = read_text(path)
    for separator in SEPARATORS:
        rows = _cells(path, text, separator)
        with suppress(InputError):  # of a wrong separator, or else met again below
            headings = next(
                (
                    found
                    for _, (_, cells) in zip(range(HEADING_WITHIN), rows, strict=False)
                    if set(found := [cell.casefold() for cell in cells]).issuperset(NEEDED)
                ),
                None,
            )
            if headings:
                break
    else:
        words = set(re.findall(r"\w+", text[:10_000].casefold()))
        lacking = " or ".join(column for column in NEEDED if column not in words)
        hint = f"; nothing is headed {lacking}" * bool(lacking and words)
        raise InputError(f"{path}: no row has the headings id, pick and drop{hint}")
    raise_all([f"{path}: two columns are headed {c}" for c in COLUMNS if headings.count(c) > 1])
    width = max(place for place, heading in enumerate(headings) if heading) + 1
    for line, cells in rows:
        if [cell.casefold() for cell in cells] != headings:  # as where two lists were joined
            padded = zip(headings, cells + [""] * len(headings), strict=False)
            yield line, {h: c for h, c in padded if h in COLUMNS} | {"": "".join(cells[width:])}


def _cells(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [unguarded(cell.strip()) for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
