"""The columns of times in a list of orders, as spreadsheets write times."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial

from msgs.errors import InputError

DATE = "2030-01-31 06:30:00"
EXAMPLES = f"seconds, 06:30:00 or {DATE}"
AMBIGUOUS = f"could have its day or its month first; write it as {DATE}"

_SECONDS = re.compile(r"[0-9]{1,9}(\.[0-9]+|,[0-9]{1,2})?([eE]\+?0?[0-8])?")
# Simulated time, or seconds since 1970. Eight digits are a date.
_TIMESTAMP = re.compile(r"([0-9]{1,7}|[0-9]{10,11})([.,][0-9]+)?")
_ORDERS = "ymd", "dmy", "mdy"
_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?(?:\s*([AaPp])[Mm])?")
_DATE = re.compile(r"(?P<a>[0-9]+)[./-](?P<b>[0-9]+)[./-](?P<c>[0-9]+)(?:,?\s+(?P<clock>.+))?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}\.[0-9]{3}")


def read_times(cells: Mapping[int, str]) -> dict[int, float]:
    """From each line's cell to its seconds from the start. One way of writing must fit them all."""
    readings = {form: _read_all(cells, read) for form, read in _FORMS.items()}
    whole = {form: times for form, times in readings.items() if len(times) == len(cells)}
    if not whole:
        raise InputError(_misfit(cells, max(readings.values(), key=len), readings))
    if "seconds" in whole:
        _check_seconds(cells, whole["seconds"])
        return whole["seconds"]
    first, *others = map(_from_the_earliest, whole.values())
    if any(times != first for times in others):
        line = next(line for line in cells if any(times[line] != first[line] for times in others))
        raise InputError(f"line {line}: time {cells[line]!r} {AMBIGUOUS}")
    return first


def read_moments(cells: Mapping[int, str], column: str) -> dict[int, float]:
    """From each line's cell to its seconds since 1970. A date with no zone is in local time."""
    numbers = _read_all(cells, _timestamp)
    if numbers:
        _check_seconds({line: cells[line] for line in numbers}, numbers, column)
    plain = _read_all(cells, partial(_iso_date, zone=None)) | numbers
    rest = {line: cell for line, cell in cells.items() if line not in plain}
    readings = [_read_all(rest, partial(_date, order, zone=None)) for order in _ORDERS]
    if not (whole := [times for times in readings if len(times) == len(rest)]):
        most = max(readings, key=len)
        cause = f"{column} is a date and time such as {DATE}, not"
        wrong = (f"line {n}: {cause} {rest[n][:40]!r}" for n in rest if n not in most)
        raise InputError("\n".join(wrong))
    first, *others = whole
    for line in rest:
        if any(times[line] != first[line] for times in others):
            raise InputError(f"line {line}: {column} {rest[line]!r} {AMBIGUOUS}")
    early = (line for line, seconds in (plain | first).items() if not 0 <= seconds <= 1e11)
    if line := next(early, 0):
        raise InputError(f"line {line}: {column} {cells[line]!r} is too long ago, or too far off")
    return plain | first


def _read_all(cells: Mapping[int, str], read: Callable[[str], float]) -> dict[int, float]:
    times = {}
    for line, cell in cells.items():
        with suppress(ValueError, OverflowError, OSError):
            times[line] = read(cell)
    return times


def _from_the_earliest(times: dict[int, float]) -> dict[int, float]:
    start = min(times.values())
    return {line: seconds - start for line, seconds in times.items()}


def _misfit(
    cells: Mapping[int, str], most: dict[int, float], readings: dict[str, dict[int, float]]
) -> str:
    def cause(line: int) -> str:
        if any(line in times for times in readings.values()):
            return f"mixes {cells[line]!r} with {cells[min(most)]!r}; write all times alike"
        return f"is {EXAMPLES}, not {cells[line][:40]!r}"

    return "\n".join(f"line {line}: time {cause(line)}" for line in cells if line not in most)


def _check_seconds(cells: Mapping[int, str], times: dict[int, float], column: str = "time") -> None:
    first, last = min(times.values()), max(times.values())
    # Shares of a day, or a year's dates in this century as days since 1900.
    if 0 < first <= last < 1 or (36_526 <= first < 73_051 and last - first < 366):
        cause = "seems to count a spreadsheet's days; format it as a date"
        raise InputError(f"line {min(cells)}: {column} {cause}")
    dotted = [line for line, cell in cells.items() if "." in cell]
    if dotted and len(dotted) < len(cells) and all(_GROUPED.fullmatch(cells[n]) for n in dotted):
        cause = "could be thousands or a fraction; leave out the point, or add a decimal"
        raise InputError(f"line {dotted[0]}: {column} {cells[dotted[0]]!r} {cause}")


def _fit(pattern: re.Pattern[str], text: str) -> re.Match[str]:
    if not (match := pattern.fullmatch(text)):
        raise ValueError(text)
    return match


def _seconds(text: str) -> float:
    return float(_fit(_SECONDS, text)[0].replace(",", "."))


def _timestamp(text: str) -> float:
    return float(_fit(_TIMESTAMP, text)[0].replace(",", "."))


def _time_of_day(text: str) -> float:
    hours, minutes, seconds, half = _fit(_CLOCK, text).groups()
    hour = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    return 3600 * hour + 60 * int(minutes) + float(seconds or 0)


def _iso_date(text: str, zone: tzinfo | None = UTC) -> float:
    moment = datetime.fromisoformat(text)
    return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()


def _date(order: str, text: str, zone: tzinfo | None = UTC) -> float:
    match = _fit(_DATE, text)
    parts = dict(zip(order, match.group("a", "b", "c"), strict=True))
    if len(parts["y"]) not in ((4,) if order == "ymd" else (2, 4)):
        raise ValueError(text)
    if order == "mdy" and "." in text[:3]:  # with points the day comes first
        raise ValueError(text)
    year = int(parts["y"]) + 2000 * (len(parts["y"]) == 2)
    day = datetime(year, int(parts["m"]), int(parts["d"]), tzinfo=zone)
    return (day + timedelta(seconds=_time_of_day(match["clock"] or "0:00"))).timestamp()


_FORMS: dict[str, Callable[[str], float]] = {
    "seconds": _seconds,
    "time of day": _time_of_day,
    "ISO": _iso_date,
    **{order: partial(_date, order) for order in _ORDERS},
}
