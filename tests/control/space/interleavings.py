"""Every order in which robots, the network and the reservations can act on a small floor.

Each robot has an itinerary. At any moment it may drive on within what has been released to it,
its next lane may be asked for, or the planner may be killed and started on its journal. The
network may deliver any report that was ever sent, at any time and any number of times, or never.
"""

import io
import pickle
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import msgspec

from msgs.driving import UNDERSTOOD, Position, Report
from msgs.vehicles import Vehicle
from planner.control.space.reservation import Reservation
from planner.control.space.reservations import Reservations
from planner.shapes.profiles import Profiles, Traits
from tests.shapes.sweeping import covered, gap, path_of, poses_along

DISC = Vehicle("disc", radius=0.3)
ERROR = 0.1  # each position is reported this much further on than it is


class Ledger(dict):
    """A journal that can be copied."""

    def put(self, kind, key, entry):
        self[kind, key] = msgspec.json.encode(entry)

    def newest(self, kind, shape):
        bodies = (body for (of, _), body in sorted(self.items()) if of == kind)
        return [msgspec.json.decode(body, type=shape) for body in bodies]


class Planner(NamedTuple):
    run: str
    reservations: Reservations
    own: list[Reservation]
    journal: Ledger


class Robot(NamedTuple):
    place: int = 0  # in its list of places
    released: int = 0  # lanes of its itinerary
    joined_at: int = 0  # the place at which its session began


class Search:
    """`marks` are the metres along each lane at which robots are seen, apart from its nodes."""

    def __init__(self, warehouse, itineraries, marks=(), vehicles=None):
        self.robots = len(itineraries)
        self.warehouse, self.marks = warehouse, (0.0, *marks)
        self.itineraries = [[*map(warehouse.find, nodes)] for nodes in itineraries]
        self.vehicles = vehicles or [DISC] * self.robots
        self.profiles = Profiles(warehouse, self.vehicles, DISC)
        self.paths = [
            [path_of(warehouse, vehicle, *lane) for lane in pairwise(nodes)]
            for vehicle, nodes in zip(self.vehicles, self.itineraries, strict=True)
        ]
        self._space, self._touch = cache(self._space), cache(self._touch)
        self.states, self.furthest = 0, [0] * self.robots
        self._planners, self._numbers, self._outcomes, self._fixed = [], {}, {}, {}

    def first_overlap(self):
        """The shortest list of events after which two robots could touch, or None."""
        own = [Reservation(str(robot)) for robot in range(self.robots)]
        planner = Planner("first", Reservations(self.profiles), own, Ledger())
        for robot in range(self.robots):
            planner.reservations.fit(own[robot], Traits(self.vehicles[robot].name, UNDERSTOOD))
            self._deliver(planner, robot, 0)
        start = self._number(planner), False, (Robot(),) * self.robots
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
                    if event[0] == "extend" and self._overlaps(after[2]):
                        return [*self._events(came_from, after)][::-1]
        return None

    def _successors(self, planner, restarted, robots):
        def changed(number, **fields):
            return (*robots[:number], robots[number]._replace(**fields), *robots[number + 1 :])

        for number, robot in enumerate(robots):
            if robot.place < robot.released * len(self.marks):
                driven = changed(number, place=robot.place + 1)
                yield ("drive", number), (planner, restarted, driven)
            for place in range(robot.joined_at, robot.place + 1):
                event = "report", number, place
                yield event, (self._act(planner, event)[0], restarted, robots)
            if robot.released + 1 < len(self.itineraries[number]):
                event = "extend", number, robot.released
                after, released = self._act(planner, event)
                further = changed(number, released=robot.released + released)
                yield event, (after, restarted, further)
        if not restarted:
            rejoined = tuple(robot._replace(joined_at=robot.place) for robot in robots)
            yield ("restart",), (self._act(planner, ("restart",))[0], True, rejoined)

    def _act(self, number, event):
        """The planner's next state, and whether it has released a lane."""
        if (number, event) not in self._outcomes:
            planner, released = self._thawed(self._planners[number]), False
            if event[0] == "restart":
                reservations = Reservations(self.profiles)
                own = reservations.restore(planner.journal, "second")
                planner = Planner("second", reservations, own, planner.journal)
            elif event[0] == "report":
                self._deliver(planner, *event[1:])
            else:
                released = self._extend(planner, *event[1:])
            self._outcomes[number, event] = self._number(planner), released
        return self._outcomes[number, event]

    def _deliver(self, planner, robot, place):
        lanes, mark = divmod(place, len(self.marks))
        point, heading = self._pose(robot, place, ahead=ERROR if mark else 0.0)
        position = Position(point.real, point.imag, heading, error=ERROR)
        node = self.itineraries[robot][lanes]
        report = Report(str(robot), planner.run, place + 1, 0, node, position=position)
        planner.reservations.report(planner.own[robot], report)
        if not planner.journal.get(("robot", str(robot))):
            planner.reservations.save(planner.journal)

    def _extend(self, planner, robot, released):
        """As the dispatcher does, it saves only when a robot is to hear of something."""
        lane = self.warehouse.lane(*self.itineraries[robot][released : released + 2])
        if is_released := planner.reservations.try_extend(planner.own[robot], lane):
            planner.reservations.save(planner.journal)
        return is_released

    def _number(self, planner):
        key = repr((planner.run, planner.own, sorted(planner.journal.items())))
        if key not in self._numbers:
            self._numbers[key] = len(self._planners)
            self._planners.append(self._frozen(planner))
        return self._numbers[key]

    def _frozen(self, planner):
        """A pickle, less the parts that never change. It is copied far faster than by `copy`."""
        findings = self.warehouse.findings.values()
        fixed = self.warehouse, self.profiles, *findings, *self.profiles.expected()
        self._fixed |= {id(part): part for part in fixed}
        pickler = pickle.Pickler(stream := io.BytesIO())
        pickler.persistent_id = lambda part: id(part) if id(part) in self._fixed else None
        pickler.dump(planner)
        return stream.getvalue()

    def _thawed(self, frozen):
        unpickler = pickle.Unpickler(io.BytesIO(frozen))
        unpickler.persistent_load = self._fixed.__getitem__
        return unpickler.load()

    def _pose(self, robot, place, ahead=0.0):
        lanes, mark = divmod(place, len(self.marks))
        if lanes and not mark:
            return self.paths[robot][lanes - 1].poses[-1]
        return self.paths[robot][lanes].pose(self.marks[mark] + ahead)

    def _space(self, robot, place, released):
        lanes, mark = divmod(place, len(self.marks))
        onward = self.paths[robot][lanes:released]
        return covered(
            self.vehicles[robot], poses_along(onward, *self._pose(robot, place), self.marks[mark])
        )

    def _touch(self, one, other):
        first, second = self.vehicles[one[0]], self.vehicles[other[0]]
        return gap(first, self._space(*one), second, self._space(*other)) < -1e-6

    def _overlaps(self, robots):
        states = [(number, robot.place, robot.released) for number, robot in enumerate(robots)]
        return any(self._touch(*two) for two in combinations(states, 2))

    @staticmethod
    def _events(came_from, state):
        while came_from[state]:
            state, event = came_from[state]
            yield event
