"""What the reports tell of each robot's battery, and whether it will last for a task."""

import math
from collections.abc import Sequence
from itertools import pairwise

from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks.routes import Routes
from planner.tasks.task import Worker

# Charges are shares of a full battery.
RESERVE = 0.1  # what a robot is to have left when it reaches a charger
DETOURS = 1.5  # a robot may drive this many times the shortest way
MEMORY = 0.5  # a rate is that of about the last so much charge
READING = 0.01  # many robots report whole percent, so this much of a change may be rounding
KNOWN = 0.2  # what was learnt before a restart counts as so much charge
SWAPPED = 0.05  # a gain beyond this in a robot that does not charge is a new battery


class Rate:
    """Charge for each metre or second. The first guess counts as `weight` of those."""

    def __init__(self, guess: float, weight: float) -> None:
        self._least = min(guess * weight, READING)
        self._charge, self._amount = guess * weight, weight

    @property
    def value(self) -> float:
        return max(self._charge - READING, self._least) / self._amount

    def add(self, charge: float, amount: float) -> None:
        fading = MEMORY / max(self._charge, MEMORY)
        self._charge, self._amount = fading * self._charge + charge, fading * self._amount + amount


class Battery:
    def __init__(self, level: float, seconds: float, a_metre: float | None) -> None:
        self.level, self.charging = level, False
        self.a_metre = Rate(a_metre, KNOWN / a_metre) if a_metre else Rate(1 / 2000, 1)
        self.at_work, self.at_rest = Rate(1 / 14_400, 5), Rate(0, 600)  # a second
        self.gain = Rate(1 / 3600, 5)  # a second
        self.gained_at = -math.inf
        self._seconds = seconds

    def note(self, level: float, charging: bool, metres: float, busy: bool, seconds: float) -> None:
        used, passed = self.level - level, seconds - self._seconds
        if charging or used < 0:
            self.gained_at = seconds
        if charging or self.charging:
            self.gain.add(-used, passed)
        elif used > -SWAPPED and (busy or metres):
            self.a_metre.add(used, metres)
            self.at_work.add(used, passed)
        elif used > -SWAPPED:
            self.at_rest.add(used, passed)
        self.level, self.charging, self._seconds = level, charging, seconds

    def after(self, metres: float, seconds: float = 0.0) -> float:
        """What is left after a drive, and a wait."""
        if math.isinf(metres):
            return -math.inf
        return self.level - DETOURS * metres * self.a_metre.value - seconds * self.at_rest.value


class Batteries(dict[str, Battery]):
    """By robot. It lacks those that report no charge, and all on a floor with no charger."""

    def __init__(self, warehouse: Warehouse, routes: Routes, journal: Journal) -> None:
        super().__init__()
        self._chargers = tuple(warehouse.chargers)
        self._routes, self._journal = routes, journal

    def note(
        self, robot: Worker, level: float, charging: bool, metres: float, seconds: float
    ) -> None:
        if not self._chargers:
            return
        if robot.name not in self:
            known = self._journal.get("drain", robot.name, float)
            self[robot.name] = Battery(level, seconds, known)
        battery = self[robot.name]
        if int(10 * level) < int(10 * battery.level):
            self._journal.put("drain", robot.name, battery.a_metre.value)
        battery.note(level, charging, metres, len(robot.route) > 1, seconds)

    def spare(self, robot: Worker, nodes: Sequence[int] = (), seconds: float = 0.0) -> float:
        """What it would have over the reserve at a charger, if it first drove to these nodes."""
        if robot.name not in self:
            return math.inf
        way, metres_to = [robot.route[0], *nodes], self._routes.metres_to
        metres = sum(metres_to((end,), robot.access)[start] for start, end in pairwise(way))
        metres += metres_to(self._chargers, robot.access)[way[-1]]
        return self[robot.name].after(float(metres), seconds) - RESERVE
