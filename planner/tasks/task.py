"""A task, and what the planning of tasks needs to know of a robot."""

import math
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from msgspec import Struct, json

from msgs import operating
from msgs.errors import RefusedError
from msgs.fields import Handling, Metadata, Parameters
from msgs.operating import TaskState
from planner.tasks.steps import Drop, Ordered, Pick, Step, Stops, stops_of

OPEN_STATES: tuple[TaskState, ...] = ("waiting", "assigned", "started")
MAX_METADATA_BYTES = 4096  # as JSON
MAX_METADATA_DEPTH = 8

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
    metadata: Metadata = {}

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
        wishes = self.priority, self.only_robot, self.vehicle, self.not_before, self.metadata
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
            metadata=self.metadata,
        )


def read_metadata(metadata: Metadata) -> Metadata:
    """It must come back as it was given, from the journal and over HTTP."""
    if not _is_json(metadata, MAX_METADATA_DEPTH):
        raise RefusedError(
            "malformed", f"metadata must be plain JSON, at most {MAX_METADATA_DEPTH} levels deep"
        )
    if len(json.encode(metadata)) > MAX_METADATA_BYTES:
        raise RefusedError("oversized", f"metadata may have {MAX_METADATA_BYTES} bytes as JSON")
    return metadata


def _is_json(value: object, depth: int) -> bool:
    if isinstance(value, dict):
        return all(isinstance(key, str) for key in value) and _is_json([*value.values()], depth)
    if isinstance(value, list):
        return depth > 0 and all(_is_json(item, depth - 1) for item in value)
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, str | int | None)
