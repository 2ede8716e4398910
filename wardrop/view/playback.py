"""Scenes from a recording, at any step."""

import bisect
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

from msgspec import Struct, structs

from msgs.driving import Policy
from msgs.fields import Action
from msgs.operating import RobotStatus, Status, Task, Times, Traffic
from sim.recording.moments import moments
from sim.recording.reader import Entry, Recording
from sim.recording.schemas import Ended
from wardrop.view.courses import courses_of
from wardrop.view.scene import Scene, Wish, outlook_of
from wardrop.view.trend import Reading, Trend

Kind = TypeVar("Kind")


class _Addressed(Struct):
    robot: str


class Playback:
    """A `Source` that remembers tasks, and where other messages are. Each page has its own step."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        layout = recording.setup.layout
        self.floor = structs.replace(layout.floor, walls=layout.walls)
        self._courses, self._trend = courses_of(self.floor), Trend(live=False)
        self._steps, self._statuses, self._traffic = array("d"), array("Q"), array("Q")
        self._policies: defaultdict[str, array[int]] = defaultdict(lambda: array("Q"))
        self._ended: dict[str, tuple[int, Task]] = {}  # each with its place in the file
        for moment in moments(recording, self._noting_places()):
            self._steps.append(moment.step)
            self._statuses.append(moment.entry.place)
            self._trend.add(recording.decode(moment.entry, Reading))

    def scene(self, wish: Wish) -> Scene:
        place = self._place_at(wish.step)
        policy = self._latest(self._policies.get(wish.robot or "", ()), place, Policy)
        status = self._recording.decode(self._recording.at(place), Status)
        return Scene(
            connected=True,
            floor=self.floor,
            status=status,
            traffic=self._latest(self._traffic, place, Traffic),
            outlook=outlook_of(policy) if policy else None,
            last_step=self._steps[-1],
            courses=self._courses,
            trend=self._trend.until(status.step),
        )

    def tasks(self, step: float) -> Iterator[Task]:
        """Those that robots have at a step, then those that have ended, the latest first."""
        now = self._place_at(step)
        status = self._recording.decode(self._recording.at(now), Status)
        yield from (self._under_way(robot.task, robot) for robot in status.robots if robot.task)
        yield from (task for place, task in reversed(self._ended.values()) if place <= now)

    def _under_way(self, id: str, robot: RobotStatus) -> Task:
        """Of a task that does not end in the recording, only the next stop is known."""
        stops: list[tuple[Action, str]] = [("visit", robot.goal)] if robot.goal else []
        _, task = self._ended.get(id, (0, Task(id, stops, 0, None, "assigned", None, "")))
        state = "started" if robot.loaded else "assigned"
        return structs.replace(task, state=state, robot=robot.name, note="", times=Times())

    def _place_at(self, step: float) -> int:
        return self._statuses[max(0, bisect.bisect(self._steps, step) - 1)]

    def _noting_places(self) -> Iterator[Entry]:
        for entry in self._recording:
            if entry.kind is Policy:
                self._policies[self._recording.decode(entry, _Addressed).robot].append(entry.place)
            elif entry.kind is Traffic:
                self._traffic.append(entry.place)
            elif entry.kind is Ended:
                task = self._recording.decode(entry, Ended).task
                self._ended[task.id] = entry.place, task
            yield entry

    def _latest(self, places: Sequence[int], until: int, kind: type[Kind]) -> Kind | None:
        count = bisect.bisect(places, until)
        if not count:
            return None
        return self._recording.decode(self._recording.at(places[count - 1]), kind)
