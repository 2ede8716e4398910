"""From a robot's reports to where it is now, how fast it goes and whether it is held up."""

import statistics
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from msgs.motion import SHARP_BEND, Motion
from msgs.ways import turn
from planner.fleet.realtime.experience import Experience
from planner.fleet.realtime.habits import Habits
from planner.fleet.realtime.kernels.board import FOREVER, NO_STOP, NOTHING, Sighting
from planner.fleet.realtime.network import Network
from planner.fleet.realtime.tuning import (
    LEAST_DRIVE,
    LEAST_TURN,
    PARKING_WEIGHT,
    STALL_BEATS,
    STALL_HALTS,
    STALL_SECONDS,
    STILL_BEATS,
    beat,
)
from planner.solver import NO_GOAL


class Aim(NamedTuple):
    """A robot's next two stops. A new `leg` says that it has done one, even if they look alike."""

    goal: int = NO_GOAL
    next_goal: int = NO_GOAL
    leg: Hashable = None
    weight: float = 1.0  # how much its lost time counts
    has_spot: bool = False  # it has a parking spot, where it may stay whatever that blocks

    @property
    def parks(self) -> bool:
        """It has no work, and any goal is a place to stay."""
        return self.leg is None


class Sight(NamedTuple):
    """A position, on the first lane of a release."""

    share: float
    heading: float | None
    speed: float | None
    error: float


class News(NamedTuple):
    moves_made: int
    was_placed: bool
    has_new_aim: bool


class Move(NamedTuple):
    number: int
    lane: int
    head: int
    entry: float
    exit: float
    backward: bool
    length: float
    speed: float  # the robot's on it


class Tracker:
    """One robot. Between reports it is taken to drive on, until the next is overdue."""

    def __init__(
        self,
        motion: Motion,
        habits: Habits,
        handling: float | None,
        network: Network,
        experience: Experience,
    ) -> None:
        """`handling` is that of its type, if it has its own."""
        self.motion, self.habits, self.aim, self.pinned = motion, habits, Aim(), False
        self._stops, self._delays = experience.stops(handling), experience.delays
        self.pose, self.moves = NOTHING, list[Move]()
        self._moves_made, self._was_placed, self._has_new_aim = 0, True, True
        self._network, self._experience, self._beat = network, experience, beat(motion)
        self._heading = self._share = self._speed = 0.0
        self._error, self._in_sight = FOREVER, False
        self._moved_at = 0.0  # when it last got further, or was free to set out
        self._interval = self._beat  # the median time between positions
        self._arrived_at: float | None = None  # at its goal
        self.arrival: tuple[Hashable, float] | None = None  # its last, with the leg that it ended
        self._stop = NO_STOP  # the node of its pose, if it can make a stop there
        self._last_stops: list[int] = []
        # Of the lane that it is on: when it set out, what starting adds, and how long it stood.
        self._set_out: float | None = None
        self._starting = self._halted = 0.0

    @property
    def end(self) -> int:
        """The pose at the end of its release."""
        return self.moves[-1].head if self.moves else self.pose

    def place(self, pose: int, moves: list[int], now: float) -> None:
        """It is somewhere else than was thought."""
        self.pose, self.moves, self._was_placed = pose, [*map(self._move, moves)], True
        self._stop, heading = self._network.stop_at(pose), self._network.heading_at(pose)
        self._heading = self._heading if heading is None else heading
        self._share = self._speed = 0.0
        self.excuse(now)

    def release(self, move: int, now: float) -> None:
        self.moves.append(self._move(move))
        if len(self.moves) == 1:
            self._begin_move(now, resting=True)

    def take_news(self) -> News | None:
        """What has changed since the game last asked, if anything."""
        if not (self._moves_made or self._was_placed or self._has_new_aim):
            return None
        news = News(self._moves_made, self._was_placed, self._has_new_aim)
        self._moves_made, self._was_placed, self._has_new_aim = 0, False, False
        return news

    def pin(self, pinned: bool, now: float) -> None:
        """A pinned robot is out of service, and gets no plan."""
        if self.pinned and not pinned:
            self.excuse(now)
        self.pinned = pinned

    def excuse(self, now: float) -> None:
        """It has had a reason to stand until now."""
        self._moved_at, self._set_out, self._arrived_at = now, None, None

    def head_for(self, aim: Aim, now: float) -> None:
        if aim == self.aim:
            return
        self._has_new_aim |= (aim.goal, aim.next_goal) != (self.aim.goal, self.aim.next_goal)
        self._has_new_aim |= aim.leg != self.aim.leg
        if aim.goal != self.aim.goal or aim.leg != self.aim.leg:
            if self._arrived_at is not None:
                self._experience.note_stop(self._stops, self._stop, now - self._arrived_at)
            if self._stop == self.aim.goal and not self.aim.parks:
                if len(self._last_stops) == 2:
                    self._experience.returning.add(self._stop == self._last_stops[0])
                self._last_stops = [*self._last_stops[-1:], self._stop]
            self._arrived_at = None
        self.aim = aim

    def reach(self, count: int, now: float) -> float | None:
        """It has driven some lanes. Returns how many times as long as declared that took."""
        driven, self.moves = self.moves[:count], self.moves[count:]
        last, expected = driven[-1], self._starting
        if self._in_sight:
            self._note_progress(driven[0], now)
        for move, onward in zip(driven, [*driven, *self.moves[:1], None][1:], strict=False):
            expected += move.length / move.speed
            resting = onward is None or self._rests(move, onward)
            expected += self._ramp(move) * resting
            if resting and onward and move is not last:
                expected += self._turn(move.exit, onward) / self.motion.turn_rate
                expected += self._ramp(onward)
        lateness = None
        if self._set_out is not None and expected > 0:
            took = now - self._set_out
            self._learn(driven, took - self._halted, expected)
            lateness = took / expected
        self.pose, self._stop, self._heading = (
            last.head,
            self._network.stop_at(last.head),
            last.exit,
        )
        self._moves_made += count
        self._speed, self._in_sight = 0.0 if resting else last.speed / self.habits.pace, False
        self._begin_move(now, resting)
        return lateness

    def see(self, sight: Sight, now: float) -> None:
        """Take in a position. Only one that is further on counts, so jitter is no progress."""
        self._error, was_in_sight, self._in_sight = sight.error, self._in_sight, True
        if not self.moves:
            self._heading = self._heading if sight.heading is None else sight.heading
            return
        move, since = self.moves[0], now - self._moved_at
        metres = (sight.share - self._share) * move.length
        if metres >= LEAST_DRIVE:
            self._share, self._heading = sight.share, move.entry
            self._speed = sight.speed or (metres / since if since else self._speed)
        elif sight.heading is not None and (
            self._turn(self._heading, move) - self._turn(sight.heading, move) >= LEAST_TURN
        ):
            self._heading, self._speed = sight.heading, 0.0
        else:
            return
        if was_in_sight and since:
            self._note_progress(move, now)
            self._interval = min(max(since, self._interval / 1.2), self._interval * 1.2)
        self._moved_at = now

    def has_stalled(self, now: float) -> bool:
        """It has had a release for long, and shows no sign of driving it."""
        if not self.moves or now - self._moved_at < STALL_SECONDS:
            return False
        excused = 2 * self._to_next_node()
        excused = min(excused, 10 * self._interval) if self._in_sight else excused
        return now - self._moved_at > excused + self._patience()

    def works_too_long(self, now: float) -> bool:
        spent = 0.0 if self._arrived_at is None else now - self._arrived_at
        return spent > 3 * self._stops.handling(self._stop) + self._patience()

    def sighting(self, now: float) -> Sighting:
        goal, next_goal, parks = self.aim.goal, self.aim.next_goal, self.aim.parks
        handling = self._stops.handling
        speed, ready = self._speed, 0.0
        if self.moves:
            since = now - self._moved_at
            if not self._in_sight:
                ready = max(-since, since - 2 * self._to_next_node())
            elif since > self._silence():  # the longer it has stood, the longer it will
                speed, ready = 0.0, max(self._delays.halt.value, since / 2)
            else:
                ready = -since
        elif self._stop == goal and not parks:
            self._arrived_at = now if self._arrived_at is None else self._arrived_at
            self.arrival = self.aim.leg, self._arrived_at
            left = handling(goal) - (now - self._arrived_at)
            ready = max(left, abs(left + handling(goal) / 2) / 2)
        return Sighting(
            pose=self.pose,
            heading=self._heading,
            share=self._share,
            speed=speed,
            ready=ready,
            error=self._error,
            top_speed=self.motion.speed,
            acceleration=self.motion.acceleration,
            turn_rate=self.motion.turn_rate,
            pace=self.habits.pace,
            goals=(goal, next_goal),
            handling=(0.0 if parks else handling(goal), handling(next_goal)),
            weight=self.aim.weight * (PARKING_WEIGHT if parks else 1.0),
            home=self._home(),
            pinned=self.pinned,
            proneness=self.habits.proneness,
        )

    def _learn(self, driven: list[Move], took: float, expected: float) -> None:
        """From the time that some lanes took, less the hold-ups that its positions showed."""
        habits, lost = self.habits, took - self.habits.pace * expected
        # Getting up to speed after a hold-up is no sign of a slow robot.
        is_new_pace = not self._halted and habits.note_pace(took, expected, self._beat)
        if self._error == FOREVER and not is_new_pace and lost > max(self._beat / 4, expected):
            self._note_halt(driven[0], lost)  # which no position could show
        for move in driven:
            seconds = habits.pace * move.length / move.speed
            habits.note_drive(seconds, self._delays.note_drive(move.lane, seconds))

    def _note_progress(self, move: Move, now: float) -> None:
        """After a long silence, it has been held up."""
        if (since := now - self._moved_at) > self._silence():
            self._halted += since - self._interval
            self._note_halt(move, since - self._interval)

    def _note_halt(self, move: Move, seconds: float) -> None:
        self.habits.halts += 1
        self._delays.note_halt(move.lane, seconds)

    def _home(self) -> int:
        if self.aim.goal != NO_GOAL:
            return self.aim.goal if self.aim.parks else NOTHING
        end = self._network.poses[self.end]
        return int(end["node"]) if self.aim.has_spot or not end["no_idling"] else NOTHING

    def _begin_move(self, now: float, resting: bool) -> None:
        self._moved_at, self._set_out = now, now
        self._share = self._halted = self._starting = 0.0
        if resting and self.moves:
            turning = self._turn(self._heading, self.moves[0]) / self.motion.turn_rate
            self._starting = turning + self._ramp(self.moves[0])

    def _to_next_node(self) -> float:
        move = self.moves[0]
        return self.habits.pace * (self._starting + (1 - self._share) * move.length / move.speed)

    def _silence(self) -> float:
        """How long it may show no progress without being held up."""
        return max(1.5 * self._interval, STILL_BEATS * self._beat)

    def _patience(self) -> float:
        halts = STALL_HALTS * self._delays.halt.value
        return max(STALL_SECONDS, STALL_BEATS * self._beat * self.habits.pace, halts)

    def _move(self, number: int) -> Move:
        *move, speed_limit = self._network.traits_of_moves[number].item()
        return Move._make([number, *move, min(self.motion.speed, speed_limit)])

    def _rests(self, move: Move, onward: Move) -> bool:
        return move.backward != onward.backward or self._turn(move.exit, onward) > SHARP_BEND

    def _ramp(self, move: Move) -> float:
        return move.speed / (2 * self.motion.acceleration)

    @staticmethod
    def _turn(heading: float, move: Move) -> float:
        return abs(turn(heading, move.entry))


def usual_motion(trackers: Sequence[Tracker]) -> Motion:
    motions = zip(*(tracker.motion for tracker in trackers), strict=True)
    return Motion(*map(statistics.median_low, motions))
