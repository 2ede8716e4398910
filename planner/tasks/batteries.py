"""What the reports tell of each robot's battery, and whether it will last for a task."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from msgs.battery import Levels
from planner.journal import Journal
from planner.tasks.book import TaskBook
from planner.tasks.routes import Routes
from planner.tasks.task import Leg, Worker

# Charges are shares of a full battery.
DETOURS = 1.5  # a robot may drive this many times the shortest way
MEMORY = 0.5  # a rate is that of about the last so much charge
READING = 0.01  # many robots report whole percent, so this much of a change may be rounding
KNOWN = 0.2  # what was learnt before a restart counts as so much charge
SWAPPED = 0.05  # a gain beyond this in a robot that does not charge is a new battery
JUMP = 0.25  # a loss beyond this between two readings is the sensor's, and not the drive's
NEARLY = 0.03  # so much short of full is not worth a visit to a charger
CEILING_SECONDS = 3600.0  # for which a battery is taken to go no higher than it last did


class Rate:
    """Charge for each metre or second. The first guess counts as `weight` of those."""

    def __init__(self, guess: float, weight: float) -> None:
        self._least = min(guess * weight, READING)
        self._charge, self._amount = guess * weight, weight
        self._seen = 0.0

    @property
    def measured(self) -> float:
        """Its value if that rests on enough of this run's readings, and otherwise none at all."""
        return self.value if self._seen >= KNOWN else 0.0

    @property
    def value(self) -> float:
        return max(self._charge - READING, self._least) / self._amount

    def add(self, charge: float, amount: float) -> None:
        self._seen += charge
        fading = MEMORY / max(self._charge, MEMORY)
        self._charge, self._amount = fading * self._charge + charge, fading * self._amount + amount


class Battery:
    def __init__(self, level: float, seconds: float, a_metre: float | None, levels: Levels) -> None:
        self.level, self.charging, self.stated = level, False, levels
        self.is_cut_off = False  # from the chargers: it can reach none, or they give it nothing
        self._ceiling, self._ceiling_until = 1.0, -math.inf
        self.a_metre = Rate(a_metre, KNOWN / a_metre) if a_metre else Rate(1 / 2000, 1)
        self.at_work, self.at_rest = Rate(1 / 14_400, 5), Rate(0, 600)  # a second
        self.gain = Rate(1 / 3600, 5)  # a second
        self._seconds = seconds

    @property
    def levels(self) -> Levels:
        """Those that are stated, but lower for a battery that does not get as full as that."""
        if self._seconds > self._ceiling_until or self._ceiling >= self.stated.full:
            return self.stated
        reserve, *others = self.stated
        share = self._ceiling / self.stated.full
        return Levels(reserve, *(max(share * level, reserve) for level in others))

    @property
    def is_full(self) -> bool:
        return self.level >= self.levels.full - NEARLY

    def note_ceiling(self) -> None:
        """A charger takes it no higher than it is now."""
        self._ceiling, self._ceiling_until = self.level, self._seconds + CEILING_SECONDS

    def note(self, level: float, charging: bool, metres: float, busy: bool, seconds: float) -> None:
        used, passed = self.level - level, seconds - self._seconds
        self._ceiling = max(self._ceiling, level)
        if charging or self.charging:
            self.gain.add(-used, passed)
        elif -SWAPPED < used < JUMP and (busy or metres):
            self.a_metre.add(used, metres)
            self.at_work.add(used, passed)
        elif -SWAPPED < used < JUMP:
            self.at_rest.add(used, passed)
        self.level, self.charging, self._seconds = level, charging, seconds

    def after(self, metres: float, seconds: float = 0.0) -> float:
        """What is left after a drive, and a wait."""
        if math.isinf(metres):
            return -math.inf
        return self.level - DETOURS * metres * self.a_metre.value - seconds * self.at_rest.value


class Batteries(dict[str, Battery]):
    """By robot. It lacks those that report no charge, and all on a floor with no charger."""

    def __init__(self, book: TaskBook, routes: Routes, journal: Journal) -> None:
        super().__init__()
        self._has_chargers, self._chargers = bool(book.warehouse.chargers), book.abilities.chargers
        self._routes, self._journal = routes, journal

    def note(
        self,
        robot: Worker,
        stated: Callable[[], Levels],
        reading: tuple[float, bool],
        metres: float,
        seconds: float,
    ) -> None:
        if not self._has_chargers:
            return
        level, charging = reading
        if robot.name not in self:
            known = self._journal.get("drain", robot.name, float)
            self[robot.name] = Battery(level, seconds, known, stated())
        battery = self[robot.name]
        if int(10 * level) < int(10 * battery.level):
            self._journal.put("drain", robot.name, battery.a_metre.value)
        battery.note(level, charging, metres, len(robot.route) > 1, seconds)

    def at_charger(self, robot: Worker, legs: Sequence[Leg] = (), seconds: float = 0.0) -> float:
        """What it would have on reaching a charger, if it first drove these legs."""
        return self[robot.name].after(self._metres(robot, legs), seconds)

    def lasts(self, robot: Worker, legs: Sequence[Leg], seconds: float) -> bool:
        """Whether a robot has the charge to drive these legs, and to wait so long."""
        if robot.name not in self:
            return True
        battery = self[robot.name]
        if self.at_charger(robot, legs, seconds) >= battery.levels.reserve:
            return True
        if not (battery.is_full or battery.is_cut_off):
            return False
        # Charging cannot help, so a guess or a margin would keep it from this task for good.
        used = self._metres(robot, legs) * battery.a_metre.measured
        used += seconds * battery.at_rest.measured
        return battery.level - used > (0.0 if battery.is_full else battery.levels.reserve)

    def _metres(self, robot: Worker, legs: Sequence[Leg]) -> float:
        """Of some legs, and on to a charger if one can be reached: the only one may be closed."""
        way, metres_to = [(robot.route[0], robot.access), *legs], self._routes.metres_to
        metres = sum(metres_to((end,), row)[start] for (start, _), (end, row) in pairwise(way))
        access = robot.access_with(False) if legs else robot.access
        chargers = self._chargers(robot.vehicle)
        onward = metres_to(chargers, access)[way[-1][0]] if chargers else math.inf
        return float(metres + (onward if math.isfinite(onward) else 0.0))
