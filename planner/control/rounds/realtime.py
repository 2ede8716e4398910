"""Real time: robots drive and report as they will, and each round releases what is due."""

import math
import time
from collections.abc import Container, Iterable

from msgs.devices import DeviceRequest, DeviceState
from msgs.driving import Hello, Policy, Report, Welcome
from msgs.errors import RefusedError
from planner.arrays import Floats, Ints
from planner.control.dispatcher import Dispatcher
from planner.control.learning import CountedDelays
from planner.control.member import Member
from planner.control.roster import Snapshot
from planner.control.rounds.handover import Handover
from planner.control.settings import GATHERING_SECONDS, Settings
from planner.control.space.grants import Device
from planner.control.traffic import TrafficControl
from planner.control.work import Work
from planner.journal import Journal
from planner.maps.site import Site
from planner.shapes.profiles import Traits
from planner.solver import NO_GOAL
from planner.tasks.demand import Demand
from planner.tasks.queues import Service
from planner.tuning import Tuning


class RealTimeDispatcher(Dispatcher):
    def __init__(
        self,
        site: Site,
        settings: Settings,
        run: str,
        journal: Journal,
        demand: Demand | None,
        seed: int,
        tuning: Tuning,
        handover: Handover | None = None,
    ) -> None:
        self.control = control = TrafficControl(site, settings, seed, tuning)
        self._reservations = control.reservations
        estimates = self._cost_to_go, self._service, control.game.tables_a_slice
        work = Work(site, settings, journal, demand, *estimates, looks_ahead=tuning.looks_ahead)
        super().__init__(site, settings, run, journal, work)
        self._period, self._next_round = 1 / settings.rate, -math.inf
        self._began: float | None = None
        self._seated: Snapshot | None = None
        self._is_still = True
        self._replan_began, self._replan_seconds = 0.0, 0.0
        for reservation in self._reservations.restore(journal, run):
            control.fit(self.roster.add(reservation, silent=True))
        control.recall(journal)
        if handover:
            self._began = handover.began(self.step_seconds)
            handover.give(self)
        else:
            for member in self.roster.members.values():
                work.goals.restore(member)

    def hello(self, hello: Hello, now: float) -> Welcome:
        self._reservations.check_room(Traits.of(hello))
        welcome = super().hello(hello, now)
        self.control.fit(member := self.roster.members[hello.robot])
        if member.reservation.oversize:
            self._note_service_change(member)
        return welcome

    def play_round(self, now: float) -> None:
        if now < self.next_round():
            return
        self.book.now = now
        if self._seated is None:
            self._begin(now)
        on_time = now < self._next_round + self._period
        self._next_round = (self._next_round if on_time else now) + self._period
        work, goals, roster, step = self.work, self.work.goals, self.roster.members, self.step(now)

        # Who is in service, and what is open to each.
        for member in (*self.roster.fall_silent(now), *self.control.review(now)):
            self._note_service_change(member)
        if self._reservations.grants.review_service(now, self.settings.silence):
            self._current = None
        if self.closures.expire(now):
            self._current = None
        if work.clearing.follow_alarm():
            self._current = None
        for member in goals.hold(self._snapshot().members):
            self._current = None
            self.outbox.renew(member)
        members = (snapshot := self._snapshot()).members
        if snapshot is not self._seated:
            self.control.seat(members, snapshot.open_lanes, now)
            self._seated, self._is_still = snapshot, False
        blocked = self._reservations.grants.blocked_lanes()
        work.clearing.review(roster.values(), blocked, self.closures.paused)
        if self.closures.paused:
            self.control.pause(now)
            return

        # Tasks come before goals, or a robot that has just done one would set out to park.
        work.review(roster, members, step)
        work.pose_matching(members, step)
        work.match(roster, step)
        undecided = work.in_matching()
        work.send_idle(roster, members, busy=undecided)
        goals.keep_spots(members)
        for member in goals.aim(members, undecided):
            self.outbox.renew(member)
        goals.guess_next_goals(members)

        # Plan, and release what is due.
        if self._is_still and all(member.assignment.goal == NO_GOAL for member in members):
            work.note_stuck(members, {})
            return
        self.control.observe(now)
        if self.control.game.begin_replan():
            self._replan_began, self._replan_seconds = now, 0.0
        self._replan(now)
        extended = self.control.release(self._period, now)
        self._is_still = self.control.game.is_at_rest
        work.note_stuck(members, self.control.stuck())
        for member, expires_in in self.control.renew_tables(extended, now):
            if member.in_service and member.assignment.goal == member.route[-1]:
                goals.release_stop(member)
            self.outbox.renew(member, expires_in)
        work.prospects.note_arrivals(members, self.control.game.arrivals)

    def think(self, now: float) -> bool:
        return super().think(now) | (not self.closures.paused and self._replan(now))

    def next_round(self) -> float:
        return self._next_round if self._has_started() else math.inf

    def report(self, report: Report, now: float) -> None:
        if not (member := self._accept(report, now)):
            return
        self.work.hear(member, report)
        own = member.reservation
        service, end = (member.able, own.stray_at), own.route[-1:]
        if report.unreachable is not None and report.unreachable in own.route[1:]:
            self.closures.note_unreachable(member.name, report.unreachable, now)
            self._reservations.remove(own)  # the same report says where it stands
            self._current = None
        movement = self.control.report(member, report, now, lambda n: self._may_enter(member, n))
        self.history.count_moves(movement.lanes_driven)
        if movement.was_placed and (end or service[1]) and own.route[-1:] != end:
            self.work.note_put(member)
        is_new = not (end or service[1]) and (own.route or own.stray_at)
        if is_new and self._began is None and self.settings.wait_for is None:
            self._next_round = now + GATHERING_SECONDS  # the next may stand in this one's way
        if movement.lanes_driven and member.holding:  # what it has left is free for others
            self._current = None
        member.session.set_state(silent=False, halted=report.halted)
        if not (end and own.route) or service != (member.able, own.stray_at):
            self._note_service_change(member)
        if why := movement.refusal:
            raise RefusedError("occupied" if why.kind == "occupied" else "off_graph", str(why))
        if not self.outbox.seq[member] or own.route[-1:] != end:
            self.outbox.renew(member)
            self._current = None
        if report.seen < self.outbox.seq[member]:
            self.outbox.repeat(member)

    def report_device(self, state: DeviceState, now: float) -> DeviceRequest:
        grants = self._reservations.grants
        if not grants.is_saved:
            self.commit()
        own = self.work.alarm.hear(state, now)
        return grants.hear(state, now) or own or super().report_device(state, now)

    def devices(self) -> Iterable[Device]:
        return self._reservations.grants.devices.values()

    def remove(self, member: Member, now: float) -> None:
        self.control.remove(member)
        super().remove(member, now)

    def drop_stop(self, member: Member) -> None:
        super().drop_stop(member)
        self.outbox.renew(member)

    def pause(self, paused: bool) -> None:
        if paused != self.closures.paused:  # tell every robot now, since some can stop at once
            for member in self.roster.members.values():
                self.outbox.renew(member)
        super().pause(paused)

    def keep_off(self, lanes: Iterable[int], nodes: Container[str] = ()) -> None:
        """A lane of which only the pieces are to go stays open, and robots drive it whole."""
        shut, split = set(lanes), self.warehouse.pieces.items()
        going = {n for whole, pieces in split if whole not in shut for n in pieces} & shut
        self._reservations.points_are_going = bool(going)
        super().keep_off(shut - going, nodes)

    def publish(self, paused: bool = False) -> list[Policy]:
        return super().publish(self.closures.paused)

    def commit(self) -> None:
        self.control.save(self.journal)
        super().commit()

    def step(self, now: float) -> float:
        return 0.0 if self._began is None else (now - self._began) / self.step_seconds

    def seconds(self, now: float) -> float:
        return now

    def obstacle(self, member: Member, target: int) -> str | None:
        if (lane := self.warehouse.lane(member.route[-1], target)) < 0:
            return None
        if other := self._reservations.obstacle(member.reservation, lane):
            return other.robot
        device = self._reservations.grants.obstacle(member.name, lane)
        return device.resource.name if device and target == member.course.wanted else None

    def traffic(self) -> tuple[Floats, Floats]:
        return self.control.game.congestion(), self.control.game.standing_flow()

    def delays(self) -> CountedDelays:
        return self.control.delays

    def _begin(self, now: float) -> None:
        """Restored robots that are still silent lose their tasks now, when events have a time."""
        self._began = now if self._began is None else self._began
        for member in self.roster.members.values():
            if not member.able:
                self.book.withdraw_from(member.name)

    def _replan(self, now: float) -> bool:
        game, began = self.control.game, time.perf_counter()
        was_replanning, has_more = game.is_replanning, game.think()
        self._replan_seconds += time.perf_counter() - began
        if was_replanning and not game.is_replanning:
            late = now - self._replan_began > max(game.replan_seconds, self._period)
            self.history.record(self._replan_seconds, game.nash_gap, now, late)
        return has_more

    def _may_enter(self, member: Member, lane: int) -> bool:
        """Whether a robot that is found on a lane may drive to its end."""
        if self._began is None or self.closures.paused or member.assignment.stop:
            return False
        if lane in self.work.clearing.shut or self.work.by_hand.kind(member.name) == "hold":
            return False
        barred = self.closures.closed_nodes().get(int(self.warehouse.lanes.head[lane]), set())
        return (
            barred.isdisjoint((None, member.name)) and self.warehouse.open_to(member.vehicle)[lane]
        )

    def _cost_to_go(self, goal: int, nodes: Ints, access: Ints) -> Floats:
        return self.control.game.cost_to_go(goal, nodes, access) / self.step_seconds

    def _service(self, station: int) -> Service:
        return Service(
            *(seconds / self.step_seconds for seconds in self.control.game.service(station))
        )
