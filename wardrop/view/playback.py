"""Scenes, tasks and events from a recording, at any step."""

import bisect
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

from msgspec import Struct, structs

from msgs.driving import Floor, Policy
from msgs.events import Event
from msgs.fields import Action
from msgs.ordering import Task, Times
from msgs.watching import RobotStatus, Status, Traffic
from sim.recording.moments import moments
from sim.recording.reader import Entry, Recording
from sim.recording.schemas import Ended, Inherited, Logged
from sim.recording.setup import Setup
from wardrop.view.courses import Courses, courses_of
from wardrop.view.scene import Scene, Wish, outlook_of
from wardrop.view.trend import Reading, Trend

Kind = TypeVar("Kind")


class _Addressed(Struct):
    robot: str


class _Subjects(Struct):
    seq: int
    task: str | None = None
    robot: str | None = None


class _About(Struct):
    event: _Subjects


class Playback:
    """A `Source` that keeps events, and where other messages are. Each page has its own step."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._trend = recording, Trend(live=False)
        self._floors: list[tuple[int, Floor, Courses]] = []  # each from a place in the file on
        self._steps, self._statuses, self._traffic = array("d"), array("Q"), array("Q")
        self._policies: defaultdict[str, array[int]] = defaultdict(lambda: array("Q"))
        self._events: list[tuple[_Subjects, Entry]] = []
        self._tasks: defaultdict[str, list[Entry]] = defaultdict(list)  # each one's states
        for moment in moments(recording, self._noting_places()):
            self._steps.append(moment.step)
            self._statuses.append(moment.entry.place)
            self._trend.add(recording.decode(moment.entry, Reading))

    def scene(self, wish: Wish) -> Scene:
        place = self._place_at(wish.step)
        since, floor, courses = self._floor_at(place)
        policy = self._latest(self._policies.get(wish.robot or "", ()), since, place, Policy)
        status = self._recording.decode(self._recording.at(place), Status)
        return Scene(
            connected=True,
            floor=floor,
            status=status,
            traffic=self._latest(self._traffic, since, place, Traffic),
            outlook=outlook_of(policy) if policy else None,
            last_step=self._steps[-1],
            courses=courses,
            trend=self._trend.until(status.step),
        )

    def floor(self, step: float) -> Floor:
        return self._floor_at(self._place_at(step))[1]

    def tasks(self, step: float) -> Iterator[Task]:
        """Each as it was at a step, the newest first."""
        now = self._place_at(step)
        if not self._events:
            status = self._recording.decode(self._recording.at(now), Status)
            yield from (self._guessed(robot.task, robot) for robot in status.robots if robot.task)
        for states in reversed(self._tasks.values()):
            if count := bisect.bisect(states, now, key=lambda entry: entry.place):
                yield self._task_in(states[count - 1])

    def events(
        self, step: float, task: str | None = None, robot: str | None = None
    ) -> Iterator[Event]:
        """Those up to a step, the newest first."""
        count = bisect.bisect(self._events, self._place_at(step), key=lambda each: each[1].place)
        for about, entry in reversed(self._events[:count]):
            if task in (None, about.task) and robot in (None, about.robot):
                yield self._recording.decode(entry, Logged).event

    def _task_in(self, entry: Entry) -> Task:
        decode = self._recording.decode
        if entry.kind is Logged and (snapshot := decode(entry, Logged).event.snapshot):
            return snapshot
        return (decode(entry, Ended) if entry.kind is Ended else decode(entry, Inherited)).task

    def _guessed(self, id: str, robot: RobotStatus) -> Task:
        """A recording from before there were events has only a task's end, or its next stop."""
        stops: list[tuple[Action, str]] = [("visit", robot.goal)] if robot.goal else []
        task = Task(id, stops, 0, None, "assigned", None, "")
        task = self._task_in(self._tasks[id][-1]) if id in self._tasks else task
        state = "started" if robot.loaded else "assigned"
        return structs.replace(task, state=state, robot=robot.name, note="", times=Times())

    def _place_at(self, step: float) -> int:
        return self._statuses[max(0, bisect.bisect(self._steps, step) - 1)]

    def _floor_at(self, place: int) -> tuple[int, Floor, Courses]:
        return next(each for each in reversed(self._floors) if each[0] <= place)

    def _noting_places(self) -> Iterator[Entry]:
        decode = self._recording.decode
        for entry in self._recording:
            if entry.kind is Policy:
                self._policies[decode(entry, _Addressed).robot].append(entry.place)
            elif entry.kind is Traffic:
                self._traffic.append(entry.place)
            elif entry.kind is Setup:
                layout = decode(entry, Setup).layout
                floor = structs.replace(layout.floor, walls=layout.walls)
                self._floors.append((entry.place, floor, courses_of(floor)))
            elif entry.kind is Logged:
                self._events.append((about := decode(entry, _About).event, entry))
                if about.task is not None:
                    self._tasks[about.task].append(entry)
            elif entry.kind is Inherited or (entry.kind is Ended and not self._events):
                self._tasks[self._task_in(entry).id].append(entry)
            yield entry

    def _latest(
        self, places: Sequence[int], since: int, until: int, kind: type[Kind]
    ) -> Kind | None:
        """One from before `since` is in the numbers of another map."""
        count = bisect.bisect(places, until)
        if not count or places[count - 1] < since:
            return None
        return self._recording.decode(self._recording.at(places[count - 1]), kind)
