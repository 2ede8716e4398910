"""What limits a floor: where robots lose their time, from samples taken during a run."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from msgs.watching import RobotStatus
from planner.control.dispatcher import Dispatcher
from planner.control.requests.status import describe_robot
from planner.tasks.assignment import HELD_BACK, NO_CHARGE
from sim.ledger import Ledger

SAMPLES = 400
MAX_LOSSES = 8
# If nothing takes this share of the robots' time, the floor has room for more of them.
TELLING_SHARE = 0.15


class Cause(NamedTuple):
    """A "station", "aisle", "lift", "door" or "zone" and its name; or "charging" or "orders"."""

    kind: str
    place: str = ""


class Loss(NamedTuple):
    """A cause, and its share of some robots' time."""

    kind: str
    place: str
    share: float


class Idle(NamedTuple):
    """Why robots have no task, and the flow whose orders they could have had."""

    cause: Cause
    flow: str | None = None


class Watch:
    """Looks at a planner now and then, and changes nothing in it."""

    def __init__(self, dispatcher: Dispatcher, ledger: Ledger, steps: float) -> None:
        self._orders = ledger.orders
        self._dispatcher, self._warehouse = dispatcher, dispatcher.warehouse
        self._every, self._next = steps / SAMPLES, steps / SAMPLES
        self._lost: Counter[Cause] = Counter()
        self._seen = 0
        self._by_flow: dict[str, Counter[Cause | None]] = {}
        self._places = {node: name for name, node in self._warehouse.places.items()}
        shared = dispatcher.floor.shared
        self._shared = {
            each.name: Cause(each.kind.removeprefix("exclusive_"), each.name) for each in shared
        }
        self._inside = {node: self._shared[each.name] for each in shared for node in each.nodes}
        self._cabins = {node: cause for node, cause in self._inside.items() if cause.kind == "lift"}

    def look(self, step: float) -> bool:
        """True if it was time to."""
        if step < self._next:
            return False
        self._next += self._every
        dispatcher = self._dispatcher
        members = (member for member in dispatcher.roster.members.values() if member.route)
        robots = {member.name: describe_robot(dispatcher, member) for member in members}
        in_use = {robot.released[0] for robot in robots.values() if robot.state == "handling"}
        idleness = self._why_idle({robot.vehicle or "" for robot in robots.values()})
        for robot in robots.values():
            self._seen += 1
            idle, order = idleness[robot.vehicle or ""], self._orders.get(robot.task or "")
            if cause := self._cause(robot, robots, in_use, idle and idle.cause):
                self._lost[cause] += 1
            if flow := order.flow if order else idle and idle.flow:
                self._by_flow.setdefault(flow, Counter())[cause] += 1
        return True

    def bottleneck(self, *, keeps_up: bool) -> Loss:
        """The kind that takes most time, where it is worst, and its share of the robots' time.

        One type's lack of orders limits no floor on which another's pile up.
        """
        lost = Counter({c: n for c, n in self._lost.items() if keeps_up or c.kind != "orders"})
        return _worst(lost, self._seen) or Loss("robots", "", 0.0)

    def losses(self) -> list[Loss]:
        """The places at which most time is lost."""
        placed = ((cause, count) for cause, count in self._lost.most_common() if cause.place)
        return [Loss(*cause, round(n / self._seen, 4)) for cause, n in placed][:MAX_LOSSES]

    def held_up(self) -> dict[str, Loss]:
        """By flow, its own bottleneck, if it has one."""
        found = {
            flow: _worst(Counter({cause: n for cause, n in seen.items() if cause}), seen.total())
            for flow, seen in self._by_flow.items()
        }
        return {flow: loss for flow, loss in sorted(found.items()) if loss}

    def _why_idle(self, types: set[str]) -> dict[str, Idle | None]:
        book, why_waiting = self._dispatcher.book, self._dispatcher.work.assigner.why_waiting
        causes: dict[str, Counter[Idle]] = {}
        for task in book.waiting.values():
            order, note = self._orders.get(task.id), why_waiting(task)
            flow, meant_for = (order.flow, order.meant_for) if order else (None, None)
            for name in types if meant_for is None else [meant_for]:
                own = causes.setdefault(name, Counter())
                own[Idle(Cause("charging"), flow)] += note == NO_CHARGE
                for place in map(book.place_of, task.steps):
                    own[Idle(Cause("station", place), flow)] += note == HELD_BACK.format(place)
        found = {
            name: next((i for i, n in own.most_common(1) if n), None)
            for name, own in causes.items()
        }
        return dict.fromkeys(types, Idle(Cause("orders"))) | found

    def _cause(
        self,
        robot: RobotStatus,
        robots: dict[str, RobotStatus],
        in_use: set[str],
        idle: Cause | None,
    ) -> Cause | None:
        if robot.step == "charge" or robot.name in self._dispatcher.work.charging.notes:
            return idle if idle == Cause("orders") else Cause("charging")
        if robot.task is None:
            return idle
        if lift := self._cabins.get(self._warehouse.find_stored(robot.released[0])):
            return lift
        if robot.state not in ("waiting", "stuck"):
            return None
        queue = {robot.name: robot}
        while (head := next(reversed(queue.values()))).waits_for in robots.keys() - queue.keys():
            queue[str(head.waits_for)] = robots[str(head.waits_for)]
        inside = self._inside.get(self._warehouse.find_stored(head.released[0]))
        if shared := self._shared.get(head.waits_for or "") or inside:
            return shared
        if head.state == "handling":
            return self._station(head.released[0])
        if robot.goal and (robot.goal in in_use or robot.goal == head.released[0]):
            return self._station(robot.goal)
        return self._lift_needed(robot) or Cause("aisle", self._called(robot.released[0]))

    def _lift_needed(self, robot: RobotStatus) -> Cause | None:
        """The nearest, if its goal is on another level."""
        warehouse = self._warehouse
        here, goal = (warehouse.find_stored(n or robot.released[0]) for n in (None, robot.goal))
        if warehouse.level_of[here] == warehouse.level_of[goal] or not self._cabins:
            return None
        spots = warehouse.positions
        return self._cabins[min(self._cabins, key=lambda n: math.dist(spots[n], spots[here]))]

    def _station(self, name: str) -> Cause:
        return Cause("station", self._called(name))

    def _called(self, name: str) -> str:
        """A holding point goes by the nearest of the map's own nodes."""
        warehouse, node = self._warehouse, self._warehouse.find_stored(name)
        if node in warehouse.holding_points:
            drawn = warehouse.drawn
            metres = np.hypot(*(drawn.positions - warehouse.positions[node]).T)
            node = int(
                np.where(drawn.level_of == warehouse.level_of[node], metres, np.inf).argmin()
            )
        return self._places.get(node, warehouse.names[node])


def _worst(lost: Counter[Cause], seen: int) -> Loss | None:
    for kind, count in Counter(cause.kind for cause in lost.elements()).most_common(1):
        if count >= TELLING_SHARE * seen:
            worst = next(cause for cause, _ in lost.most_common() if cause.kind == kind)
            return Loss(*worst, round(count / seen, 3))
    return None
