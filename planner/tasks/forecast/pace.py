"""How long the drive from one step to the next takes, as learnt from those that were driven."""

import math
from collections.abc import Hashable

import numpy as np

from msgs.vehicles import Vehicle
from planner.arrays import Floats, Ints
from planner.maps import Warehouse
from planner.tasks.routes import Routes

TABLE_ENTRIES = 300_000  # of the tables of distances that one forecast may use
# A drive is a weighted sum of its seconds at top speed and the seconds lost in one start and stop,
# and of both again times the crowd, which is 1 with a robot at work for so many nodes.
NODES_A_ROBOT = 5
FIRST_WEIGHTS = np.array([1.25, 1.5, 1.1, 3.0])
FIRST_DOUBTS = np.array([0.25, 1.5, 0.7, 2.5])
MEMORY = 300  # drives
# A drive is first taken to be off by a share of its time, by more in a crowd, and by some seconds.
NOISE, CROWD_NOISE, LEAST_NOISE = 0.18, 0.3, 1.0
NOISE_PRIOR, NOISE_MEMORY = 10, 100  # drives
FIRST_OPEN = 0.7  # the usual number of open tasks for each robot
OPEN_PRIOR, OPEN_MEMORY = 10, 100  # steps of tasks
OPEN_SHARE = 0.4  # of that number in the one to expect, beside the present one
LONGEST = 3.0  # times what was expected; one long hold-up says little of the next drive
WAYS_KEPT = 20_000
WAY_PRIOR, WAY_MEMORY = 3, 20  # drives between two nodes: before these count, and that do

Way = tuple[int, int]


class Distances:
    """In metres. On a large map only the first goals get a table, and others go by position."""

    def __init__(self, warehouse: Warehouse, routes: Routes) -> None:
        self._positions, self._routes = warehouse.positions, routes
        self._tables: dict[tuple[int, int], Floats] = {}
        self._most = TABLE_ENTRIES // len(warehouse.nodes)

    def to(self, goal: int, access: int, starts: Ints | int) -> Floats:
        if (table := self._tables.get((goal, access))) is None:
            if len(self._tables) >= self._most:
                return np.asarray(abs(self._positions[starts] - self._positions[goal]).sum(-1))
            table = self._tables[goal, access] = self._routes.metres_to((goal,), access)
        return table[starts]


class Pace:
    """Of one type of vehicle."""

    def __init__(self, vehicle: Vehicle) -> None:
        motion = vehicle.motion()
        self._speed, self._ramp = motion.speed, motion.speed / motion.acceleration
        self._weights: list[float] = FIRST_WEIGHTS.tolist()
        self._normal, self._moments = np.zeros((4, 4)), np.zeros(4)
        self._ways: dict[Way, tuple[float, int]] = {}  # times the usual, and from how many drives
        self._noise, self._drives = 1.0, NOISE_PRIOR  # times the first guess

    def variance(self, seconds: float, crowd: float) -> float:
        """Of a drive that is expected to take so long."""
        return self._noise**2 * _variance(seconds, crowd)

    def rates(self, crowd: float) -> tuple[float, float]:
        """The seconds for each metre, and for each drive."""
        alone, start, crowded, crowded_start = self._weights
        a_metre = max(alone + crowd * crowded, 1.0) / self._speed
        return a_metre, max(start + crowd * crowded_start, 0.0) * self._ramp

    def seconds(self, way: Way, metres: float, crowd: float) -> float:
        a_metre, a_drive = self.rates(crowd)
        return (a_metre * metres + a_drive * (metres > 0)) * self._ways.get(way, (1.0,))[0]

    def learn(self, way: Way, metres: float, crowd: float, seconds: float) -> None:
        if not 0 < metres < math.inf:
            return
        expected = self.seconds(way, metres, crowd)
        seconds = min(max(seconds, 0.0), LONGEST * expected)
        off = abs(seconds - expected) * math.sqrt(math.pi / 2 / _variance(expected, crowd))
        self._drives = min(self._drives + 1, NOISE_MEMORY)
        self._noise += (off - self._noise) / self._drives
        terms = np.outer([1, crowd], [metres / self._speed, self._ramp]).ravel()
        weighted, prior = terms / _variance(expected, crowd), np.diag(FIRST_DOUBTS**-2)
        self._normal += np.outer(weighted, terms) - self._normal / MEMORY
        self._moments += weighted * seconds - self._moments / MEMORY
        found = np.linalg.solve(self._normal + prior, self._moments + prior @ FIRST_WEIGHTS)
        self._weights = found.tolist()
        factor, drives = self._ways.pop(way, (1.0, WAY_PRIOR))
        drives = min(drives + 1, WAY_MEMORY)
        usual = self.seconds(way, metres, crowd)
        self._ways[way] = factor + (seconds / usual - factor) / drives, drives
        if len(self._ways) > WAYS_KEPT:
            del self._ways[next(iter(self._ways))]


class Paces:
    def __init__(self, warehouse: Warehouse) -> None:
        self._paces: dict[Hashable, Pace] = {}
        self._room = len(warehouse.drawn.nodes) / NODES_A_ROBOT
        self._open, self._counts = FIRST_OPEN, OPEN_PRIOR

    def note_open(self, tasks: int, robots: int) -> None:
        self._counts = min(self._counts + 1, OPEN_MEMORY)
        self._open += (min(tasks / robots, 2) - self._open) / self._counts

    def crowd(self, others: float) -> float:
        """With so many other robots at work."""
        return max(others, 0) / self._room

    def crowd_ahead(self, tasks: int, robots: int) -> float:
        """With so many tasks open now. A rush will ebb, and a lull will end."""
        return self.crowd(min(tasks + OPEN_SHARE * (self._open * robots - tasks), robots) - 1)

    def of(self, vehicle: Vehicle) -> Pace:
        if (key := (vehicle.name, vehicle.speed)) not in self._paces:
            self._paces[key] = Pace(vehicle)
        return self._paces[key]


def _variance(seconds: float, crowd: float) -> float:
    return ((NOISE + CROWD_NOISE * crowd) * seconds) ** 2 + LEAST_NOISE**2
