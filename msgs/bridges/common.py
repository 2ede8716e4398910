"""What both bridges need beside the robot client."""

import hashlib
import logging

from msgs.driving import Floor, Stop
from msgs.errors import WardropError
from msgs.robot import Robot

log = logging.getLogger(__name__)

# How far from a node or from its route the planner still takes a robot to be on it.
NEAR_METRES = 0.5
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


class Service:
    """Halts a robot for as long as there is a reason, and logs each change."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._halted = True
        self.reason: str | None = None
        robot.halt()

    def update(self, reason: str | None) -> None:
        """It also stays halted until its first policy, so any stop in that one is an old one."""
        robot = self._robot
        if robot.lockstep:
            raise WardropError('a bridge needs a planner with clock = "wall"')
        if reason != self.reason:
            self.reason = reason
            log.warning(
                "%s %s", robot.name, f"is halted: {reason}" if reason else "is fit to drive"
            )
        halted = reason is not None or robot.policy is None
        if halted != self._halted:
            self._halted = halted
            robot.halt(halted)


def held_nodes(robot: Robot) -> list[int]:
    """The node that a robot last reached, then its release."""
    return [] if robot.node is None else [robot.node, *robot.released]


def stop_id(stop: Stop) -> str:
    """The same in every process, so that a robot's record of a stop outlives the bridge."""
    identity = repr((stop.task, stop.turn, stop.node, stop.action)).encode()
    return f"{stop.action}-{hashlib.sha256(identity).hexdigest()[:24]}"
