"""What must outlive the planner's process, in SQLite."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import msgspec

from msgs.errors import InputError, WardropError

FORMAT_VERSION = 1
OLDEST_SQLITE = (3, 24)  # the first with ON CONFLICT
APPLICATION_ID = int.from_bytes(b"WARD")

SCHEMA = f"""
BEGIN;
CREATE TABLE entries (
    kind TEXT NOT NULL, key TEXT NOT NULL, state TEXT NOT NULL, body TEXT NOT NULL,
    UNIQUE (kind, key)
);
CREATE INDEX by_kind ON entries (kind);
CREATE INDEX by_state ON entries (kind, state);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_CAUSES = {
    "SQLITE_BUSY": "in use by another planner",
    "SQLITE_FULL": "the disk is full; nothing is lost, so make room and start the planner again",
}

Entry = TypeVar("Entry")


class Journal:
    """Entries of several kinds, each JSON under a key. Writes are durable after `commit`.

    With no path the file is a temporary one, which keeps old tasks out of memory all the same.
    """

    def __init__(self, path: Path | None = None) -> None:
        self.name = str(path or "the temporary journal")
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise WardropError(f"the journal needs SQLite 3.24+, not {sqlite3.sqlite_version}")
        with self._explaining():
            self._db = sqlite3.connect(path or "", timeout=2)
            # The lock is kept for good: two planners with one journal would release one node twice.
            self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
            self._check_or_create()
            if path:
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.execute("PRAGMA synchronous = FULL")
            self._db.executescript("BEGIN EXCLUSIVE; COMMIT;")

    def put(self, kind: str, key: str, entry: object, state: str = "") -> None:
        with self._explaining():
            self._db.execute(
                "INSERT INTO entries VALUES (?, ?, ?, ?) ON CONFLICT (kind, key) DO"
                " UPDATE SET state = excluded.state, body = excluded.body",
                (kind, key, state, msgspec.json.encode(entry).decode()),
            )

    def delete(self, kind: str, key: str) -> None:
        with self._explaining():
            self._db.execute("DELETE FROM entries WHERE kind = ? AND key = ?", (kind, key))

    def commit(self) -> None:
        with self._explaining():
            self._db.commit()

    def get(self, kind: str, key: str, shape: type[Entry]) -> Entry | None:
        return next(iter(self._select(shape, "kind = ? AND key = ?", (kind, key))), None)

    def newest(
        self, kind: str, shape: type[Entry], state: str | None = None, limit: int = -1
    ) -> list[Entry]:
        where = "kind = ? AND state = ?" if state else "kind = ?"
        values = (kind, state, limit) if state else (kind, limit)
        return self._select(shape, f"{where} ORDER BY rowid DESC LIMIT ?", values)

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

    def _check_or_create(self) -> None:
        (application,) = self._db.execute("PRAGMA application_id").fetchone()
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if not self._db.execute("SELECT 1 FROM sqlite_master").fetchone():
            self._db.executescript(SCHEMA)
        elif application != APPLICATION_ID:
            raise InputError(f"{self.name}: a database, but not a Wardrop journal")
        elif version > FORMAT_VERSION:
            raise InputError(f"{self.name}: journal version {version} needs a newer Wardrop")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, msgspec.DecodeError) as error:
            cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), error)
            raise WardropError(f"{self.name}: {cause}") from None
