"""Who does what: ordered tasks, and the planner's own, which are to charge, park and get clear."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, pairwise

from msgs.battery import Battery, Levels
from msgs.driving import Report
from planner.control.goals import Goals
from planner.control.member import Member
from planner.control.roster import Snapshot
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.holdups import Holdup
from planner.journal import Journal
from planner.maps.site import Site
from planner.tasks.alarm import Alarm
from planner.tasks.assignment import Assigner
from planner.tasks.backlog import is_out_of_reach
from planner.tasks.book import TaskBook
from planner.tasks.by_hand import ByHand, Directive
from planner.tasks.charging import Charging
from planner.tasks.clearing import Clearing
from planner.tasks.demand import Demand
from planner.tasks.forecast.forecast import Forecast
from planner.tasks.forecast.prospects import Prospects
from planner.tasks.loads import Loads
from planner.tasks.matching import CostToGo, Estimates, Matching
from planner.tasks.parking import Parking
from planner.tasks.queues import Service, StationQueues
from planner.tasks.ranks import Ranks
from planner.tasks.refuges import Refuges
from planner.tasks.routes import Routes
from planner.tasks.task import Task
from planner.tasks.ways import shortest_way

Everyone = Mapping[str, Member]  # by name, whether on the floor or not

UNLOAD = "it may have the load of task {!r}: take that off, then enable it"  # why it is disabled
MAX_WAYS = 4  # that one round looks along for robots which charge in the way


class Work:
    """The dispatcher tells it what robots report, and lets it hand out tasks in each round.

    cost_to_go, service: how long a drive and a stop take, in steps.
    tasks_a_slice: how many tasks may be priced between two looks at the messages.
    """

    def __init__(
        self,
        site: Site,
        settings: Settings,
        journal: Journal,
        demand: Demand | None,
        cost_to_go: CostToGo,
        service: Callable[[int], Service],
        tasks_a_slice: int,
        *,
        looks_ahead: bool,
    ) -> None:
        self._warehouse = warehouse = site.warehouse
        self._settings, self.service = settings, service
        self.book = book = TaskBook(warehouse, journal)
        self.routes = routes = Routes(warehouse)
        self.by_hand = by_hand = ByHand(book, journal)
        self.alarm = Alarm(book, journal, settings.alarm_devices, settings.silence)
        self._refuges = Refuges(site, settings.keep_clear, routes)
        self.clearing = Clearing(self.alarm, self._refuges, by_hand, book)
        self.charging = Charging(warehouse, book, routes, journal, by_hand)
        self._parking = Parking(warehouse, site.parking, routes)
        queues = StationQueues(service, book.node_of, Counter(warehouse.lanes.head.tolist()))
        self.loads, step_seconds = Loads(), settings.step_seconds(warehouse)
        self._step_seconds, ranks = step_seconds, Ranks(book, step_seconds)
        self.forecast = Forecast(book, routes, ranks, queues, self._handling)
        self.assigner = Assigner(book, step_seconds, queues, self.loads, ranks, looks_ahead)
        usual = book, self.assigner, self.charging, self._parking, routes, self.loads
        self.goals = Goals(*usual, by_hand, self.alarm, self._refuges)
        # The robots that are taken out of service, and why.
        self.disabled = journal.get("floor", "disabled", dict[str, str]) or {}
        holdups = self.charging, by_hand, self.loads, self.disabled
        self.prospects = Prospects(book, *holdups, self._handling)
        self._journal, self._demand, self._tasks_a_slice = journal, demand, tasks_a_slice
        known = routes, self.charging.batteries, self.loads, book.abilities
        self._estimates = Estimates(cost_to_go, service, *known)
        self._wanted: set[int] = set()  # nodes that a robot which charges at leisure must leave
        self._matching: tuple[Matching, Iterator[None]] | None = None  # one that is under way
        self._charging_before: set[str] = set()

    def may_work(self, member: Member) -> bool:
        is_off = member.name in self.disabled or self.charging.keeps(member.name)
        is_off = is_off or self.alarm.is_on or self.by_hand.keeps(member.name)
        task = self.book.by_robot.get(member.name)
        is_tied = self.loads.objects(member.name, task) if task else member.assignment.stop
        return member.able and not is_off and not is_tied

    def hear(self, member: Member, report: Report) -> None:
        """Call before the member is moved to where it reports."""
        stop, outcome = member.assignment.stop, report.outcome
        if outcome:
            task = self.book.by_robot.get(member.name)
            self.book.settle(member.name, outcome)
            if task and stop and (task.id, task.turn - 1) == (stop.task, stop.turn):
                self.forecast.note_progress(member, task, stop.node)
            if stop and (stop.task, stop.turn) == (outcome.task, outcome.turn):
                self.goals.drop_stop(member)
        self._hear_load(member, report.loaded)
        self.goals.note_report(member)
        if report.battery is not None:
            route, warehouse = member.route, self._warehouse
            driven = route[: route.index(report.node) + 1] if report.node in route else []
            metres = sum(warehouse.lanes.length[warehouse.lane(*e)] for e in pairwise(driven))
            reading, levels = (report.battery, report.charging), partial(self._levels, member)
            self.charging.batteries.note(member, levels, reading, float(metres), self.book.now)
        elif member.name in self.charging.batteries and not report.halted:
            self.charging.forget(member.name)

    def disable(self, robot: str, why: str | None) -> None:
        """The robot finishes what it has begun, and gets no other task. None enables it again."""
        if bool(why) != (robot in self.disabled):
            kind = "robot.disabled" if why else "robot.enabled"
            self.book.events.add(kind, why or "", robot=robot)
        if why:
            if not self.was_left_loaded(robot):  # no other reason may hide that one
                self.disabled[robot] = why
            self.book.withdraw_from(robot)
        else:
            self.disabled.pop(robot, None)
        self._journal.put("floor", "disabled", self.disabled)

    def direct(self, robot: str, directive: Directive | None, member: Member | None = None) -> None:
        """None lets the robot work again. One that is held on a charger charges on."""
        was_told_to_charge = self.by_hand.kind(robot) == "charge"
        if directive is None:
            self.by_hand.end(robot)
        else:
            self.by_hand.give(robot, directive)
        stays = self.by_hand.kind(robot) == "hold" and member and member.charges
        if (self.by_hand.keeps(robot) and not stays) or (was_told_to_charge and not directive):
            self.charging.end(robot)
        if self.by_hand.keeps(robot):
            self._parking.vacate(robot)

    def note_put(self, member: Member) -> None:
        """It has been found somewhere else than it was sent."""
        self._refuges.vacate(member.name)
        if member.route and member.name not in self.book.by_robot:
            self._parking.note_put(member)

    def was_left_loaded(self, robot: str) -> bool:
        return self.disabled.get(robot, "").startswith(UNLOAD.partition("{")[0])

    def forget(self, member: Member) -> None:
        self.book.abandon(member.name)
        self.loads.note(member.name, None, None, self.book.now)
        self._parking.vacate(member.name)
        self.charging.forget(member.name)
        self._matching = None

    def note_floor(self, snapshot: Snapshot, closures: Closures) -> None:
        self.goals.note_access(snapshot.members, snapshot.access.tolist())
        _, open_lanes = closures.access([(m.name, m.vehicle) for m in snapshot.members])
        self.routes.revise(open_lanes, closures.closed_nodes())
        self._parking.reconsider()
        self._refuges.reconsider()

    def note_stuck(self, members: Iterable[Member], stuck: Mapping[Member, Holdup]) -> None:
        for member in members:
            if member.in_service:
                self.goals.note_stuck(member, stuck.get(member))

    def review(self, everyone: Everyone, members: Sequence[Member], step: float) -> None:
        """Before tasks are handed out: see to the batteries, and take in simulated orders."""
        charging, book = self.charging, self.book
        if charging.batteries:
            self._wanted = self._find_wanted(members)
            charging.review(everyone, self._wanted)
            if not self.alarm.is_on:
                charging.send_needy(everyone)
            before, self._charging_before = self._charging_before, {*charging.tasks}
            if before - self._charging_before:
                self.assigner.note_charged()
        if self._demand:
            free = [m.name for m in members if m.name not in book.by_robot and self.may_work(m)]
            self._demand.supply(book, step, book.time_of_day, free)
        if self.alarm.is_on:
            self.forecast.note_change()
        self.mind_due_times(members)

    def mind_due_times(self, members: Iterable[Member], soonest: float = 0.0) -> None:
        """Find the tasks that will be late, and those that must go first."""
        if self.forecast.is_due(soonest):
            self.forecast.review(self.prospects.of(members))

    def pose_matching(self, members: Sequence[Member], step: float) -> None:
        if not self._matching:
            fleet = list(filter(self.may_work, members))
            if matching := self.assigner.pose(fleet, step):
                self._matching = matching, matching.solve(self._estimates)

    def match(self, everyone: Everyone, step: float) -> bool:
        """Work on the matching, and apply it once it is solved. True until then."""
        if self._matching:
            (matching, solving), most = self._matching, self._tasks_a_slice
            robots = *matching.robots, *(robot for robot, _ in matching.under_way.values())
            if not all(robot.route for robot in robots):  # one has been carried off
                self._matching = None
            elif len([*islice(solving, most)]) < most:
                self._matching = None
                may_work = {name for name, member in everyone.items() if self.may_work(member)}
                self.assigner.apply(matching, may_work, step)
                self.charging.note_short(matching.short)
                for task, robot, _ in matching.pairs:
                    if task.robot == robot:
                        self.charging.end(robot)
                        self.forecast.note_progress(own := everyone[robot], task, own.route[0])
        return self._matching is not None

    def in_matching(self) -> set[str]:
        """The robots that may be about to get a task."""
        return {robot.name for robot in self._matching[0].robots} if self._matching else set()

    def send_idle(
        self, everyone: Everyone, members: Sequence[Member], busy: Collection[str] = ()
    ) -> None:
        """Let robots with no task charge, and put those that are parked in rows in order."""
        if self.alarm.is_on:
            return
        if self.charging.batteries:
            self.charging.send_idle(everyone, busy, self._wanted)
            self._parking.keep_off(self.charging.in_use.keys())
        if self._parking.has_rows:
            self._parking.sort_rows({member.name: member for member in members})

    def way_of(self, member: Member, task: Task | None = None) -> list[int]:
        """The nodes that it would pass on an empty floor, to its goal or through a task."""
        legs = self.book.legs(task, member) if task else [(member.assignment.goal, member.access)]
        return shortest_way(self._warehouse, self.routes, member.route[-1], legs)

    def _hear_load(self, member: Member, loaded: bool | None) -> None:
        task = self.book.by_robot.get(member.name)
        self.loads.note(member.name, loaded, task, self.book.now)
        by_task = bool(task and task.loaded) or self.was_left_loaded(member.name)
        self.goals.note_load(member, by_task if loaded is None else loaded)
        # After a pick that failed, the load may be this task's: no other robot is sent for it.
        if task and not task.failures and self.loads.objects(member.name, task):
            self.book.withdraw_from(member.name)

    def _handling(self, node: int) -> float:
        return self.service(node).handling * self._step_seconds

    def _levels(self, member: Member) -> Levels:
        stated = member.vehicle_type.battery, self._settings.battery
        return next((each for each in stated if each and each.stated), Battery()).levels

    def _find_wanted(self, members: Sequence[Member]) -> set[int]:
        """The ways of robots that are stuck, and of tasks that seem out of reach."""
        book, stuck = self.book, [m for m in members if m.assignment.unreachable]
        wanted = {book.node_of(task.step) for task in book.by_robot.values()}
        for member in stuck[:MAX_WAYS]:
            wanted.update(self.way_of(member))
        shelves = (s for s in book.backlog.shelves if is_out_of_reach(s))
        for line in islice((n for s in shelves for n in book.backlog.lines_on(s)), MAX_WAYS):
            if robot := next((m for m in members if m.able and line.shelf.wish.suits(m)), None):
                wanted.update(self.way_of(robot, line.head)[1:])
        return wanted
