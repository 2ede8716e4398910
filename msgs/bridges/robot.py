"""The robot client of every bridge: from a robot's poses to its reports."""

import hashlib
import logging
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from msgs.bridges.layout import Fix, Layout
from msgs.driving import HOLDING_POINTS, SNAP_METRES, Actions, Hello, Position, Report, Stop
from msgs.errors import WardropError
from msgs.robot import Robot

log = logging.getLogger(__name__)

# A robot that has been reported by its pose is reported again once it has moved this far.
MOVED_METRES = 0.1
ROUNDING_METRES = 1e-9

Understood = Annotated[
    tuple[Literal["curves", "orientations", "holding_points"], ...], Meta(max_length=3)
]


class BridgedRobot(Robot):
    """A robot for which a bridge speaks, even when the robot itself is out of reach."""

    def __init__(self, name: str, *, vehicle: str | None = None, actions: Actions = ()) -> None:
        super().__init__(name, vehicle=vehicle, actions=actions)
        self.hindrance: str | None = None
        self.may_join = True  # False while it cannot yet say what it is
        self.last_heading: float | None = None
        self._located = False
        self._first_stop: Stop | None = None  # that this bridge saw of the newest task
        self._picked_for: str | None = None
        self._turned_down: Stop | None = None
        self.halt()

    @property
    def vehicle(self) -> str | None:
        return self._hello.vehicle

    @property
    def _may_use_points(self) -> bool:
        """That turns out only once its vehicle has been heard."""
        return True

    @property
    def has_footprint(self) -> bool:
        return self._hello.footprint is not None

    @property
    def held(self) -> list[int]:
        """The node that it last reached, then its release."""
        return [] if self.node is None else [self.node, *self.released]

    @property
    def docking(self) -> Stop | None:
        """A charger may need a heading as a station does. This stands for a stop there."""
        return (
            Stop("charge", 0, self.node, "visit")
            if self.should_charge and self.node is not None
            else None
        )

    @property
    def has_place(self) -> bool:
        return self.node is not None or self._pose is not None

    def follow(
        self, fix: Fix, layout: Layout, *, up_to: int | None = None, rests_at: int | None = None
    ) -> bool:
        """Report the position, and the last node that it lies at or past. False if off its route.

        No node beyond `up_to` is reported. The robot has come to rest at `rests_at`, within the
        tolerance that the floor's radius allows for.
        """
        route, layout = self.held, layout.of(self.vehicle)
        if fix.level and layout.floor.levels:  # only its map says which end of a ride it is at
            here = layout.before_ride(route)
            if len(here) < len(route) and layout.is_on_level(route[len(here)], fix):
                self.reached(route[len(here)])
            route = layout.before_ride(self.held)
            if not any(layout.is_on_level(node, fix) for node in route):
                return False
        gaps, limit = layout.gaps(fix.spot, route), SNAP_METRES + fix.error
        if min(gaps) > limit:
            self.note_position(fix)
            return False
        # A route may come back beside itself, so the first lane that fits counts, not the best.
        passed = next(lane for lane, gap in enumerate(gaps) if gap <= limit)
        while passed + 1 < len(gaps) and gaps[passed + 1] <= gaps[passed] + ROUNDING_METRES:
            passed += 1
        beyond_the_end = abs(fix.spot - layout.spots[route[-1]]) <= gaps[-1] + ROUNDING_METRES
        if beyond_the_end and passed == len(gaps) - 1:
            passed = len(route) - 1
        if rests_at in route:
            passed = max(passed, route.index(rests_at))
        if up_to in route:
            passed = min(passed, route.index(up_to))
        if passed:
            self.reached(route[passed])
        off = min(layout.gaps(fix.spot, route[passed:]))
        self.note_position(fix._replace(error=max(fix.error, off)))
        return True

    def stands_at(self, fix: Fix, layout: Layout, tolerance: float) -> None:
        """This can cost the robot its release, so it must have been told to go nowhere."""
        spots = layout.spots
        unknown = () if HOLDING_POINTS in self.understands else layout.holding_points
        nodes = (n for n in range(len(spots)) if n not in unknown and layout.is_on_level(n, fix))
        node = min(nodes, key=lambda node: abs(spots[node] - fix.spot), default=None)
        may_be_elsewhere = layout.floor.levels and not fix.level
        if node is not None and abs(spots[node] - fix.spot) <= tolerance and not may_be_elsewhere:
            self.reached(node)
            self.note_position(fix._replace(error=max(fix.error, abs(spots[node] - fix.spot))))
        else:
            self.found_at(fix.spot.real, fix.spot.imag, fix.level)

    def give_back(self, node: int, fix: Fix, layout: Layout, tolerance: float) -> bool:
        """Ask for a way round a node of its release. It must have been told to go nowhere.

        False if it stands on a lane by which it cannot go back.
        """
        tail, *ahead = self.held
        is_on_lane = abs(fix.spot - layout.spots[tail]) > tolerance
        if is_on_lane and node == ahead[0] and (node, tail) not in layout.lanes:
            return False
        if self.stop:
            self.finished(self.stop, ok=False)
        self._start_over()
        self._unreachable = node
        self.stands_at(fix, layout, tolerance)
        return True

    def drop_release(self) -> None:
        """With any policy that is on its way."""
        self._start_over()

    def note_position(self, fix: Fix) -> None:
        x, y, self.last_heading = fix.spot.real, fix.spot.imag, fix.heading
        if self._position != Position(x, y, fix.heading, fix.speed, fix.error):
            self.moved(x, y, fix.heading, speed=fix.speed, error=fix.error)

    def introduce(self, **traits: object) -> None:
        """Say hello again if these fields of it are news. The same nonce keeps the session."""
        hello = msgspec.structs.replace(self._hello, **traits)
        if hello != self._hello:
            self._hello, self._session = hello, None
            self.on_news(self)

    def finished(self, stop: Stop, *, ok: bool = True) -> None:
        if ok and stop.action == "pick":
            self._picked_for = stop.task
        super().finished(stop, ok=ok)

    def would_pick_onto_load(self, stop: Stop, loaded: bool | None) -> bool:
        """A task may pick several loads, and one that began under an earlier bridge may have."""
        if self._first_stop is None or self._first_stop.task != stop.task:
            is_first = self._first_stop is None
            self._first_stop = stop
            self._picked_for = stop.task if is_first and stop.turn else None
        return bool(loaded) and stop.action == "pick" and self._picked_for != stop.task

    def turn_down(self, stop: Stop) -> str | None:
        """Fail a pick onto a load, so that another robot may take the task.

        If it comes back, the robot waits, since more failures would end the task. Returns why.
        """
        if self._turned_down is None or self._turned_down.task != stop.task:
            self._turned_down = stop
            self.finished(stop, ok=False)
            return None
        return f"it has a load, and is to pick for task {stop.task!r}; take the load off"

    def update(self, hindrance: str | None, *, located: bool, present: bool) -> None:
        """Halt the robot for as long as something hinders it, and log each change.

        It also stays halted until its first policy, so any stop in that one is an old one.
        """
        if self.lockstep:
            raise WardropError('a bridge needs a planner with clock = "wall"')
        if hindrance != self.hindrance:
            news = f"is halted: {hindrance}" if hindrance else "is fit to drive"
            log.warning("%s %s", self.name, news)
        self.hindrance, self._located = hindrance, located
        if present and not located and self.session is None and self.policy is None:
            self.node = self._pose = self._position = None  # it joins with its note alone
        halted = hindrance is not None or self.policy is None
        if halted != self._halted:
            self.halt(halted)

    def speak(self) -> Hello | Report | None:
        # One that was towed away and removed must not join again where it last stood.
        has_old_place = self.has_place and not self._located
        if not self.session and (has_old_place or not self.may_join):
            return None
        return super().speak()


def stop_id(stop: Stop) -> str:
    """The same in every process, so that a robot's record of a stop outlives the bridge."""
    identity = repr((stop.task, stop.turn, stop.node, stop.action)).encode()
    kind = stop.action if stop.action in ("pick", "drop", "visit") else "action"
    return f"{kind}-{hashlib.sha256(identity).hexdigest()[:24]}"
