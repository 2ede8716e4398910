"""What both bridges need beside the robot client."""

import hashlib
import logging

from msgs.driving import Floor, Hello, Report, Stop
from msgs.errors import WardropError
from msgs.robot import Robot

log = logging.getLogger(__name__)

# A robot that has been reported by its pose is reported again once it has moved this far.
MOVED_METRES = 0.1


class Layout:
    """A floor for looking things up. A spot is x + iy, in metres."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self.names = floor.nodes
        self.numbers = {name: number for number, name in enumerate(floor.nodes)}
        self.spots = [complex(x, y) for x, y in zip(floor.x, floor.y, strict=True)]
        ends = zip(floor.tails, floor.heads, strict=True)
        self.lanes = {pair: number for number, pair in enumerate(ends)}


class BridgedRobot(Robot):
    """A robot for which a bridge speaks, even when the robot itself is out of reach."""

    def __init__(self, name: str, *, vehicle: str | None = None) -> None:
        super().__init__(name, vehicle=vehicle)
        self.hindrance: str | None = None
        self._located = False
        self.halt()

    @property
    def held(self) -> list[int]:
        """The node that it last reached, then its release."""
        return [] if self.node is None else [self.node, *self.released]

    def stands_at(self, spot: complex, layout: Layout, tolerance: float) -> None:
        """This can cost the robot its release, so it must have been told to go nowhere."""
        node = min(range(len(layout.spots)), key=lambda node: abs(layout.spots[node] - spot))
        if abs(layout.spots[node] - spot) <= tolerance:
            self.reached(node)
        else:
            self.found_at(spot.real, spot.imag)

    def update(self, hindrance: str | None, *, located: bool) -> None:
        """Halt the robot for as long as something hinders it, and log each change.

        It also stays halted until its first policy, so any stop in that one is an old one.
        """
        if self.lockstep:
            raise WardropError('a bridge needs a planner with clock = "wall"')
        if hindrance != self.hindrance:
            news = f"is halted: {hindrance}" if hindrance else "is fit to drive"
            log.warning("%s %s", self.name, news)
        self.hindrance, self._located = hindrance, located
        halted = hindrance is not None or self.policy is None
        if halted != self._halted:
            self.halt(halted)

    def speak(self) -> Hello | Report | None:
        # One that was towed away and removed must not join again where it last stood.
        return super().speak() if self.session or self._located else None


def stop_id(stop: Stop) -> str:
    """The same in every process, so that a robot's record of a stop outlives the bridge."""
    identity = repr((stop.task, stop.turn, stop.node, stop.action)).encode()
    return f"{stop.action}-{hashlib.sha256(identity).hexdigest()[:24]}"
