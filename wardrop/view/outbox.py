"""The webhook's file: the events that wait for the receiver, and the last one that was copied."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgs.errors import InputError, WardropError
from wardrop.follower import Place
from wardrop.view.receiver import Letter

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"WHOK")

SCHEMA = f"""
BEGIN;
CREATE TABLE letters (number INTEGER PRIMARY KEY, since REAL, id TEXT, body BLOB);
CREATE TABLE place (seq INTEGER, log TEXT, time REAL);
INSERT INTO place VALUES (NULL, NULL, NULL);
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""

_DAMAGED = "damaged; delete it, and every event that the planner has kept is sent again"
_CAUSES = {
    "SQLITE_BUSY": "in use by another view; start this one in another folder",
    "SQLITE_CORRUPT": _DAMAGED,
    "SQLITE_NOTADB": _DAMAGED,
}


class Outbox:
    """A queue on disk, so that pruning the planner's log costs a receiver that is down nothing.

    Any thread may call it. `waiting` and `oldest` can be read without waiting for the disk.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path.absolute(), threading.Lock()
        self.waiting = 0
        self.oldest: float | None = None  # since when the first letter has waited
        with self._explaining():
            self._db = sqlite3.connect(path, timeout=2, check_same_thread=False)
        try:
            with self._explaining():
                self._open()
        except WardropError:
            self._db.close()
            raise

    def place(self) -> Place:
        with self._explaining():
            return Place(*self._db.execute("SELECT * FROM place").fetchone())

    def add(self, letters: Sequence[Letter], place: Place) -> None:
        """Both or neither."""
        rows = [(time.time(), *letter) for letter in letters]
        with self._changing(durably=True):
            self._db.executemany("INSERT INTO letters VALUES (NULL, ?, ?, ?)", rows)
            values = place.seq, place.log, place.time
            self._db.execute("UPDATE place SET seq = ?, log = ?, time = ?", values)

    def first(self) -> Letter | None:
        with self._explaining():
            row = self._db.execute(
                "SELECT id, body FROM letters ORDER BY number LIMIT 1"
            ).fetchone()
            return Letter(*row) if row else None

    def drop_first(self) -> None:
        """If a power cut undoes this, the letter is only sent again."""
        with self._changing(durably=False):
            self._db.execute("DELETE FROM letters WHERE number = (SELECT min(number) FROM letters)")

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _open(self) -> None:
        db = self._db
        # The lock is kept for good: two views with one outbox would send out of order.
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        db.executescript("BEGIN EXCLUSIVE; ROLLBACK;")
        if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            db.executescript(SCHEMA)
        if db.execute("PRAGMA application_id").fetchone() != (APPLICATION_ID,):
            raise InputError(f"{self._path}: a database, but not a webhook's outbox")
        if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            raise InputError(f"{self._path}: version {version} needs a newer Wardrop")
        db.execute("PRAGMA journal_mode = WAL")
        self._count()

    def _count(self) -> None:
        ends = "SELECT number, since FROM letters ORDER BY number {} LIMIT 1"
        first, last = (self._db.execute(ends.format(way)).fetchone() for way in ("ASC", "DESC"))
        self.waiting, self.oldest = (last[0] - first[0] + 1, first[1]) if first else (0, None)

    @contextmanager
    def _changing(self, *, durably: bool) -> Iterator[None]:
        with self._explaining():
            self._db.execute(f"PRAGMA synchronous = {'FULL' if durably else 'NORMAL'}")
            with self._db:
                yield
            self._count()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            cause = _CAUSES.get(getattr(error, "sqlite_errorname", ""), error)
            raise WardropError(f"{self._path}: {cause}") from None
