"""Who does what: ordered tasks, and the planner's own, which are to charge and to park."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from msgs.driving import Report
from planner.control.goals import Goals
from planner.control.roster import Member, Roster
from planner.control.rounds.clock import Clock
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.journal import Journal
from planner.maps import Warehouse
from planner.tasks.assignment import Assigner
from planner.tasks.book import TaskBook
from planner.tasks.charging import Charging
from planner.tasks.matching import Estimates, Matching
from planner.tasks.parking import Parking
from planner.tasks.queues import StationQueues
from planner.tasks.routes import Routes


class Work:
    """The dispatcher tells it what robots report, and lets it hand out tasks in each round."""

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        clock: Clock,
        roster: Roster,
        journal: Journal,
        parking: Sequence[int],
    ) -> None:
        real_time, step_seconds = settings.clock == "wall", settings.step_seconds(warehouse)
        self.book = book = TaskBook(warehouse, journal)
        self.routes = routes = Routes(warehouse)
        self.charging = Charging(warehouse, book, routes, journal)
        self._parking = Parking(warehouse, parking, routes)
        queues = StationQueues(clock.service, book.node_of)
        self.assigner = Assigner(book, step_seconds, queues, real_time)
        self.goals = Goals(book, self.assigner, self.charging, self._parking, routes, real_time)
        # The robots that are taken out of service, and why.
        self.disabled = journal.get("floor", "disabled", dict[str, str]) or {}
        self._warehouse, self._clock, self._journal = warehouse, clock, journal
        self._members = roster.members
        self._estimates = Estimates(
            clock.cost_to_go, clock.service, routes, self.charging.batteries
        )
        self._matching: tuple[Matching, Iterator[None]] | None = None  # one that is under way
        self._charging_before: set[str] = set()

    def may_work(self, member: Member) -> bool:
        is_off = member.name in self.disabled or self.charging.keeps(member.name)
        is_winding_up = member.stop and member.name not in self.book.by_robot
        return member.able and not is_off and not is_winding_up

    def hear(self, member: Member, report: Report) -> None:
        """Call before the member is moved to where it reports."""
        stop, outcome = member.stop, report.outcome
        if outcome:
            self.book.settle(member.name, outcome)
            if stop and (stop.task, stop.turn) == (outcome.task, outcome.turn):
                member.stop = None
        if report.battery is not None:
            route, warehouse = member.route, self._warehouse
            driven = route[: route.index(report.node) + 1] if report.node in route else []
            metres = sum(warehouse.lanes.length[warehouse.lane(*e)] for e in pairwise(driven))
            charge = report.battery, report.charging
            self.charging.batteries.note(member, *charge, float(metres), self.book.now)
        elif member.name in self.charging.batteries and not report.halted:
            self.charging.forget(member.name)

    def disable(self, robot: str, why: str | None) -> None:
        """It finishes what it has begun, and gets no other task. With no reason, it does again."""
        if why:
            self.disabled.setdefault(robot, why)
            self.book.withdraw_from(robot)
        else:
            self.disabled.pop(robot, None)
        self._journal.put("floor", "disabled", self.disabled)

    def forget(self, member: Member) -> None:
        self.book.abandon(member.name)
        self._parking.vacate(member.name)
        self.charging.forget(member.name)
        self._matching = None

    def note_floor(self, members: Sequence[Member], closures: Closures) -> None:
        self.routes.revise(closures.access(members, ())[1], closures.closed_nodes())
        self._parking.reconsider()

    def review_charging(self) -> None:
        """Before tasks are handed out."""
        charging = self.charging
        if charging.batteries:
            charging.review(self._members)
            charging.send_needy(self._members)
            before, self._charging_before = self._charging_before, {*charging.tasks}
            if before - self._charging_before:
                self.assigner.note_charged()

    def pose_matching(self, members: Sequence[Member], now: float) -> None:
        if not self._matching:
            fleet = list(filter(self.may_work, members))
            if matching := self.assigner.pose(fleet, self._clock.step(now)):
                self._matching = matching, matching.solve(self._estimates)

    def match(self, now: float) -> bool:
        """Work on the matching, and apply it once it is solved. True until then."""
        if self._matching:
            (matching, solving), most = self._matching, self._clock.tasks_a_slice
            robots = *matching.robots, *(robot for robot, _ in matching.under_way.values())
            if not all(robot.route for robot in robots):  # one has been carried off
                self._matching = None
            elif len([*islice(solving, most)]) < most:
                self._matching = None
                may_work = {name for name, m in self._members.items() if self.may_work(m)}
                self.assigner.apply(matching, may_work, self._clock.step(now))
                self.charging.note_short(matching.short)
                for task, robot, _ in matching.pairs:
                    if task.robot == robot:
                        self.charging.end(robot)
        return self._matching is not None

    def aim(self, members: Sequence[Member], *, patient: bool) -> list[Member]:
        """As `Goals.aim`. If `patient`, robots in a matching that is under way wait for its end."""
        robots = self._matching[0].robots if self._matching and patient else ()
        undecided = {robot.name for robot in robots}
        if self.charging.batteries:
            self.charging.send_idle(self._members, busy=undecided)
            self._parking.keep_off(self.charging.in_use.keys())
        if self._parking.has_rows:
            self._parking.sort_rows({member.name: member for member in members})
        return self.goals.aim(members, undecided)
