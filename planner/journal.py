"""What must outlive the planner's process, in SQLite."""

import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from msgs.errors import InputError, RefusedError, WardropError

FORMAT_VERSION = 3
OLDEST_SQLITE = (3, 24)  # the first with ON CONFLICT
APPLICATION_ID = int.from_bytes(b"WARD")

_SEAL = "checksum"  # the kind of the one entry that holds it

_EVENTS = (
    "CREATE TABLE events (seq INTEGER PRIMARY KEY, task TEXT, robot TEXT, body TEXT NOT NULL)",
    "CREATE INDEX by_task ON events (task) WHERE task IS NOT NULL",
    "CREATE INDEX by_robot ON events (robot) WHERE robot IS NOT NULL",
)

SCHEMA = f"""
BEGIN;
CREATE TABLE entries (
    kind TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL, body TEXT NOT NULL,
    UNIQUE (kind, key)
);
CREATE INDEX by_kind ON entries (kind);
CREATE INDEX by_state ON entries (kind, state);
{";".join(_EVENTS)};
INSERT INTO entries VALUES ('{_SEAL}', '', '', '0');
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_PUT = (
    "INSERT INTO entries VALUES (?, ?, ?, ?) ON CONFLICT (kind, key) DO"
    " UPDATE SET state = excluded.state, body = excluded.body"
)

_DAMAGED = (
    "not whole: it was cut short, edited, or copied in mid-write; use the original or a backup"
)
_CAUSES = {
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_BUSY": "in use by another planner",
    "SQLITE_FULL": "the disk is full; nothing is lost, so make room and start the planner again",
}

Entry = TypeVar("Entry")


class Journal:
    """Entries of several kinds, each JSON under a key, and numbered events. Durable after `commit`.

    All that is committed is in the one file, with a checksum of it, so a copy is whole or refused.
    With no path the file is a temporary one, which keeps old tasks out of memory all the same.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.name, self._path = str(path or "the temporary journal"), path
        self.warnings: list[str] = []
        self._checksum = 0
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise WardropError(f"the journal needs SQLite 3.24+, not {sqlite3.sqlite_version}")
        is_new = path is None or not os.path.lexists(path)
        had_log = os.path.lexists(f"{path}-wal")
        with self._explaining():
            self._db = sqlite3.connect(path or "", timeout=2)
        try:
            with self._explaining():
                self._open(is_new, had_log)
        except WardropError:
            self._db.close()
            if path and is_new and path.exists() and not path.stat().st_size:
                path.unlink()
            raise

    def put(self, kind: str, key: str, entry: object, state: str = "") -> None:
        row = kind, key, state, msgspec.json.encode(entry).decode()
        with self._explaining():
            self._checksum += _digest([row]) - self._digest_of(kind, key)
            self._db.execute(_PUT, row)

    def delete(self, kind: str, key: str) -> None:
        with self._explaining():
            self._checksum -= self._digest_of(kind, key)
            self._db.execute("DELETE FROM entries WHERE kind = ? AND key = ?", (kind, key))

    def add_event(self, seq: int, task: str | None, robot: str | None, event: object) -> None:
        row = seq, task, robot, msgspec.json.encode(event).decode()
        with self._explaining():
            self._checksum += _digest([row])
            self._db.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)

    def delete_events(self, last: int) -> None:
        with self._explaining():
            self._checksum -= _digest(
                self._db.execute("SELECT * FROM events WHERE seq <= ?", (last,))
            )
            self._db.execute("DELETE FROM events WHERE seq <= ?", (last,))

    def events(
        self,
        after: int,
        before: int | None = None,
        task: str | None = None,
        robot: str | None = None,
        *,
        backwards: bool = False,
    ) -> Iterator[tuple[int, str]]:
        """Each one's number and JSON, read as they are needed."""
        wishes = {"seq > ?": after, "seq < ?": before, "task = ?": task, "robot = ?": robot}
        given = {where: value for where, value in wishes.items() if value is not None}
        query = f"SELECT seq, body FROM events WHERE {' AND '.join(given)} ORDER BY seq"
        with self._explaining():
            yield from self._db.execute(query + " DESC" * backwards, tuple(given.values()))

    def last_event(self) -> int:
        return next(self.events(0, backwards=True), (0, ""))[0]

    def commit(self) -> None:
        with self._explaining():
            if self._db.in_transaction:
                self._db.execute(_PUT, (_SEAL, "", "", str(self._checksum)))
                self._db.commit()

    def back_up(self, label: str) -> Path:
        """Copy what is committed to a file beside the journal. A failure costs only the copy."""
        if self._path is None:
            raise RefusedError("conflict", "this planner keeps no journal")
        target = Path(f"{self._path}.{label}.backup").absolute()
        partial = Path(f"{target}.partial")
        try:
            partial.unlink(missing_ok=True)
            with closing(sqlite3.connect(partial)) as copy:
                self._db.backup(copy)
            return partial.replace(target)
        except (sqlite3.Error, OSError) as error:
            with suppress(OSError):
                partial.unlink()
            raise RefusedError("full", f"{target} cannot be written: {error}") from None

    def get(self, kind: str, key: str, shape: type[Entry]) -> Entry | None:
        return next(iter(self._select(shape, "kind = ? AND key = ?", (kind, key))), None)

    def newest(
        self,
        kind: str,
        shape: type[Entry],
        state: str | None = None,
        limit: int = -1,
        before: str | None = None,
    ) -> list[Entry]:
        """`before` is the key of an entry: only older ones count."""
        where, values = "kind = ?", [kind]
        if state:
            where, values = f"{where} AND state = ?", [*values, state]
        if before:
            where += " AND rowid < (SELECT rowid FROM entries WHERE kind = ? AND key = ?)"
            values += [kind, before]
        return self._select(shape, f"{where} ORDER BY rowid DESC LIMIT ?", [*values, limit])

    def oldest(self, kind: str, shape: type[Entry]) -> Iterator[Entry]:
        """Read as they are needed."""
        with self._explaining():
            query = "SELECT body FROM entries WHERE kind = ? ORDER BY rowid"
            for (body,) in self._db.execute(query, (kind,)):
                yield msgspec.json.decode(body, type=shape)

    def count_by_state(self, kind: str) -> dict[str, int]:
        with self._explaining():
            query = "SELECT state, count(*) FROM entries WHERE kind = ? GROUP BY state"
            return dict(self._db.execute(query, (kind,)))

    def close(self) -> None:
        self._db.close()

    def _select(self, shape: type[Entry], where: str, values: Iterable[object]) -> list[Entry]:
        with self._explaining():
            rows = self._db.execute(f"SELECT body FROM entries WHERE {where}", tuple(values))
            return [msgspec.json.decode(body, type=shape) for (body,) in rows]

    def _digest_of(self, kind: str, key: str) -> int:
        query = "SELECT * FROM entries WHERE kind = ? AND key = ?"
        return _digest(self._db.execute(query, (kind, key))) if self._path else 0

    def _open(self, is_new: bool, had_log: bool) -> None:
        db = self._db
        # The lock is kept for good: two planners with one journal would release one node twice.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.executescript("BEGIN EXCLUSIVE; ROLLBACK;")
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            if not is_new:
                raise InputError(
                    f"{self.name}: empty, as a failed copy is; delete it to start anew"
                )
            db.executescript(SCHEMA)
        (application,) = db.execute("PRAGMA application_id").fetchone()
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if application != APPLICATION_ID:
            raise InputError(f"{self.name}: a database, but not a Wardrop journal")
        if version > FORMAT_VERSION:
            raise InputError(f"{self.name}: journal version {version} needs a newer Wardrop")
        self._checksum = _digest(db.execute("SELECT * FROM entries WHERE kind != ?", (_SEAL,)))
        if version >= 3:
            self._checksum += _digest(db.execute("SELECT * FROM events"))
        is_sealed = version == 1 or self.get(_SEAL, "", int) == self._checksum
        if not is_sealed or db.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise InputError(f"{self.name}: {_DAMAGED}")
        if version == 1 and not had_log:
            self.warnings.append(
                f"{self.name} is of version 1, and has no file {self.name}-wal beside it. If its"
                " planner was killed, the newest tasks were in that file, and are missing here."
            )
        if self._path:
            db.execute("PRAGMA journal_mode = DELETE")  # a write-ahead log would be a second file
            db.execute("PRAGMA synchronous = FULL")
        if version < FORMAT_VERSION:
            self._upgrade(version)

    def _upgrade(self, version: int) -> None:
        """Version 2 had no events. Version 1 also had stops for steps, and no checksum."""
        self._db.execute("BEGIN")
        self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        for statement in _EVENTS:
            self._db.execute(statement)
        for task in self.newest("task", dict[str, Any]) if version == 1 else ():
            parameters, done = task.pop("parameters", {}), task.pop("stops_done")
            task["steps"] = [
                {"kind": kind, "node": node}
                | ({"parameters": parameters[kind]} if kind in parameters else {})
                for kind, node in task.pop("stops")
            ]
            task |= {"steps_done": done, "released": task.pop("stop_released")}
            self.put("task", task["id"], task | {"failures": task["turn"] - done}, task["state"])
        self.commit()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, msgspec.DecodeError) as error:
            cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), error)
            raise WardropError(f"{self.name}: {cause}") from None


def _digest(rows: Iterable[tuple[object, ...]]) -> int:
    return sum(zlib.crc32("\0".join(map(str, row)).encode()) for row in rows)
