"""A task, and what the planning of tasks needs to know of a robot."""

from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from msgspec import Struct, structs

from msgs import ordering
from msgs.errors import RefusedError
from msgs.fields import Handling, Metadata, Parameters
from msgs.ordering import TaskState
from msgs.vehicles import Vehicle
from planner.tasks.steps import Act, Drop, Ordered, Pick, Step, Stops, Wait, read_order, stops_of

OPEN_STATES: tuple[TaskState, ...] = ("waiting", "assigned", "started")
SAME_TIME = 0.001  # seconds; a time that was written as text comes back no more exact

Leg = tuple[int, int]  # the node that it ends at, and the row of the lanes that are open on it
Kinds = TypeVar("Kinds", bound=Step, covariant=True)


class Worker(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def vehicle(self) -> str | None: ...
    @property
    def actions(self) -> frozenset[str]: ...
    @property
    def route(self) -> list[int]: ...  # its last node, then its release
    @property
    def access(self) -> int: ...  # its row of the open lanes
    @property
    def holding(self) -> bool: ...
    @property
    def able(self) -> bool: ...
    @property
    def vehicle_type(self) -> Vehicle: ...
    def access_with(self, loaded: bool) -> int: ...


class Wish(NamedTuple):
    """What a task asks of a robot."""

    robot: str | None
    vehicle: str | None
    skills: frozenset[str]
    loaded: bool | None  # as it must be at the start, if that matters

    def suits(self, robot: Worker) -> bool:
        """Whatever its load."""
        is_meant = self.robot in (None, robot.name) and self.vehicle in (None, robot.vehicle)
        return is_meant and self.skills <= robot.actions


class AnyTask(Struct, Generic[Kinds], eq=False, omit_defaults=True):
    """Steps for one robot, in order."""

    id: str
    steps: Sequence[Kinds]
    steps_done: int = 0
    # A robot may do a released step at any moment, heard or not, so the task stays that robot's.
    released: bool = False
    held_since: float | None = None  # by the steady clock, as is `retry_at`

    @property
    def step(self) -> Kinds:
        return self.steps[self.steps_done]


class Task(AnyTask[Ordered], eq=False):
    """One that was ordered, as the journal keeps it. Its other times are of the day."""

    steps: list[Ordered]
    priority: int = 0
    only_robot: str | None = None
    vehicle: str | None = None
    not_before: float | None = None
    state: TaskState = "waiting"
    robot: str | None = None
    note: str = ""
    turn: int = 0  # grows with each step and each new try
    failures: int = 0  # of this step
    retry_at: float = 0.0
    redirect_to: str | None = None  # if the drop that is released fails
    as_ordered: list[Ordered] | None = None  # once it has been redirected
    submitted: float = 0.0
    assigned: float | None = None
    picked: float | None = None
    finished: float | None = None
    metadata: Metadata = {}
    due: float | None = None
    late: bool = False
    terms_ordered: tuple[int, float | None] | None = None  # its priority and due time, if changed
    after: tuple[str, ...] = ()
    awaits: tuple[str, ...] = ()  # those of them that are not yet done
    pinned: tuple[int, ...] = ()  # waits and actions with a node of their own, which stay there
    carrier: str | None = None  # the type of the robot to which a stop was last released
    retries: int = 0
    insisted_at: int | None = None  # the step at which an operator said to go on regardless
    clock_set: float = 0.0  # the book's, when it was submitted
    lead_seconds: float | None = None

    @classmethod
    def ordered_by(cls, order: ordering.SubmitTask, time_of_day: float) -> Self:
        steps, pinned = read_order(order)
        task = cls(order.id, steps, pinned=pinned, submitted=time_of_day)
        task.priority, task.only_robot, task.vehicle = order.priority, order.robot, order.vehicle
        task.not_before, task.due = order.not_before, order.due
        task.after, task.metadata = (*dict.fromkeys(order.after),), order.metadata
        return task

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES

    @property
    def is_insisted_on(self) -> bool:
        return self.insisted_at == self.steps_done

    @property
    def movable(self) -> bool:
        """No robot can have begun it."""
        return self.state in ("waiting", "assigned") and not self.released

    @property
    def loaded(self) -> bool:
        return sum(step.load for step in self.steps[: self.steps_done]) > 0

    @property
    def stops(self) -> Stops:
        return stops_of(self.steps)

    @property
    def wish(self) -> Wish:
        left = self.steps[self.steps_done :]
        skills = frozenset(step.skill for step in left if step.skill)
        loaded = next((step.load < 0 for step in left if step.load), None)
        return Wish(self.only_robot, self.vehicle, skills, None if self.is_insisted_on else loaded)

    @property
    def errands(self) -> Hashable:
        """All else that decides whether a robot can do it, and how soon."""
        left = self.steps[self.steps_done :]
        return self.is_insisted_on, *((step.node, step.action, step.duration) for step in left)

    @property
    def loads(self) -> list[bool | None]:
        """Whether its robot is loaded on the way to each step that is left. None: as it is now."""
        left = self.steps[self.steps_done :]
        if not (first := next((step.load for step in left if step.load), 0)):
            return [None] * len(left)
        count, loads = max(sum(s.load for s in self.steps[: self.steps_done]), -first, 0), []
        for step in left:
            loads.append(count > 0)
            count = max(count + step.load, 0)
        return [*loads]

    def redirected(self, node: str) -> tuple[int, list[Ordered]]:
        """The place of its next drop, and its steps with that and what follows it moved."""
        ahead = enumerate(self.steps[self.steps_done :], self.steps_done)
        first = next((place for place, step in ahead if isinstance(step, Drop)), None)
        if first is None or not self.is_open:
            raise RefusedError("conflict", f"task {self.id!r} has no drop left to redirect")
        steps = self.steps.copy()
        for place, step in enumerate(self.steps[first:], first):
            follows = isinstance(step, Wait | Act) and step.node == self.steps[first].node
            if place > first and (not follows or place in self.pinned):
                break
            steps[place] = structs.replace(step, node=node)
        return first, steps

    def answers(self, order: "Task") -> bool:
        """Whether an order asks for this task, as it was first ordered or as it now stands."""
        terms = (self.priority, self.due), self.terms_ordered or (self.priority, self.due)
        return (
            order.steps in (self.steps, self.as_ordered)
            and any(level == order.priority and _is_same(due, order.due) for level, due in terms)
            and (order.only_robot, order.vehicle) == (self.only_robot, self.vehicle)
            and _is_same(order.not_before, self.not_before)
            and (set(order.after), order.metadata) == (set(self.after), self.metadata)
        )

    def is_late_by(self, eta: ordering.Eta | None) -> bool:
        """With no forecast, as it was last judged."""
        return eta.likely > self.due if eta and self.due is not None else self.late

    def described(self, note: str, eta: ordering.Eta | None = None) -> ordering.Task:
        parameters: dict[Handling, Parameters] = {}
        for step in self.steps:
            if isinstance(step, Pick | Drop) and step.parameters:
                parameters.setdefault("pick" if step.load > 0 else "drop", step.parameters)
        return ordering.Task(
            *(self.id, self.stops, self.priority, self.only_robot, self.state, self.robot, note),
            parameters=parameters,
            steps=[step.described() for step in self.steps],
            steps_done=self.steps_done,
            vehicle=self.vehicle,
            not_before=self.not_before,
            times=ordering.Times(self.submitted, self.assigned, self.picked, self.finished),
            metadata=self.metadata,
            due=self.due,
            after=list(self.after),
            late=self.is_late_by(eta),
            lead_seconds=self.lead_seconds,
            eta=eta,
        )


def access_of(robot: Worker, loaded: bool | None) -> int:
    return robot.access if loaded is None else robot.access_with(loaded)


def _is_same(time: float | None, other: float | None) -> bool:
    return time is other if time is None or other is None else abs(time - other) < SAME_TIME
