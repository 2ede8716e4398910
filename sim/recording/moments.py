"""The statuses of a recording that show its run from start to end."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from msgspec import Struct

from msgs.errors import InputError
from msgs.watching import Status
from sim.recording.reader import Entry, Recording


class Moment(NamedTuple):
    """A status, and the steps that the robots had taken by then."""

    step: float
    entry: Entry


class _Stepped(Struct):
    step: float


def moments(recording: Recording, entries: Iterable[Entry]) -> Iterator[Moment]:
    """The first status of each step, and the last of all. Steps rise strictly.

    In lockstep the first status of a step comes after its replan and before its moves.
    """
    moves_to_come = recording.setup.settings.clock == "lockstep"
    step, last, ending = 0.0, -1.0, None
    for entry in entries:
        if entry.kind is Status:
            before, step = step, recording.decode(entry, _Stepped).step
            ending = Moment(step, entry)
            if step > before and step - moves_to_come > last:
                last, ending = step - moves_to_come, None
                yield Moment(last, entry)
    if ending and ending.step > last:
        yield ending
    elif last < 0:
        raise InputError(f"{recording.path}: the run ended before its first status")
