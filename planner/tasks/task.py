"""A task, and what the planning of tasks needs to know of a robot."""

from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from msgspec import Struct

from msgs import operating
from msgs.fields import Handling, Parameters
from msgs.operating import TaskState
from planner.tasks.steps import Drop, Ordered, Pick, Step, Stops, stops_of

OPEN_STATES: tuple[TaskState, ...] = ("waiting", "assigned", "started")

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


class AnyTask(Struct, Generic[Kinds], eq=False, omit_defaults=True):
    """Steps for one robot, in order. Times are in seconds of the planner's clock."""

    id: str
    steps: Sequence[Kinds]
    steps_done: int = 0
    # A robot may do a released step at any moment, heard or not, so the task stays that robot's.
    released: bool = False
    held_since: float | None = None

    @property
    def step(self) -> Kinds:
        return self.steps[self.steps_done]


class Task(AnyTask[Ordered], eq=False):
    """One that was ordered, as the journal keeps it."""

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
    def order(self) -> object:
        """All that was asked for."""
        wishes = self.priority, self.only_robot, self.vehicle, self.not_before
        return self.as_ordered or self.steps, wishes

    @property
    def skills(self) -> set[str]:
        return {step.skill for step in self.steps if step.skill}

    def suits(self, robot: Worker) -> bool:
        is_meant = self.only_robot in (None, robot.name) and self.vehicle in (None, robot.vehicle)
        return is_meant and self.skills <= robot.actions

    def described(self, note: str) -> operating.Task:
        parameters: dict[Handling, Parameters] = {}
        for step in self.steps:
            if isinstance(step, Pick | Drop) and step.parameters:
                parameters.setdefault("pick" if step.load > 0 else "drop", step.parameters)
        return operating.Task(
            *(self.id, self.stops, self.priority, self.only_robot, self.state, self.robot, note),
            parameters=parameters,
            steps=[step.described() for step in self.steps],
            steps_done=self.steps_done,
            vehicle=self.vehicle,
            not_before=self.not_before,
            times=operating.Times(self.submitted, self.assigned, self.picked, self.finished),
        )
