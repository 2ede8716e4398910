"""The task that the planner gives a robot whose battery needs it: to go to a charger."""

import math
from collections.abc import Collection, Iterable, Mapping
from statistics import fmean

from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.analysis.structure import cut_nodes
from planner.tasks.batteries import RESERVE, Batteries
from planner.tasks.book import TaskBook
from planner.tasks.routes import Routes
from planner.tasks.steps import Charge
from planner.tasks.task import AnyTask, Worker

# Charges are shares of a full battery.
LOW = 0.2  # with less over its reserve, a robot charges as soon as a charger can be had
WORTH_IT = 0.7  # with less, it charges in idle time, or early to spare others a wait
ENOUGH = 0.85  # a robot that had to charge takes work again
FULL = 0.97
NEEDIER = 0.3  # a robot gives up its charger to one that has this much less
STUCK_SECONDS = 10.0  # with no way to a charger, before another is tried
PATIENCE_SECONDS = 60.0  # with a charger that gives nothing, and before one is tried again


class Charging:
    """Each charger has one robot at most. Others work on or park, so none queues in an aisle."""

    def __init__(
        self, warehouse: Warehouse, book: TaskBook, routes: Routes, journal: Journal
    ) -> None:
        self.batteries = Batteries(warehouse, routes, journal)
        self.tasks: dict[str, AnyTask[Charge]] = {}
        self.notes: dict[str, str] = {}  # by robot, why it does not charge though it should
        self.charges = journal.get("floor", "charges", int) or 0
        self._warehouse, self._book, self._routes, self._journal = warehouse, book, routes, journal
        self._short: set[str] = set()  # robots that had too little for a task
        self._gaining: set[str] = set()
        self._stuck: dict[str, tuple[float, float]] = {}  # first and last seen so
        self._failed: dict[tuple[str, int], tuple[float, str]] = {}  # until when, and how
        stations = {*warehouse.stations("pick"), *warehouse.stations("drop")}
        self._in_the_way = stations.union(cut_nodes(warehouse) if warehouse.chargers else ())

    @property
    def in_use(self) -> dict[int, str]:
        return {self._book.node_of(task.step): robot for robot, task in self.tasks.items()}

    def keeps(self, robot: str) -> bool:
        """Whether a robot must charge on before it may work."""
        return robot in self.tasks and self.batteries[robot].level < self.tasks[robot].step.until

    def note_short(self, robots: Iterable[str]) -> None:
        self._short.update(robots)

    def end(self, robot: str) -> None:
        self.tasks.pop(robot, None)
        self._gaining.discard(robot)
        self._stuck.pop(robot, None)

    def forget(self, robot: str) -> None:
        self.end(robot)
        self.batteries.pop(robot, None)
        self.notes.pop(robot, None)

    def note_stuck(self, robot: str) -> None:
        """The way may be shut only until the charger's last robot has left."""
        now = self._book.now
        since, last = self._stuck.get(robot, (now, now))
        self._stuck[robot] = since if now - last < STUCK_SECONDS else now, now
        if now > self._stuck[robot][0] + STUCK_SECONDS:
            self._give_up(robot, "it cannot get to the charger")

    def review(self, robots: Mapping[str, Worker]) -> None:
        """End the charges that are over or cannot go on."""
        now = self._book.now
        for name, task in list(self.tasks.items()):
            robot, battery, node = robots[name], self.batteries[name], self._book.node_of(task.step)
            if not robot.holding:
                task.held_since = None
            elif task.held_since is None:
                task.held_since = now
            elif battery.gained_at > task.held_since and name not in self._gaining:
                self._gaining.add(name)
                self.charges += 1
                self._journal.put("floor", "charges", self.charges)
            is_done = battery.level >= (task.step.until if node in self._in_the_way else FULL)
            is_off = not (robot.able or robot.holding) or self._routes.is_closed(node, name)
            if is_done or is_off:
                self.end(name)
            elif now > max(task.held_since or now, battery.gained_at) + PATIENCE_SECONDS:
                self._give_up(name, "it got no charge")

    def send_needy(self, robots: Mapping[str, Worker]) -> None:
        """Before tasks are handed out: those that must charge now, the emptiest first."""
        self.notes.clear()
        for robot in self._emptiest_first(robots, self.batteries):
            name, task = robot.name, self._book.by_robot.get(robot.name)
            level, spare = self.batteries[name].level, self.batteries.spare(robot)
            if task:  # only a long hold-up makes a robot break off its task
                if not task.released and -math.inf < spare < -RESERVE / 2:
                    self._book.withdraw_from(name)
                    self._send(robot, robots, ENOUGH, needy=True)
            elif name in self._short and level < FULL - NEEDIER / 10:
                self._send(robot, robots, FULL if level > WORTH_IT else ENOUGH, needy=True)
            elif spare < LOW and level < WORTH_IT:
                self._send(robot, robots, ENOUGH, needy=True)
            elif level < WORTH_IT and self._is_next_in_a_rush(name):
                self._send(robot, robots, ENOUGH)
            if name in self.tasks or task:
                self._short.discard(name)

    def send_idle(self, robots: Mapping[str, Worker], busy: Collection[str]) -> None:
        """After tasks are handed out: those that got none. They leave as soon as there is work."""
        low = (name for name, battery in self.batteries.items() if battery.level < WORTH_IT)
        idle = [name for name in low if name not in busy and name not in self._book.by_robot]
        for robot in self._emptiest_first(robots, idle):
            self._send(robot, robots, until=0.0)

    def _give_up(self, robot: str, how: str) -> None:
        """It tries another charger, and this one again later."""
        step = self.tasks[robot].step
        until = self._book.now + PATIENCE_SECONDS
        self._failed[robot, self._book.node_of(step)] = until, f"{how} at {step.node}"
        self.end(robot)

    def _emptiest_first(self, robots: Mapping[str, Worker], names: Iterable[str]) -> list[Worker]:
        """One that charges in idle time is looked at again, since it may have to stay."""
        able = [robots[name] for name in names if robots[name].able and not self.keeps(name)]
        return sorted(able, key=lambda robot: self.batteries[robot.name].level)

    def _is_next_in_a_rush(self, robot: str) -> bool:
        """Whether more robots will run low than the chargers can take, and it is of the first."""
        chargers = len(self._warehouse.chargers)
        if len(self.tasks) >= chargers or not self._book.waiting:
            return False
        levels = sorted(b.level for name, b in self.batteries.items() if name not in self.tasks)
        first = levels[: 2 * (chargers - len(self.tasks))]
        if not first or self.batteries[robot].level > first[-1]:
            return False
        drain = fmean(battery.at_work.value for battery in self.batteries.values())
        gain = max(battery.gain.value for battery in self.batteries.values())
        lost_a_turn = (ENOUGH - LOW - RESERVE) * drain / max(gain, 1e-9)
        queue = enumerate(levels, len(self.tasks))
        return any(level - k // chargers * lost_a_turn < LOW + RESERVE for k, level in queue)

    def _send(
        self, robot: Worker, robots: Mapping[str, Worker], until: float, *, needy: bool = False
    ) -> None:
        name, battery = robot.name, self.batteries[robot.name]
        if task := self.tasks.get(name):
            task.steps = [Charge(task.step.node, max(until, task.step.until))]
            return
        in_use = self.in_use
        if not needy and len(in_use) >= len(self._warehouse.chargers):
            return
        metres, why_not = self._within_reach(robot, robots)
        free = [n for n in metres if n not in in_use and (until or n not in self._in_the_way)]
        if not free and needy:
            others = {n: self.batteries[in_use[n]].level for n in metres}
            idling = (n for n in others if not self.keeps(in_use[n]) and others[n] > battery.level)
            free = [*idling] or [n for n in others if others[n] > battery.level + NEEDIER]
            free = sorted(free, key=others.__getitem__)[-1:]
        if free:
            node = min(free, key=lambda node: (metres[node], node))
            self.end(in_use.get(node, ""))
            self.tasks[name] = AnyTask("", [Charge(self._warehouse.names[node], until)])
        elif needy:
            self.notes[name] = "it waits for a charger" if metres else why_not

    def _within_reach(
        self, robot: Worker, robots: Mapping[str, Worker]
    ) -> tuple[dict[int, float], str]:
        """The metres to each charger that it could use, and what to say if there is none."""
        blocked = {node for other in robots.values() if not other.able for node in other.route}
        metres, why_not = {}, "it can reach no charger"
        for node in self._warehouse.chargers:
            until, how = self._failed.get((robot.name, node), (-math.inf, ""))
            if self._book.now < until:
                why_not = how
            elif node not in blocked and not self._routes.is_closed(node, robot.name):
                metres[node] = float(self._routes.metres_to((node,), robot.access)[robot.route[-1]])
        # It goes beyond the nearest of all only as far as its charge surely takes it.
        after = self.batteries[robot.name].after
        nearest = min(metres.values(), default=math.inf)
        near = {
            n: m for n, m in metres.items() if after(m) > RESERVE / 2 or m == nearest < math.inf
        }
        return near, why_not
