"""What a recording says of deliveries, waits and traffic, gathered in one pass."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from msgspec import structs

from msgs.driving import Hello
from msgs.errors import InputError
from msgs.watching import DeviceStatus, RobotStatus, Status, Traffic
from planner.arrays import Floats
from planner.maps import Warehouse
from planner.tasks.task import OPEN_STATES
from sim.footprints import Footprints
from sim.ledger import Ledger
from sim.recording.moments import moments
from sim.recording.reader import Entry, Recording
from sim.recording.schemas import Ended, Inherited, Logged
from sim.recording.setup import Setup
from sim.report.losses import Losses
from sim.units import units_of

ACTIVITIES = (
    "driving",
    "late",
    "handling",
    "waiting",
    "at a door or lift",
    "charging",
    "idle",
    "out of service",
)
EVENTS_SINCE = 3  # the version of the format
PHASES = ("until a robot has it", "until its pick", "until it is done")

_ACTIVITY_OF = {"moving": "driving", "handling": "handling", "idle": "idle"}
_ACTIVITY_OF |= dict.fromkeys(("waiting", "stuck"), "waiting")


@dataclass
class Trail:
    """A robot at each of some moments."""

    steps: list[float] = field(default_factory=list)
    spots: list[tuple[float, float]] = field(default_factory=list)  # as reported, or of its node
    headings: list[float] = field(default_factory=list)  # NaN if it reports none
    between_nodes: list[bool] = field(default_factory=list)  # and it does not say where
    looks: list[str] = field(default_factory=list)  # "empty", "loaded" or "idle"
    levels: list[int] = field(default_factory=list)
    routes: list[list[int]] = field(default_factory=list)  # none in lockstep, which reserves none


class History:
    """Times are in steps. Trails are kept only for the steps from `start` to `end`."""

    def __init__(self, recording: Recording, warehouse: Warehouse, start: float, end: float):
        self.steps: list[float] = []
        self.deliveries: list[int] = []  # running totals
        self.activities: list[list[int]] = []  # robots at each, from one step to the next
        self.waits: Counter[int] = Counter()  # by length in `units`, rounded up
        self.leads: list[Floats] = []  # of each task that was done, the length of each phase
        self.units = units_of(recording.setup.settings, warehouse)
        self.visits: Floats = np.zeros(len(warehouse.names))
        self.waited: Floats = np.zeros(len(warehouse.names))
        self.trails: dict[str, Trail] = {}
        self.devices: list[tuple[float, tuple[DeviceStatus, ...]]] = []  # beside the trails
        self.most_robots = 0
        self.losses = Losses()
        self.footprints = Footprints(recording.setup.layout.floor)
        self._find, self._positions = warehouse.find_stored, warehouse.positions
        self._level_of = warehouse.level_of
        self._lockstep = recording.setup.settings.clock == "lockstep"
        self._waiting: dict[str, float] = {}
        self._unmapped: set[str] = set()  # nodes that a reload has added, which are not drawn
        self._ledger, last_time = Ledger(recording.scenario().demand), 0.0
        before: list[RobotStatus] = []
        for step, entry in moments(recording, self._noting_leads(recording, warehouse)):
            status = recording.decode(entry, Status)
            self.most_robots = max(self.most_robots, len(status.robots))
            try:
                if self.steps:
                    self._ledger.see(before, step - self.steps[-1])
                    self._add_interval(before, status, step - self.steps[-1])
                if start - 1 <= step <= end + 1:
                    self._extend_trails(status.robots, step)
                    self.devices.append((step, status.devices))
            except InputError as error:
                raise InputError(f"{recording.path}: at step {step:.0f}: {error}") from None
            self.steps.append(step)
            self.deliveries.append(status.figures.tasks.get("done", 0))
            before, last_time = status.robots, entry.time
        self._end_waits({})
        step_seconds = recording.setup.settings.step_seconds(warehouse)
        seconds = self.steps[-1] * step_seconds
        now = seconds if self._lockstep else last_time
        # An earlier release recorded no open task, so its account would hide them.
        has_events = recording.setup.version >= EVENTS_SINCE
        self.account = self._ledger.account(now - seconds, now, {}) if has_events else None
        self.ages = [age / step_seconds for age in self._ledger.ages(now)]  # of the open tasks
        counts = status.figures.tasks
        self.open = sum(counts.get(state, 0) for state in OPEN_STATES)

    @property
    def delivered(self) -> int:
        """In this run; a planner with a journal counts those of earlier runs too."""
        return self.deliveries[-1] - self.deliveries[0]

    def _noting_leads(self, recording: Recording, warehouse: Warehouse) -> Iterator[Entry]:
        step_seconds = recording.setup.settings.step_seconds(warehouse)
        for entry in recording:
            if entry.kind is Setup:
                self.losses.begin(floor := recording.decode(entry, Setup).layout.floor)
                self._unmapped |= {*floor.nodes}
                self._unmapped.difference_update(warehouse.names)
            if entry.kind is Traffic:
                self.losses.note(recording.decode(entry, Traffic))
            if entry.kind is Hello:
                self.footprints.meet(recording.decode(entry, Hello))
            if entry.kind is Logged:
                self._ledger(recording.decode(entry, Logged).event)
            if entry.kind is Inherited:
                self._ledger.note(recording.decode(entry, Inherited).task)
            if entry.kind is Ended:
                task = recording.decode(entry, Ended).task
                times = task.times
                if task.state == "done" and times.submitted is not None:
                    marks = [mark or 0.0 for mark in structs.astuple(times)]
                    self.leads.append(np.diff(np.maximum.accumulate(marks)) / step_seconds)
            yield entry

    def _add_interval(self, before: list[RobotStatus], after: Status, length: float) -> None:
        reached = {robot.name: robot.released[0] for robot in after.robots if robot.released}
        devices = {device.name for device in after.devices}
        busy: Counter[str] = Counter()
        waiting = {}
        for robot in before:
            if not robot.released:
                continue
            here, activity = robot.released[0], _ACTIVITY_OF.get(robot.state, "out of service")
            if reached.get(robot.name, here) != here:
                activity = "driving"
                self._count(self.visits, reached[robot.name], 1)
            elif activity == "driving" and self._lockstep:
                activity = "late"
            elif activity == "waiting":
                waiting[robot.name] = self._waiting.get(robot.name, 0.0) + length
                self._count(self.waited, here, length)
                if robot.waits_for in devices:
                    activity = "at a door or lift"
            elif robot.charging:
                activity = "charging"
            busy[activity] += 1
        self.activities.append([busy[activity] for activity in ACTIVITIES])
        self._end_waits(waiting)

    def _count(self, totals: Floats, node: str, amount: float) -> None:
        if node not in self._unmapped:
            totals[self._find(node)] += amount

    def _end_waits(self, still_waiting: dict[str, float]) -> None:
        ended = self._waiting.keys() - still_waiting.keys()
        self.waits.update(
            int(np.ceil(round(self._waiting[name] * self.units.step, 6))) for name in ended
        )
        self._waiting = still_waiting

    def _extend_trails(self, robots: list[RobotStatus], step: float) -> None:
        for robot in robots:
            if robot.released and self._unmapped.isdisjoint(robot.released):
                trail = self.trails.setdefault(robot.name, Trail())
                trail.steps.append(step)
                node = self._find(robot.released[0])
                x, y = self._positions[node]
                trail.levels.append(int(self._level_of[node]))
                trail.routes.append([] if self._lockstep else [*map(self._find, robot.released)])
                said = robot.position
                trail.spots.append((said.x, said.y) if said else (x, y))
                trail.headings.append(np.nan if not said or said.heading is None else said.heading)
                trail.between_nodes.append(robot.state == "moving" and not said)
                trail.looks.append("loaded" if robot.loaded else "empty" if robot.task else "idle")
