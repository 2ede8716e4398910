"""Read a recording, in order or at any place, however its run ended."""

import functools
import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar, get_args

import msgspec
import zstandard
from mcap import records
from mcap.exceptions import EndOfFile, McapError
from mcap.stream_reader import MAGIC_SIZE, StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC

from msgs.codec import FromPlanner, ToPlanner, explain
from msgs.errors import InputError
from msgs.fields import Message
from sim.planning import Replan
from sim.recording.schemas import FORMAT_VERSION, Ended, Inherited, Logged, topic_of
from sim.recording.setup import Setup, restore_scenario
from sim.scenario import Scenario

log = logging.getLogger(__name__)

MAX_CHUNK_BYTES = 2**29
CHUNKS_KEPT = 8
# A place is the offset of a chunk in the file, times this, plus a message's number in the chunk.
MAX_IN_A_CHUNK = 2**20

_KINDS: list[type[Message]] = [Setup, Replan, Ended, Inherited, Logged]
_KINDS += [*get_args(ToPlanner), *get_args(FromPlanner)]
KINDS = {topic_of(kind): kind for kind in _KINDS}
_DAMAGE = (McapError, ValueError, struct.error, zstandard.ZstdError, RuntimeError, OverflowError)

Shape = TypeVar("Shape")


class Entry(NamedTuple):
    """A recorded message, still encoded. Later entries have higher places."""

    kind: type[Message]
    time: float
    data: bytes
    place: int


class _Versioned(msgspec.Struct):
    version: int


class Recording:
    """Iterate over it for its entries. Topics that this release does not know are left out."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._kinds: dict[int, type[Message] | None] = {}
        self._chunk_at = functools.lru_cache(CHUNKS_KEPT)(self._read_chunk_at)
        self._warned = False
        first = next(iter(self), None)
        if first is None or first.kind is not Setup:
            raise InputError(f"{path}: an MCAP file, but it does not begin as a Wardrop recording")
        version = self.decode(first, _Versioned).version
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: recording version {version} needs a newer Wardrop")
        self.setup = self.decode(first, Setup)

    def __iter__(self) -> Iterator[Entry]:
        with self._open() as file:
            if file.read(MAGIC_SIZE) != MCAP0_MAGIC:
                raise InputError(f"{self.path}: not an MCAP file")
            for entries in self._chunks(file):
                yield from entries

    def at(self, place: int) -> Entry:
        """An entry that an iteration has given before."""
        offset, number = divmod(place, MAX_IN_A_CHUNK)
        entries = self._chunk_at(offset)
        if number >= len(entries):
            raise InputError(f"{self.path}: has changed since it was opened")
        return entries[number]

    def decode(self, entry: Entry, shape: type[Shape]) -> Shape:
        try:
            return msgspec.json.decode(entry.data, type=shape)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            where = f"a message on {topic_of(entry.kind)}"
            raise InputError(f"{self.path}: {where}: {explain(error)}") from None

    def scenario(self) -> Scenario:
        try:
            return restore_scenario(self.setup)
        except (ValueError, LookupError, TypeError, ArithmeticError, zlib.error) as error:
            raise InputError(f"{self.path}: its setup cannot be used: {error}") from None

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            with self.path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def _read_chunk_at(self, offset: int) -> list[Entry]:
        with self._open() as file:
            file.seek(offset)
            return next(self._chunks(file), [])

    def _chunks(self, file: IO[bytes]) -> Iterator[list[Entry]]:
        """The entries of each record from here on, as far as the file is sound."""
        reader = StreamReader(
            file, skip_magic=True, emit_chunks=True, record_size_limit=MAX_CHUNK_BYTES
        )
        offset = file.tell()
        try:
            for record in reader.records:
                if isinstance(record, records.DataEnd):
                    return
                yield self._entries(_unpack(record), offset)
                offset = file.tell()
        except _DAMAGE as error:
            if not self._warned:
                fault = "cut short" if isinstance(error, EndOfFile) else "cut short or damaged"
                log.warning("%s is %s after byte %d; reading up to there", self.path, fault, offset)
            self._warned = True

    def _entries(self, unpacked: list[Any], offset: int) -> list[Entry]:
        entries: list[Entry] = []
        for record in unpacked:
            if isinstance(record, records.Channel):
                self._kinds[record.id] = KINDS.get(record.topic)
            elif isinstance(record, records.Message) and (
                kind := self._kinds.get(record.channel_id)
            ):
                place = offset * MAX_IN_A_CHUNK + len(entries)
                entries.append(Entry(kind, record.log_time / 1e9, record.data, place))
        return entries


def _unpack(record: records.McapRecord) -> list[records.McapRecord]:
    if not isinstance(record, records.Chunk):
        return [record]
    # The library trusts the size in a zstd frame over the one in the chunk.
    framed = zstandard.frame_content_size(record.data) if record.compression == "zstd" else 0
    if max(record.uncompressed_size, framed) > MAX_CHUNK_BYTES:
        raise McapError("too large a chunk")
    return breakup_chunk(record, validate_crc=True)
