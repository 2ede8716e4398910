"""The task that the planner gives a robot whose battery needs it: to go to a charger."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean

from planner.journal import Journal
from planner.maps import Warehouse
from planner.maps.analysis.structure import cut_nodes
from planner.tasks.batteries import Batteries, Battery
from planner.tasks.book import TaskBook
from planner.tasks.by_hand import ByHand
from planner.tasks.routes import Routes
from planner.tasks.steps import Charge
from planner.tasks.task import AnyTask, Worker

NEEDIER = 0.3  # a robot gives up its charger to one that has this much less of a full battery
STUCK_SECONDS = 10.0  # with no way to a charger, before another is tried
PATIENCE_SECONDS = 60.0  # with a charger that gives nothing, and before one is tried again
# A robot that says that it charges, and has under half, may just be slow to gain a percent.
SLOW_SECONDS, HALF = 300.0, 0.5
# After so many chargers in a row have failed it, a robot works so long with what it has.
LETDOWNS, LETDOWN_SECONDS = 2, 300.0

QUEUES = "it waits for a charger"


@dataclass(slots=True)
class _Stay:
    """A robot's time at a charger."""

    best: float  # its highest reading
    since: float  # when that came, or the robot did
    has_gained: bool = False
    a_gain: float = 0.0  # the seconds that the last one took


class Charging:
    """Each charger has one robot at most. Others work on or park, so none queues in an aisle."""

    def __init__(
        self,
        warehouse: Warehouse,
        book: TaskBook,
        routes: Routes,
        journal: Journal,
        by_hand: ByHand,
    ) -> None:
        self._by_hand = by_hand
        self.batteries = Batteries(book, routes, journal)
        self.tasks: dict[str, AnyTask[Charge]] = {}
        self.notes: dict[str, str] = {}  # by robot, why it does not charge though it should
        self.charges = journal.get("floor", "charges", int) or 0
        self._warehouse, self._book, self._routes, self._journal = warehouse, book, routes, journal
        self._short: set[str] = set()  # robots that had too little for a task
        self._stays: dict[str, _Stay] = {}
        self._letdowns: dict[
            str, tuple[int, float]
        ] = {}  # how many in a row, and the last one's time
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

    def fails(self, robot: str) -> bool:
        """Whether a robot should charge, and lacks more than its turn."""
        return self.notes.get(robot, QUEUES) != QUEUES

    def note_short(self, robots: Iterable[str]) -> None:
        self._short.update(robots)

    def end(self, robot: str) -> None:
        self.tasks.pop(robot, None)
        self._stays.pop(robot, None)
        self._stuck.pop(robot, None)

    def forget(self, robot: str) -> None:
        self.end(robot)
        self.batteries.pop(robot, None)
        self.notes.pop(robot, None)
        self._letdowns.pop(robot, None)

    def note_stuck(self, robot: str) -> None:
        """The way may be shut only until the charger's last robot has left."""
        now = self._book.now
        since, last = self._stuck.get(robot, (now, now))
        self._stuck[robot] = since if now - last < STUCK_SECONDS else now, now
        if now > self._stuck[robot][0] + STUCK_SECONDS:
            self._give_up(robot, "it cannot get to the charger")

    def review(self, robots: Mapping[str, Worker], wanted: Collection[int]) -> None:
        """End the charges that are over or cannot go on. Tasks need the `wanted` nodes."""
        for name, task in list(self.tasks.items()):
            robot, battery, node = robots[name], self.batteries[name], self._book.node_of(task.step)
            is_in_the_way = node in self._in_the_way or node in wanted
            is_done = battery.level >= (task.step.until if is_in_the_way else battery.stated.full)
            is_off = not (robot.able or robot.holding) or self._routes.is_closed(node, name)
            if not robot.holding:
                self._stays.pop(name, None)
            elif self._has_stopped_gaining(name, battery) and not is_done:
                is_done = self._stays[name].has_gained or (
                    battery.charging and battery.level >= HALF
                )
                if is_done:
                    battery.note_ceiling()
                else:
                    self._give_up(name, "it got no charge")
            if is_done or is_off:
                self.end(name)

    def send_needy(self, robots: Mapping[str, Worker]) -> None:
        """Before tasks are handed out: those that must charge now, the emptiest first."""
        self.notes.clear()
        for robot in self._emptiest_first(robots, self.batteries):
            name, task = robot.name, self._book.by_robot.get(robot.name)
            battery, left = self.batteries[name], self.batteries.at_charger(robot)
            level, levels = battery.level, battery.levels
            is_told = self._by_hand.kind(name) == "charge"
            if is_told and battery.is_full:
                self._by_hand.end(name, "its battery is full")
            elif is_told:
                is_at_stop = task and task.released and not task.step.holds
                if not is_at_stop and self._send(robot, robots, levels.full, needy=True):
                    self._book.withdraw_from(name)
            elif task:  # only a long hold-up makes a robot break off its task
                is_dire = left < levels.reserve / 2 and level < levels.top_up
                if is_dire and not task.released and self._send(robot, robots, levels.enough, True):
                    self._book.withdraw_from(name)
            elif name in self._short and not battery.is_full:
                until = levels.full if level > levels.top_up else levels.enough
                self._send(robot, robots, until, needy=True)
            elif left < levels.low and level < levels.top_up:
                self._send(robot, robots, levels.enough, needy=True)
            elif level < levels.top_up and self._is_next_in_a_rush(name):
                self._send(robot, robots, levels.enough)
            if name in self.tasks or task:
                self._short.discard(name)

    def send_idle(
        self, robots: Mapping[str, Worker], busy: Collection[str], wanted: Collection[int]
    ) -> None:
        """After tasks are handed out: those that got none. They leave as soon as there is work."""
        low = (name for name, own in self.batteries.items() if own.level < own.levels.top_up)
        idle = [name for name in low if name not in busy and name not in self._book.by_robot]
        for robot in self._emptiest_first(robots, idle):
            self._send(robot, robots, until=0.0, wanted=wanted)

    def _has_stopped_gaining(self, robot: str, battery: Battery) -> bool:
        """Only a reading that rises counts: a robot may say that it charges for ever."""
        now = self._book.now
        stay = self._stays.setdefault(robot, _Stay(battery.level, now))
        if battery.level > stay.best:
            if not stay.has_gained:
                self.charges += 1
                self._journal.put("floor", "charges", self.charges)
            stay.best, stay.a_gain, stay.since = battery.level, now - stay.since, now
            stay.has_gained, battery.is_cut_off = True, False
            self._letdowns.pop(robot, None)
        may_be_slow = battery.charging and battery.level < HALF
        patience = max(SLOW_SECONDS if may_be_slow else PATIENCE_SECONDS, 3 * stay.a_gain)
        return now > stay.since + patience

    def _give_up(self, robot: str, how: str) -> None:
        """It tries another charger, and this one again later."""
        step = self.tasks[robot].step
        until = self._book.now + PATIENCE_SECONDS
        self._failed[robot, self._book.node_of(step)] = until, f"{how} at {step.node}"
        self._letdowns[robot] = self._letdowns.get(robot, (0, 0.0))[0] + 1, self._book.now
        self.end(robot)

    def _emptiest_first(self, robots: Mapping[str, Worker], names: Iterable[str]) -> list[Worker]:
        """One that charges in idle time is looked at again, since it may have to stay."""
        free = (name for name in names if not (self.keeps(name) or self._by_hand.keeps(name)))
        able = [robots[name] for name in free if robots[name].able]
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
        own = self.batteries[robot].levels
        lost_a_turn = (own.enough - own.low) * drain / max(gain, 1e-9)
        queue = enumerate(levels, len(self.tasks))
        return any(level - k // chargers * lost_a_turn < own.low for k, level in queue)

    def _send(
        self,
        robot: Worker,
        robots: Mapping[str, Worker],
        until: float,
        needy: bool = False,
        wanted: Collection[int] = (),
    ) -> bool:
        """True if it now has a charger."""
        name, battery = robot.name, self.batteries[robot.name]
        count, last = self._letdowns.get(name, (0, 0.0))
        is_let_down = count >= LETDOWNS and self._book.now < last + LETDOWN_SECONDS
        if until and is_let_down:  # it still tries in idle time
            battery.is_cut_off = True
            self.notes[name] = "no charger has worked for it, so it goes on with what it has"
            return False
        if task := self.tasks.get(name):
            task.steps = [Charge(task.step.node, max(until, task.step.until))]
            return True
        in_use = self.in_use
        if not needy and len(in_use) >= len(self._warehouse.chargers):
            return False
        metres, why_not = self._within_reach(robot, robots)
        battery.is_cut_off = not metres or is_let_down
        apart = (n for n in metres if until or not (n in self._in_the_way or n in wanted))
        free = [node for node in apart if node not in in_use]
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
            self.notes[name] = QUEUES if metres else why_not
        return bool(free)

    def _within_reach(
        self, robot: Worker, robots: Mapping[str, Worker]
    ) -> tuple[dict[int, float], str]:
        """The metres to each charger that it could use, and what to say if there is none."""
        fixed = (r for r in robots.values() if not r.able or self._by_hand.kind(r.name) == "hold")
        blocked = {node for other in fixed for node in other.route}
        metres, why_not = {}, "it can reach no charger"
        for node in self._book.abilities.chargers(robot.vehicle):
            until, how = self._failed.get((robot.name, node), (-math.inf, ""))
            if self._book.now < until:
                why_not = how
            elif node not in blocked and not self._routes.is_closed(node, robot.name):
                metres[node] = float(self._routes.metres_to((node,), robot.access)[robot.route[-1]])
        # It goes beyond the nearest of all only as far as its charge surely takes it.
        battery = self.batteries[robot.name]
        nearest, least = min(metres.values(), default=math.inf), battery.levels.reserve / 2
        near = (n for n, m in metres.items() if battery.after(m) > least or m == nearest < math.inf)
        return {node: metres[node] for node in near}, why_not
