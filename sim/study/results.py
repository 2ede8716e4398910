"""A study's results on disk: a CSV file with a row for each finished run."""

import csv
import fcntl
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from msgs.codec import explain
from msgs.errors import InputError
from planner.text import explaining, read_text, unguarded, write_csv
from sim.study.runs import Result, Run

FORMAT_VERSION = 1
RUNS_FILE = "runs.csv"
IN_JSON = ("flows", "types", "losses", "held_up", "headroom")
MAX_CELL = 2**22

Row = tuple[dict[str, str], Result]  # its cells, and the result in them


class Results:
    """The finished runs of a study. Earlier ones are taken up if all are runs of this study."""

    def __init__(self, folder: Path, runs: Sequence[Run]) -> None:
        self.path = folder / RUNS_FILE
        self._runs = list(runs)
        stored = read_rows(self.path)
        self._known = {row["fingerprint"]: result for row, result in stored}
        self._heedless = _heedless_runs(stored, runs)
        if foreign := self._known.keys() - set(map(self._key, runs)):
            raise InputError(
                f"{self.path}: holds another study's results: {len(foreign)} of its runs have"
                " another map, value, seed or version of Wardrop. Choose another folder with --out"
            )

    def missing(self, runs: Sequence[Run] | None = None) -> list[Run]:
        """All go seed by seed, so that an unfinished study has something on every point."""
        asked = sorted(self._runs, key=lambda run: run.scenario.seed) if runs is None else runs
        return [run for run in asked if not self._serves(run)]

    def finished(self, runs: Sequence[Run] | None = None) -> list[tuple[Run, Result]]:
        asked = self._runs if runs is None else runs
        return [(run, self.of(run)) for run in asked if self._key(run) in self._known]

    def of(self, run: Run) -> Result:
        return self._known[self._key(run)]

    def cautions(self) -> list[str]:
        """About the runs that an earlier release made in a way that is now known to be wrong."""
        inert = sum(run.in_seconds and run.first_fingerprint in self._known for run in self._runs)
        faults = {
            "robots neither accelerated nor turned": inert,
            "orders and added robots paid no heed to the types": len(self._heedless),
        }
        return [
            f"In {count} of the runs {fault}, since an earlier release made them."
            for fault, count in faults.items()
            if count
        ]

    def add(self, run: Run, result: Result) -> None:
        self._known[run.fingerprint] = result
        self.save()

    def save(self) -> None:
        write_csv(self.path, [_row(run, found, self._key(run)) for run, found in self.finished()])

    def _serves(self, run: Run) -> bool:
        """A run that was stopped serves only a search that would stop it too."""
        if not (found := self._known.get(self._key(run))):
            return False
        asks_as_much = run.may_stop and (run.need or 0) >= (found.short_of or 0)
        return found.stopped_seconds is None or asks_as_much

    def _key(self, run: Run) -> str:
        earlier = run.first_fingerprint, run.second_fingerprint, self._heedless.get(run.fingerprint)
        return next((key for key in earlier if key and key in self._known), run.fingerprint)


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other sweeps out of it."""
    with explaining(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: in use by another sweep") from None
        except OSError:
            pass  # some network file systems lock no folder
        yield
    finally:
        os.close(lock)


def stored_fleets(folder: Path, columns: Sequence[str]) -> list[tuple[int, ...]]:
    """The fleets that the folder has runs of, as the numbers in these columns."""
    rows = read_rows(folder / RUNS_FILE)
    fleets = ([row.get(column) or "" for column in columns] for row, _ in rows)
    return sorted({tuple(map(int, cells)) for cells in fleets if all(map(str.isdecimal, cells))})


def read_rows(path: Path) -> list[Row]:
    """A study that has not begun has no file, and so no rows."""
    if not path.exists():
        return []
    csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL))
    rows = csv.DictReader(io.StringIO(read_text(path)), restkey="")
    try:
        if not {"format", "fingerprint"} <= set(rows.fieldnames or ()):
            raise InputError("not the results of a sweep")
        return [(row, _result(row)) for row in rows]
    except (InputError, msgspec.DecodeError, RecursionError, csv.Error) as error:
        raise InputError(f"{path}, line {max(rows.line_num, 1)}: {explain(error)}") from None


def _heedless_runs(rows: Sequence[Row], runs: Sequence[Run]) -> dict[str, str]:
    """For runs on lanes that are kept for types, the fingerprints of an earlier release's rows.

    It drew other orders and robots for them, so only their values and seeds tell them.
    """
    own = {key for run in runs for key in (run.first_fingerprint, run.second_fingerprint)}
    columns = [*_inputs(runs[0])] if runs else []
    stored = {
        tuple(unguarded(row.get(column) or "") for column in columns): row["fingerprint"]
        for row, result in rows
        if result.late_tasks is None and row["fingerprint"] not in own
    }
    asked = ((run, tuple(map(str, _inputs(run).values()))) for run in runs)
    return {
        run.fingerprint: stored[cells]
        for run, cells in asked
        if cells in stored and run.scenario.warehouse.rules(None).closed
    }


def _inputs(run: Run) -> dict[str, object]:
    return {**run.point, "steps": round(run.steps, 6), "seed": run.scenario.seed}


def _row(run: Run, result: Result, fingerprint: str) -> dict[str, object]:
    seconds = result.stopped_seconds or run.steps * run.step_seconds
    per_hour = round(3600 * result.deliveries / seconds, 1)
    derived = {"seconds": round(seconds, 3), "deliveries_per_hour": per_hour}
    identity = {"fingerprint": fingerprint, "format": FORMAT_VERSION}
    figures = msgspec.structs.asdict(result)
    parts = {column: figures.pop(column) for column in IN_JSON}
    texts = {column: msgspec.json.encode(p).decode() if p else None for column, p in parts.items()}
    return _inputs(run) | figures | derived | texts | identity


def _result(row: dict[str, str]) -> Result:
    if not row["format"]:
        raise InputError("the row is cut short; delete it, and its run is made again")
    if msgspec.convert(row["format"], int, strict=False) > FORMAT_VERSION:
        raise InputError(f"results version {row['format']} needs a newer Wardrop")
    cells: dict[str, Any] = {column: cell for column, cell in row.items() if cell}
    if place := cells.get("bottleneck_at"):
        cells["bottleneck_at"] = unguarded(place)
    cells |= {c: msgspec.json.decode(unguarded(cells[c])) for c in IN_JSON if c in cells}
    return msgspec.convert(cells, Result, strict=False)
