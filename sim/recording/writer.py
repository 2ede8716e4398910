"""Write a recording that is a whole MCAP file after every flush."""

# mypy: disable-error-code="no-untyped-call"

import contextlib
import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Self, cast

import msgspec
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from msgs.driving import Hello
from msgs.errors import InputError
from msgs.events import ENDS, Event
from msgs.fields import Message
from msgs.watching import Status
from planner.config import PlannerConfig
from planner.tasks.task import Task
from sim.recording import scene
from sim.recording.schemas import PROFILE, Ended, Inherited, Logged, recorded_schema, topic_of
from sim.recording.setup import Setup, describe_setup

log = logging.getLogger(__name__)

FLUSH_SECONDS = 1.0
FLUSH_BYTES = 2**20


class Recorder:
    """A planner node's tap. The file is made on entry, and never over another."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self._path = path
        self._setup = setup
        self._channels: dict[str, int] = {}
        self._notes: list[Message] = []  # written with the next message, which brings the time
        self._encode = msgspec.json.Encoder().encode
        self._next_flush = 0.0
        self._failed = False

    def __enter__(self) -> Self:
        try:
            self._file = _SealedFile(self._path)
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None
        self._writer = Writer(cast(IO[bytes], self._file))
        self._writer.start(PROFILE)
        self._notes, notes = [], self._notes
        self(self._setup, 0.0 if self._setup.simulated_time else time.time())
        self._notes = notes
        return self

    def __call__(self, message: Message, now: float) -> None:
        if self._failed:
            return
        nanoseconds = round(now * 1e9)
        for each in (*self._notes, message):
            self._write(each, nanoseconds)
        self._notes.clear()
        if time.monotonic() >= self._next_flush or len(self._file.unwritten) > FLUSH_BYTES:
            self._next_flush = time.monotonic() + FLUSH_SECONDS
            try:
                self._writer.flush()
            except OSError as error:
                self._give_up(error)

    def note_event(self, event: Event) -> None:
        if not self._failed:
            self._notes.append(Logged(event))
            if event.snapshot and event.kind in ENDS:
                self._notes.append(Ended(event.snapshot))

    def note_tasks(self, tasks: Iterable[Task]) -> None:
        """Those that are open at the start, and so may never have an event."""
        oldest_first = sorted(tasks, key=lambda task: task.submitted)
        self._notes += [Inherited(task.described(task.note)) for task in oldest_first]

    def note_reload(self, config: PlannerConfig, run: str) -> None:
        if not self._failed:
            self._notes.append(describe_setup(config, run))

    def __exit__(self, *_: object) -> None:
        try:
            if not self._failed:
                self._writer.finish()
                self._file.flush(ending=b"")
        except OSError as error:
            self._give_up(error)
        finally:
            self._file.close()

    def _write(self, message: Message, nanoseconds: int) -> None:
        self._add(topic_of(type(message)), message, nanoseconds)
        if isinstance(message, Setup):
            self._scenery = scene.Scenery(message.layout, reserves=message.settings.clock == "wall")
            self._add(scene.FLOOR_TOPIC, self._scenery.floor(nanoseconds), nanoseconds)
        elif isinstance(message, Hello):
            self._scenery.footprints.meet(message)
        elif isinstance(message, Status):
            self._add(scene.ROBOTS_TOPIC, self._scenery.robots(message, nanoseconds), nanoseconds)

    def _add(self, topic: str, message: msgspec.Struct, nanoseconds: int) -> None:
        if topic not in self._channels:
            kind = type(message)
            name = scene.SCHEMA_NAME if kind is scene.SceneUpdate else f"{PROFILE}.{kind.__name__}"
            text = self._encode(recorded_schema(kind))
            schema = self._writer.register_schema(name, "jsonschema", text)
            self._channels[topic] = self._writer.register_channel(topic, "json", schema)
        data = self._encode(message)
        self._writer.add_message(self._channels[topic], nanoseconds, data, nanoseconds)

    def _give_up(self, error: OSError) -> None:
        """A full disk must not stop a fleet."""
        log.warning("%s: %s; the recording ends here", self._path, error.strerror)
        self._failed = True
        with contextlib.suppress(OSError):
            self._file.take_back()


def _bare_ending() -> bytes:
    """The end of an MCAP file that has no index."""
    records = RecordBuilder()
    DataEnd(data_section_crc=0).write(records)
    Footer(summary_start=0, summary_offset_start=0, summary_crc=0).write(records)
    return bytes(records.end() + MCAP0_MAGIC)


_BARE_ENDING = _bare_ending()


class _SealedFile:
    """Each flush writes an ending after the data, and the next flush writes over it."""

    def __init__(self, path: Path) -> None:
        self.unwritten = bytearray()
        self._file = path.open("xb", buffering=0)
        self._written = 0

    def write(self, data: bytes) -> None:
        self.unwritten += data

    def tell(self) -> int:
        return self._written + len(self.unwritten)

    def flush(self, ending: bytes = _BARE_ENDING) -> None:
        self._file.seek(self._written)
        rest = memoryview(self.unwritten + ending)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._written = self.tell()
        self.unwritten.clear()

    def take_back(self) -> None:
        """Undo a flush that failed halfway."""
        self.unwritten.clear()
        self._file.truncate(self._written)
        self.flush()

    def close(self) -> None:
        self._file.close()
