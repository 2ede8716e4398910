"""Every order in which robots, the network and the real dispatcher can act on a small floor.

Each robot has an itinerary. At any moment it may drive on within what has been published to it,
the game may propose its next lane, or the planner may be killed and started on its journal. The
network may deliver any report that was ever sent, at any time and any number of times, or never.
"""

import io
import pickle
from contextlib import suppress
from itertools import combinations, pairwise, product
from types import SimpleNamespace
from typing import NamedTuple

import msgspec
import numpy as np

from msgs.driving import Hello, Position, Report
from msgs.errors import RefusedError
from planner.control import traffic
from planner.control.dispatcher import Dispatcher
from planner.control.rounds import wall
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from sim.world.collisions import gap_between

SETTINGS = Settings(clock="wall", radius=0.3, silence=1e9)
ERROR = 0.1  # each position is reported this much further on than it is


def ignore(*_, **__):
    return None


class AnyTracker:
    place = reach = see = head_for = excuse = ignore
    pinned = False

    def __init__(self, motion):
        self.motion = motion

    def has_stalled(self, now):
        return False


class AnyGame:
    """Proposes what it is told to."""

    observe = begin_replan = think = release = ignore
    tables_a_slice, is_replanning, is_at_rest = 1, False, False
    new_tracker, stuck = AnyTracker, dict

    def __init__(self, *_, **__):
        self.trackers, self.proposal, self.board = [], [], SimpleNamespace(lanes=[])

    def seat(self, trackers, *_):
        self.trackers = self.board.players = trackers

    def escorted(self):
        return [False] * len(self.trackers)

    def due(self, *_):
        return [self.proposal.pop()] if self.proposal else []


def play_any_game(monkeypatch):
    monkeypatch.setattr(traffic, "Game", AnyGame)
    monkeypatch.setattr(wall.policies, "policy", lambda *_: np.zeros(0))
    monkeypatch.setattr(
        wall.policies, "next_nodes", lambda board: np.zeros(len(board.players), int)
    )


class Ledger:
    """A journal that can be copied. As in SQLite, what was not committed is lost in a restart."""

    name = "ledger"

    def __init__(self, committed=()):
        self.committed, self.entries = dict(committed), dict(committed)

    def put(self, kind, key, entry, state=""):
        self.entries[kind, key] = msgspec.json.encode(entry)

    def commit(self):
        self.committed = dict(self.entries)

    def get(self, kind, key, shape):
        return msgspec.json.decode(self.entries.get((kind, key), "null"))

    def newest(self, kind, shape, state=None):
        bodies = (body for (of, _), body in self.entries.items() if of == kind)
        return [msgspec.json.decode(body, type=shape) for body in bodies]

    def count_by_state(self, kind):
        return {}


class Robot(NamedTuple):
    place: int = 0  # in its list of places
    released: int = 0  # lanes of its itinerary
    joined_at: int = 0  # the place at which its session began


class Search:
    """`marks` are the metres along each lane at which robots are seen, apart from its nodes."""

    def __init__(self, warehouse, itineraries, marks=()):
        self.robots = len(itineraries)
        self.warehouse, self.marks = warehouse, (0.0, *marks)
        self.itineraries = [[*map(warehouse.find, nodes)] for nodes in itineraries]
        self.points = [warehouse.positions[nodes] @ [1, 1j] for nodes in self.itineraries]
        self.states, self.furthest = 0, [0] * self.robots
        self._shared, self._frozen, self._numbers, self._outcomes = {}, [], {}, {}

    def first_overlap(self):
        """The shortest list of events after which two robots could touch, or None."""
        dispatcher = self._start("first", {})
        for robot in range(self.robots):
            self._deliver(dispatcher, robot, 0)
        start = self._freeze(dispatcher, 0), False, (Robot(),) * self.robots
        came_from, queue = {start: None}, [start]
        for state in queue:
            self.states += 1
            self.furthest = [
                max(n, r.released) for n, r in zip(self.furthest, state[2], strict=True)
            ]
            for event, after in self._successors(*state):
                if after not in came_from:
                    came_from[after] = state, event
                    queue.append(after)
                    if event[0] == "propose" and self._overlaps(after[2]):
                        return [*self._events(came_from, after)][::-1]
        return None

    def _successors(self, planner, restarted, robots):
        def changed(number, **fields):
            return (*robots[:number], robots[number]._replace(**fields), *robots[number + 1 :])

        for number, robot in enumerate(robots):
            if robot.place < robot.released * len(self.marks):
                yield (
                    ("drive", number),
                    (planner, restarted, changed(number, place=robot.place + 1)),
                )
            for place in range(robot.joined_at, robot.place + 1):
                event = "report", number, place
                yield event, (self._act(planner, event)[0], restarted, robots)
            if robot.released + 1 < len(self.itineraries[number]):
                event = "propose", number, robot.released
                after, published = self._act(planner, event)
                yield (
                    event,
                    (after, restarted, changed(number, released=robot.released + published)),
                )
        if not restarted:
            rejoined = tuple(robot._replace(joined_at=robot.place) for robot in robots)
            yield ("restart",), (self._act(planner, ("restart",))[0], True, rejoined)

    def _act(self, planner, event):
        """The planner's next state, and whether it has published a lane."""
        if (planner, event) not in self._outcomes:
            dispatcher, now = _Thaw(self._frozen[planner], self._shared).load()
            published = False
            if event[0] == "restart":
                dispatcher = self._start("second", dispatcher.journal.committed)
            elif event[0] == "report":
                self._deliver(dispatcher, *event[1:])
            else:
                published = self._propose(dispatcher, *event[1:], now)
            self._outcomes[planner, event] = self._freeze(dispatcher, now + 1), published
        return self._outcomes[planner, event]

    def _start(self, run, committed):
        journal, control = Ledger(committed), traffic.TrafficControl(self.warehouse, SETTINGS, 0)
        closures = Closures(self.warehouse, journal)
        clock = wall.WallClock(self.warehouse, SETTINGS, journal, closures, control)
        dispatcher = Dispatcher(self.warehouse, SETTINGS, clock, closures, run=run, journal=journal)
        for robot in range(self.robots):
            dispatcher.hello(Hello(str(robot), "nonce"), 0.0)
        fixed = "warehouse", "floor", "closures", "book", "work"
        parts = *(getattr(dispatcher, name) for name in fixed), SETTINGS, clock._geometry
        self._shared |= {id(part): part for part in (*parts, clock.history)}
        return dispatcher

    def _deliver(self, dispatcher, robot, place):
        lanes, mark = divmod(place, len(self.marks))
        point = self._point(robot, place, ahead=ERROR if mark else 0.0)
        session, node = (
            dispatcher.roster.members[str(robot)].session,
            self.itineraries[robot][lanes],
        )
        position = Position(point.real, point.imag, error=ERROR)
        with suppress(RefusedError):
            dispatcher.report(Report(str(robot), session, place + 1, 0, node, position=position), 0)
        dispatcher.publish()

    def _propose(self, dispatcher, robot, released, now):
        tail, head = self.itineraries[robot][released : released + 2]
        member = dispatcher.roster.members[str(robot)]
        if member.route[-1] == tail and member.in_service:
            dispatcher.clock._game.proposal = [(robot, [self.warehouse.lane(tail, head)])]
        dispatcher.play_round(now)
        return any(p.robot == member.name and p.released[-1] == head for p in dispatcher.publish())

    def _freeze(self, dispatcher, now):
        members = dispatcher.roster.members.values()
        facts = sorted((m.name, m.route, m.behind, m.heard, m.silent, m.stray_at) for m in members)
        key = repr((dispatcher.run, facts, sorted(dispatcher.journal.committed.items())))
        if key not in self._numbers:
            self._numbers[key] = len(self._frozen)
            self._frozen.append(_Freeze(self._shared).bytes((dispatcher, now)))
        return self._numbers[key]

    def _point(self, robot, place, ahead=0.0):
        lanes, mark = divmod(place, len(self.marks))
        here, there = self.points[robot][[lanes, lanes + bool(mark)]].tolist()
        return here + (self.marks[mark] + ahead) * (there - here) / (abs(there - here) or 1)

    def _overlaps(self, robots):
        spaces = []
        for number, robot in enumerate(robots):
            onward = self.points[number][robot.place // len(self.marks) + 1 : robot.released + 1]
            points = [self._point(number, robot.place), *onward.tolist()]
            spaces.append([*pairwise(points)] or [(points[0], points[0])])
        pairs = (pair for two in combinations(spaces, 2) for pair in product(*two))
        return any(gap_between(*pair) < 2 * SETTINGS.radius - 1e-9 for pair in pairs)

    @staticmethod
    def _events(came_from, state):
        while came_from[state]:
            state, event = came_from[state]
            yield event


class _Freeze(pickle.Pickler):
    def __init__(self, shared):
        self._file, self._shared = io.BytesIO(), shared
        super().__init__(self._file)

    def persistent_id(self, part):
        return id(part) if id(part) in self._shared else None

    def bytes(self, value):
        self.dump(value)
        return self._file.getvalue()


class _Thaw(pickle.Unpickler):
    def __init__(self, frozen, shared):
        super().__init__(io.BytesIO(frozen))
        self.persistent_load = shared.__getitem__
