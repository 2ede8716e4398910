"""A list of orders in a CSV file, however a spreadsheet saved it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from msgs.codec import checked
from msgs.errors import InputError, raise_all
from msgs.names import Names
from msgs.operating import SubmitTask
from planner.tasks.demand import ID_PREFIX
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
    orders: dict[str, Order] = {}
    mistakes: list[str] = []
    kinds_of_time = set()
    for line, row in _rows(path):
        try:
            kind, seconds = _time(row["time"]) if timed and "time" in row else ("seconds", 0.0)
            kinds_of_time.add(kind)
            order = _order(line, row, nodes, robots, seconds)
            if (first := orders.setdefault(order.id, order))[1:] != order[1:]:
                raise InputError(f"id {order.id!r} is on line {first.line} too, with other content")
        except InputError as error:
            mistakes += [f"{path}, line {line}: {cause}" for cause in str(error).split("\n")]
        if len(orders) > MAX_ORDERS or len(mistakes) > 100:
            raise_all(mistakes or [f"{path}: a list may have {MAX_ORDERS:,} orders"])
    if len(kinds_of_time) > 1:
        mistakes.append(f"{path}: time mixes {' and '.join(sorted(kinds_of_time))}")
    raise_all(mistakes or [f"{path}: there is no order below the headings"] * (not orders))
    times = [order.seconds for order in orders.values()]
    if "seconds" in kinds_of_time and _are_days(min(times), max(times)):
        raise InputError(f"{path}: time seems to count a spreadsheet's days; format it as a date")
    start = 0.0 if "seconds" in kinds_of_time else min(times)
    return [order._replace(seconds=order.seconds - start) for order in orders.values()]


def _order(line: int, row: dict[str, str], nodes: Names, robots: Names, seconds: float) -> Order:
    mistakes = [f"{column} is empty" for column in NEEDED if not row[column]]
    if row.get("") and not mistakes:
        raise InputError('there are more cells than headings; put a name such as "3,4" in quotes')
    for column, names in (("pick", nodes), ("drop", nodes), ("robot", robots)):
        try:
            row[column] = names.spell(row[column]) if row.get(column) else ""
        except InputError as error:
            mistakes.append(f"{column}: {error}")
    priority = re.fullmatch(r"\+?0*([0-9])(?:[.,]0*)?", row.get("priority") or "0")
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


def _time(text: str) -> tuple[str, float]:
    if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+|,[0-9]{1,2})?", text):
        return "seconds", float(text.replace(",", "."))
    if clock := re.fullmatch(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?", text):
        return "times of day", 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0)
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        return "dates", moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    raise InputError(f"time is seconds, 06:30:00 or 2030-01-31 06:30:00, not {text[:40]!r}")


def _are_days(first: float, last: float) -> bool:
    """Shares of a day, or a year's dates in this century as days since 1900."""
    return 0 < first <= last < 1 or (36_526 <= first < 73_051 and last - first < 366)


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
        raise InputError(f"{path}: no row has the headings id, pick and drop")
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
