"""A robot's side of the protocol, with no socket and no clock."""

import secrets
from collections.abc import Callable, Iterable

from msgs.battery import read_charge
from msgs.codec import checked
from msgs.driving import (
    HOLDING_POINTS,
    POSITION_ERROR,
    Hello,
    Outcome,
    Policy,
    Position,
    Report,
    Stop,
    Welcome,
)
from msgs.errors import InputError
from msgs.fields import MAX_TEXT, Refusal
from msgs.vehicles import Corners, checked_footprint


class Robot:
    """Tell it where the robot is and what it has done; read from it what the robot may do.

    Nodes are places in the floor's lists. A `Link` carries its messages.
    """

    def __init__(
        self,
        name: str,
        *,
        vehicle: str | None = None,
        radius: float = 0.0,
        impact: float = 1.0,
        delay: float = 0.0,
        speed: float | None = None,
        acceleration: float | None = None,
        turn_rate: float | None = None,
        actions: Iterable[str] = (),
        footprint: Corners | None = None,
        understands: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.node: int | None = None  # the last node reached
        self.released: list[int] = []  # the nodes that it may enter, in order
        self.policy: Policy | None = None
        self.refusal: Refusal | None = None  # why it has no policy, if the planner has said
        self.lockstep = False
        self.on_news: Callable[[Robot], object] = lambda robot: None
        traits = vehicle, radius, impact, delay, speed, acceleration, turn_rate
        shape = None if footprint is None else tuple(checked_footprint(footprint))
        hello = Hello(name, secrets.token_hex(8), *traits, tuple(actions), shape, (*understands,))
        self._hello = checked(hello)
        if reserved := {"pick", "drop", "visit"}.intersection(self.actions):
            raise InputError(f"actions: every robot is taken to {min(reserved)}, so leave that out")
        self._session: str | None = None
        self._pose: tuple[float, float] | None = None
        self._level: str | None = None  # of that pose
        self._position: Position | None = None
        self._outcome: Outcome | None = None
        self._halted = False
        self._unreachable: int | None = None
        self._condition: tuple[str, bool | None, float | None, bool] = "", None, None, False
        self._seq = 0
        self._seen = 0
        self._trusted_from = 0  # policies that have not heard this report are out of date

    @property
    def stop(self) -> Stop | None:
        """What to do at the end of the release, unless it is done."""
        stop = self.policy.stop if self.policy else None
        last = self._outcome
        return None if stop and last and (stop.task, stop.turn) == (last.task, last.turn) else stop

    @property
    def should_charge(self) -> bool:
        """It stands at a charger, and is to charge. Once this ends, stop before driving."""
        return self.policy is not None and self.policy.charge

    @property
    def actions(self) -> tuple[str, ...]:
        """The named actions that it has said it can do."""
        return self._hello.actions

    @property
    def vehicle(self) -> str | None:
        """Its type."""
        return self._hello.vehicle

    @property
    def understands(self) -> tuple[str, ...]:
        return self._hello.understands

    @property
    def _may_use_points(self) -> bool:
        """Whether its floor must have the holding points."""
        return HOLDING_POINTS in self.understands

    @property
    def owes_step(self) -> bool:
        """In lockstep: a policy has come, and the planner waits for `end_step`."""
        return self.policy is not None and self.policy.seq > self._seen

    def reached(self, node: int) -> None:
        """The robot is on this node, and has left all before it for good."""
        if node in self.released:
            del self.released[: self.released.index(node) + 1]
        elif node != self.node and not self.lockstep:
            self._start_over()
        if node != self.node:
            self._position = None
        self.node, self._pose = node, None
        self.on_news(self)

    def moved(
        self,
        x: float,
        y: float,
        heading: float | None = None,
        *,
        speed: float | None = None,
        error: float = POSITION_ERROR,
    ) -> None:
        """The robot is here, within `error` metres, and has left the lane behind that for good.

        Give only what was measured after it reached its last node.
        """
        self._position = Position(x, y, heading, speed, error)
        self.on_news(self)

    def found_at(self, x: float, y: float, level: str | None = None) -> None:
        """The robot stands here, on a node that it cannot name. The planner will say which."""
        self._start_over()
        self.node, self._pose, self._level, self._position = None, (x, y), level, None
        self.on_news(self)

    def finished(self, stop: Stop, *, ok: bool = True) -> None:
        """The robot has done a stop, or has tried and failed."""
        self._outcome = Outcome(stop.task, stop.turn, ok)
        self.on_news(self)

    def halt(self, halted: bool = True) -> None:
        """The robot cannot drive for now. It keeps its release, and others go round."""
        self._halted = halted
        self.on_news(self)

    def describe(
        self,
        note: str = "",
        *,
        loaded: bool | None = None,
        battery: float | None = None,
        charging: bool = False,
    ) -> None:
        """For the status: what keeps the robot from work, its load, and its charge from 0 to 1.

        With a note, a robot joins even before it knows where it is.
        """
        charge = read_charge(battery)
        if battery is not None and charge is None and 1 < battery <= 100:  # surely in percent
            raise InputError(f"a battery's charge lies between 0 and 1, not at {battery}")
        condition = note[:MAX_TEXT], loaded, charge, charging
        if condition != self._condition:
            self._condition = condition
            self.on_news(self)

    def end_step(self) -> None:
        """In lockstep: the robot has acted on its policy."""
        self._seen = self.policy.seq if self.policy else 0
        self.on_news(self)

    def speak(self) -> Hello | Report | None:
        """What to send now. Nothing until the robot knows where it is, or says why not."""
        if self.node is None and self._pose is None and not self._condition[0]:
            return None
        if self._session is None:
            return self._hello
        self._seq += 1
        return Report(
            self.name,
            self._session,
            self._seq,
            self._seen,
            self.node,
            self._pose,
            self._outcome,
            self._halted,
            self._position,
            *self._condition,
            level=self._level if self._pose else None,
            unreachable=self._unreachable,
        )

    def hear(self, message: Policy | Welcome | Refusal) -> bool:
        """Take in a message, unless it is out of date: then False."""
        if isinstance(message, Policy):
            return self._adopt(message)
        if isinstance(message, Welcome):
            return self._join(message)
        if message.session != self._session:
            return False
        if message.code == "not_joined":
            self._rejoin()
        else:
            self.refusal = message
        return True

    @property
    def session(self) -> str | None:
        """The planner's name for this stay of the robot, once it has joined."""
        return self._session

    def _join(self, welcome: Welcome) -> bool:
        if self._session is not None or welcome.nonce != self._hello.nonce:
            return False
        self._session, self.lockstep = welcome.session, welcome.clock == "lockstep"
        self.on_news(self)
        return True

    def _adopt(self, policy: Policy) -> bool:
        if policy.session != self._session or policy.heard < self._trusted_from:
            return False
        if self.policy and policy.seq <= self.policy.seq:
            return False
        node = policy.released[0] if self.node is None else self.node
        if node not in policy.released:
            return False
        self.node, self.policy, self.refusal, self._unreachable = node, policy, None, None
        self.released = policy.released[policy.released.index(node) + 1 :]
        if not self.lockstep:
            self._seen = policy.seq
        return True

    def _rejoin(self) -> None:
        self._session, self._hello.nonce = None, secrets.token_hex(8)
        self._start_over()
        self.on_news(self)

    def _start_over(self) -> None:
        self.released, self.policy = [], None
        self._seen, self._trusted_from = 0, self._seq + 1
