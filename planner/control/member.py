"""A robot as the planner knows it: four records, each with one writer."""

from dataclasses import dataclass, field

from msgs.driving import Stop
from msgs.vehicles import Vehicle
from planner.control.sessions import Session
from planner.control.space.reservation import Reservation
from planner.fleet.realtime.habits import Habits
from planner.holdups import Holdup
from planner.shapes.profiles import Profile
from planner.solver import NO_GOAL
from planner.tasks.steps import Step


@dataclass(slots=True, eq=False)
class Assignment:
    """What a robot is to do. Only `Goals` writes it or, in the library, `Controller`."""

    task_step: Step | None = None  # that it is at or bound for
    holding: bool = False  # it stands at that step, and others go round
    leg: tuple[str, float] | None = None  # the task and the stop that its goals are for
    leg_from: int = NO_GOAL  # the node that it had reached when that leg began
    priority: int = 0  # of that task
    goal: int = NO_GOAL
    next_goal: int = NO_GOAL
    stop: Stop | None = None
    stop_since: float | None = None  # when that was released, if in this run
    unreachable: Holdup | None = None  # why it cannot get to its goal
    access: int = 0  # its first row of the open lanes
    loaded: bool = False


@dataclass(slots=True, eq=False)
class Course:
    """What traffic control has seen of a robot and planned for it. Only that writes it."""

    moved: bool = False  # in this step of lockstep
    stalled: bool = False  # it reports, but does not drive its release
    too_near: str | None = None  # a robot from which it cannot part, which stalls it too
    wanted: int | None = None  # the node that the last plan sent it to
    giving_way: bool = False  # an escort has moves for it that are not yet released
    habits: Habits = field(default_factory=Habits)
    table: bytes = b""  # of its policy


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    """What follows from the records together. It is also the `Worker` of `planner.tasks`."""

    name: str
    session: Session
    reservation: Reservation
    assignment: Assignment = field(default_factory=Assignment)
    course: Course = field(default_factory=Course)

    @property
    def route(self) -> list[int]:
        return self.reservation.route

    @property
    def vehicle(self) -> str | None:
        return self.session.traits.vehicle

    @property
    def vehicle_type(self) -> Vehicle:
        return self.session.vehicle_type

    @property
    def profile(self) -> Profile | None:
        return self.reservation.profile

    @property
    def actions(self) -> frozenset[str]:
        return self.session.actions

    @property
    def access(self) -> int:
        return self.access_with(self.loaded)

    @property
    def loaded(self) -> bool:
        return self.assignment.loaded

    def access_with(self, loaded: bool) -> int:
        """Its row of the open lanes, with a load or without one."""
        minds_loads = self.profile and self.profile.minds_loads
        return self.assignment.access + (1 + loaded if minds_loads else 0)

    @property
    def holding(self) -> bool:
        return self.assignment.holding

    @property
    def able(self) -> bool:
        """It is on the floor and heard from, and can drive."""
        session, own = self.session, self.reservation
        is_out = session.silent or session.halted or self.course.stalled or own.stray_at
        return bool(own.route) and not (is_out or own.oversize)

    @property
    def is_lost(self) -> bool:
        return self.reservation.stray_at is not None

    @property
    def outage(self) -> str | None:
        """Why it is out of service, if it has been on the floor."""
        if self.able or not (self.route or self.is_lost):
            return None
        if self.session.silent:
            return "silent"
        return "lost" if self.is_lost else "stuck" if self.course.stalled else "halted"

    @property
    def stop(self) -> Stop | None:
        return self.assignment.stop

    @property
    def in_service(self) -> bool:
        """Traffic control may move it."""
        return self.able and not self.assignment.holding

    @property
    def charges(self) -> bool:
        step = self.assignment.task_step
        return self.holding and step is not None and step.charges

    @property
    def holdup(self) -> Holdup | None:
        if self.reservation.stray_at:
            return self.reservation.lost
        if self.reservation.oversize:
            return self.reservation.oversize
        if self.course.too_near:
            return Holdup("too_near", (self.course.too_near,))
        return Holdup("stalled") if self.course.stalled else self.assignment.unreachable
