"""Scenes from a recording, at any step."""

import bisect
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

from msgspec import Struct, structs

from msgs.driving import Policy
from msgs.operating import Status, Traffic
from sim.recording.moments import moments
from sim.recording.reader import Entry, Recording
from wardrop.view.scene import Scene, Wish, outlook_of

Kind = TypeVar("Kind")


class _Addressed(Struct):
    robot: str


class Playback:
    """A `Source` that keeps only the places of messages in memory. Each page has its own step."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        layout = recording.setup.layout
        self._floor = structs.replace(layout.floor, walls=layout.walls)
        self._steps, self._statuses, self._traffic = array("d"), array("Q"), array("Q")
        self._policies: defaultdict[str, array[int]] = defaultdict(lambda: array("Q"))
        for moment in moments(recording, self._noting_places()):
            self._steps.append(moment.step)
            self._statuses.append(moment.entry.place)

    def scene(self, wish: Wish) -> Scene:
        place = self._statuses[max(0, bisect.bisect(self._steps, wish.step) - 1)]
        policy = self._latest(self._policies.get(wish.robot or "", ()), place, Policy)
        return Scene(
            connected=True,
            floor=self._floor,
            status=self._latest(self._statuses, place, Status),
            traffic=self._latest(self._traffic, place, Traffic),
            outlook=outlook_of(policy) if policy else None,
            last_step=self._steps[-1],
        )

    def _noting_places(self) -> Iterator[Entry]:
        for entry in self._recording:
            if entry.kind is Policy:
                self._policies[self._recording.decode(entry, _Addressed).robot].append(entry.place)
            elif entry.kind is Traffic:
                self._traffic.append(entry.place)
            yield entry

    def _latest(self, places: Sequence[int], until: int, kind: type[Kind]) -> Kind | None:
        count = bisect.bisect(places, until)
        if not count:
            return None
        return self._recording.decode(self._recording.at(places[count - 1]), kind)
