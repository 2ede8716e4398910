"""The kinds of step that tasks are made of. A robot drives to a step's node, and then does it."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any, ClassVar, cast

import msgspec
from msgspec import Meta, Struct

from msgs import ordering
from msgs.codec import explain
from msgs.errors import RefusedError
from msgs.fields import Action, ActionName, Parameters

Stops = list[tuple[Action, str]]  # a short way to write picks, drops and visits


class Step(
    Struct,
    frozen=True,
    tag=str.lower,
    tag_field="kind",
    omit_defaults=True,
    forbid_unknown_fields=True,
):
    """A step is a stop, which the robot does and reports, or a hold, which the planner ends."""

    node: str

    load: ClassVar[int] = 0  # what it adds to the robot's load
    holds: ClassVar[bool] = False  # the robot stands there, and others go round
    yields: ClassVar[bool] = False  # the robot makes way for any that has work
    charges: ClassVar[bool] = False

    @property
    def kind(self) -> str:
        return str(self.__struct_config__.tag)

    @property
    def action(self) -> str:
        """What the robot is told to do."""
        return self.kind

    @property
    def skill(self) -> str | None:
        """What a robot must have said that it can do."""
        return None

    @property
    def duration(self) -> float:
        """The seconds that it is known to take."""
        return 0.0

    def arguments(self, station: dict[str, Any]) -> dict[str, Any]:
        """The stop's parameters, given the station's."""
        return {}

    def described(self) -> ordering.Step:
        return msgspec.convert(msgspec.to_builtins(self), ordering.Step)


class Visit(Step, frozen=True):
    """Go there."""


class _WithParameters(Step, frozen=True):
    parameters: Parameters = {}

    def arguments(self, station: dict[str, Any]) -> dict[str, Any]:
        return station | self.parameters


class Pick(_WithParameters, frozen=True):
    load = 1


class Drop(_WithParameters, frozen=True):
    load = -1


class Act(_WithParameters, frozen=True, kw_only=True, tag="action"):
    """Something that only the robot understands."""

    name: ActionName

    def __post_init__(self) -> None:
        if self.name in _STOPS:
            raise ValueError(f"{self.name} is a kind of step, and no name for an action")

    @property
    def action(self) -> str:
        return self.name

    @property
    def skill(self) -> str:
        return self.name


class Wait(Step, frozen=True):
    seconds: Annotated[float, Meta(gt=0)]

    holds = True

    @property
    def duration(self) -> float:
        return self.seconds


class Charge(Step, frozen=True):
    """The planner's own. The robot takes no work until it has the charge `until`."""

    until: float

    holds = charges = True


class Stay(Step, frozen=True):
    """An operator's word to one robot, which ends when it is taken back."""

    holds = True


class Park(Step, frozen=True):
    """The planner's own."""

    yields = True


Ordered = Visit | Pick | Drop | Act | Wait  # the kinds that an operator may ask for

_STOPS: dict[str, type[Visit | Pick | Drop]] = {"pick": Pick, "drop": Drop, "visit": Visit}


def steps_of(stops: Stops) -> list[Ordered]:
    return [_STOPS[action](node) for action, node in stops]


def stops_of(steps: Iterable[Step]) -> Stops:
    """To a client that knows three kinds only, any other is a visit."""
    return [(cast(Action, s.kind) if s.kind in _STOPS else "visit", s.node) for s in steps]


def read_order(order: ordering.SubmitTask) -> tuple[list[Ordered], tuple[int, ...]]:
    """Its steps, and the places of the waits and actions that name a node of their own."""
    ends, steps = {"pick": order.pick, "drop": order.drop}, order.steps
    if not steps and None not in ends.values():
        given = {str(kind): parameters for kind, parameters in order.parameters.items()}
        steps = [ordering.Step(k, node, parameters=given.get(k, {})) for k, node in ends.items()]
    elif not steps or order.parameters or any(end is not None for end in ends.values()):
        raise RefusedError("malformed", "give a pick and a drop with their parameters, or steps")
    own = (place for place, step in enumerate(steps) if step.node and step.kind not in _STOPS)
    return read_steps(steps), tuple(own)


def read_steps(asked: Sequence[ordering.Step]) -> list[Ordered]:
    """A wait or an action with no node is done where the step before it was."""
    steps: list[Ordered] = []
    for number, step in enumerate(asked):
        fields = msgspec.to_builtins(step)
        if steps and step.kind not in _STOPS:
            fields.setdefault("node", steps[-1].node)
        try:
            steps.append(msgspec.convert(fields, Ordered))
        except msgspec.ValidationError as error:
            cause = explain(error)
            if cause.startswith("kind"):
                cause = "the kinds are pick, drop, visit, wait and action"
            raise RefusedError("malformed", f"step {number + 1}, {step.kind!r}: {cause}") from None
    return steps
