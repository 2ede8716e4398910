"""What the page asks for and what it is shown, be it live or from a recording."""

from typing import Protocol

from msgspec import Struct

from msgs.driving import Floor, Policy
from msgs.fields import Name
from msgs.watching import Status, Traffic
from wardrop.view.courses import Courses
from wardrop.view.trend import Sample


class Wish(Struct):
    """The page's request for a scene: whose policy to show and, in a replay, which step."""

    robot: Name | None = None
    step: float = 0.0


class Outlook(Struct):
    """A policy, as far as the page shows it."""

    robot: str
    route: list[int]  # its release, then where it will probably drive
    choices: list[tuple[int | None, float]]  # its next target (None: it stays), and the chance


class Scene(Struct):
    """The page is sent only the fields that have changed."""

    connected: bool
    floor: Floor | None
    status: Status | None
    traffic: Traffic | None
    outlook: Outlook | None
    last_step: float | None = None  # of a recording
    courses: Courses = []
    trend: tuple[Sample, ...] = ()


class Source(Protocol):
    def scene(self, wish: Wish) -> Scene:
        """The newest scene that meets the wish. Any thread may call it."""


def outlook_of(policy: Policy) -> Outlook:
    # The table starts on a released node, unless the robot has made its first move since.
    choices = _choices(policy, 0, 0) or _choices(policy, 1, 0) or _choices(policy, 1, 1)
    likeliest_first = sorted(choices, key=lambda choice: -choice[1])
    return Outlook(policy.robot, policy.released + policy.likeliest_route(), likeliest_first)


def _choices(policy: Policy, time: int, mode: int) -> list[tuple[int | None, float]]:
    return [
        (None if target == node else target, chance)
        for node in policy.released
        for target, chance in policy.choices(time, node, mode).items()
    ]
