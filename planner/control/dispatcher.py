"""Reports in, policies out: the planner with no socket, thread or timer."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Container, Iterable

from msgs.battery import read_charge
from msgs.devices import DeviceRequest, DeviceState
from msgs.driving import Hello, Policy, Report, Welcome
from msgs.errors import RefusedError
from msgs.operating import Closure
from planner.arrays import Floats
from planner.control.floor import describe_floor, describe_walls
from planner.control.history import History, Watch
from planner.control.learning import CountedDelays
from planner.control.member import Member
from planner.control.outbox import Outbox
from planner.control.roster import Roster, Snapshot
from planner.control.settings import Settings
from planner.control.space.closures import Closures
from planner.control.space.grants import Device
from planner.control.work import Work
from planner.holdups import Holdup
from planner.journal import Journal
from planner.maps.site import Site
from planner.solver import NO_GOAL

HEARTBEATS_IN_A_SILENCE = 6


class Dispatcher(ABC):
    """Feed it messages; let it play each round and think; send what `publish` returns.

    This is what both clocks share: sessions, tasks, closures and the journal. Each clock has a
    subclass in `rounds`, with a round of its own. `now` is always real time in seconds.
    """

    def __init__(self, site: Site, settings: Settings, run: str, journal: Journal, work: Work):
        self.warehouse, self.settings, self.run = site.warehouse, settings, run
        self.floor = describe_floor(site.warehouse, settings, site.shared)
        self.drawn_floor = self.floor  # for robots that know only the map's own nodes
        if (drawn := site.warehouse.drawn) is not site.warehouse:
            self.drawn_floor = describe_floor(drawn, settings, site.on(drawn).shared)
        self.walls = describe_walls(site.warehouse)  # compressed now, or a request would stall
        devices = (each.name for each in site.warehouse.resources if each.kind != "exclusive_zone")
        kept = {each.name for each in site.shared}
        self.unkept = tuple(name for name in devices if name not in kept)
        self.step_seconds = settings.step_seconds(site.warehouse)
        self.journal, self.work, self.book = journal, work, work.book
        self.events = work.book.events
        self.events.begin(run)
        self._watch = Watch(self.events, journal, settings.silence)
        self.roster, self.outbox = Roster(run, settings), Outbox()
        self.closures, self.history = Closures(site.warehouse, journal), History()
        self.refused: Counter[str] = Counter()
        self.started = bool(journal.get("floor", "started", bool))
        self._current: Snapshot | None = None
        self._kept_off: set[int] = set()

    # What each clock has of its own

    @abstractmethod
    def play_round(self, now: float) -> None:
        """Hand out tasks, plan and release, if that is due. Then `think` while there is time."""

    @abstractmethod
    def next_round(self) -> float:
        """When to call `play_round`. Infinity: not before another message."""

    @abstractmethod
    def report(self, report: Report, now: float) -> None:
        """Take in a robot's report, or raise `RefusedError`."""

    @abstractmethod
    def step(self, now: float) -> float:
        """Steps since the first round."""

    @abstractmethod
    def seconds(self, now: float) -> float:
        """The time by which tasks age."""

    @abstractmethod
    def obstacle(self, member: Member, target: int) -> str | None:
        """The robot or device that a member waits for before it can have the node `target`."""

    @abstractmethod
    def traffic(self) -> tuple[Floats, Floats]:
        """The congestion of each node and the standing flow on each lane."""

    def delays(self) -> CountedDelays | None:
        """What has been learnt of the hold-ups, under a clock that has any."""
        return None

    @property
    def has_waited(self) -> bool:
        """Whether robots have had the time to report since the planner started."""
        return self._watch.has_waited

    # Messages

    def hello(self, hello: Hello, now: float) -> Welcome:
        session = self.roster.join(hello, now)
        self._current = None
        heartbeat = self.settings.silence / HEARTBEATS_IN_A_SILENCE
        clock, floor = self.settings.clock, self.floor.digest
        return Welcome(hello.robot, hello.nonce, session, clock, floor, heartbeat)

    def report_device(self, state: DeviceState, now: float) -> DeviceRequest:
        raise RefusedError("unknown", f"no door or lift named {state.device!r} is served here")

    def devices(self) -> Iterable[Device]:
        return ()

    def remove(self, member: Member, now: float) -> None:
        self.events.add("robot.removed", robot=member.name)
        self._watch.forget(member.name)
        self.work.forget(member)
        self.roster.remove(member)
        self.outbox.forget(member)
        self._current = None

    def resend(self, robot: str) -> None:
        if member := self.roster.members.get(robot):
            self.outbox.repeat(member)

    def drop_stop(self, member: Member) -> None:
        """The robot need no longer do the stop of a task that was aborted."""
        self.work.goals.drop_stop(member)

    def pause(self, paused: bool) -> None:
        if paused != self.closures.paused:
            self.events.add("fleet.paused" if paused else "fleet.resumed")
            self.work.forecast.note_change()
        self.closures.pause(paused)

    def set_closure(self, closure: Closure, closed: bool) -> None:
        before = {*self.closures.in_force, *self.closures.misfits}
        self.closures.set(closure, closed)
        for each in before ^ {*self.closures.in_force, *self.closures.misfits}:
            kind = "closure.added" if closed else "closure.removed"
            self.events.add(kind, closure=each, robot=each.robot)
        self._current = None
        if self.closures.paused and not closed:  # no round will say who is still stuck
            self.work.note_stuck(self.roster.members.values(), {})

    def keep_off(self, lanes: Iterable[int], nodes: Container[str] = ()) -> None:
        """For a reload: release none of these lanes, and send idle robots off these nodes."""
        for member in self.roster.members.values() if nodes else ():
            if member.route and member.name not in self.book.by_robot:
                goal = member.assignment.goal
                if self.warehouse.names[member.route[-1] if goal == NO_GOAL else goal] in nodes:
                    self.work.goals.note_stuck(member, Holdup("stalled"))  # so it seeks another
        if self._kept_off != (wanted := set(lanes)):
            self._kept_off, self._current = wanted, None

    def think(self, now: float) -> bool:
        """Plan on for a few milliseconds. False once there is no more to do before a round."""
        return not self.closures.paused and self.work.match(self.roster.members, self.step(now))

    def publish(self, paused: bool = False) -> list[Policy]:
        """The policies to send. All that they release is in the journal by now."""
        if self.closures.paused or not self.started:  # no round does it, and time runs on
            self.work.mind_due_times(self.roster.members.values(), soonest=1.0)
        if self.started:
            self._watch.look(self.roster.members.values(), self.devices(), self.book.now)
        if self.outbox or self.events.has_news:
            self.commit()
        return self.outbox.take(paused)

    def commit(self) -> None:
        self.book.save()
        self.journal.commit()
        self.events.announce()

    # For the rounds

    def _accept(self, report: Report, now: float) -> Member | None:
        """The member that has sent a report, unless it says why it does not know where it is."""
        member = self.roster.identify(report.robot, report.session)
        if report.battery is not None:  # a faulty sensor must not silence its robot
            report.battery = read_charge(report.battery)
        member.session.accept(report, now)
        if not report.note or report.node is not None or report.pose is not None:
            return member
        if member.able:
            member.session.set_state(silent=False, halted=True)
            self._note_service_change(member)
        return None

    def _note_service_change(self, member: Member) -> None:
        self._watch.note(member)
        if not member.able:
            self.book.withdraw_from(member.name)
        self._current = None

    def _has_started(self) -> bool:
        """Whether as many robots as the settings wait for have been on the floor."""
        if not self.started:
            reservations = (member.reservation for member in self.roster.members.values())
            placed = sum(bool(own.route or own.stray_at) for own in reservations)
            if placed >= (self.settings.wait_for or 1):
                self.started = True
                self.journal.put("floor", "started", True)
        return self.started

    def _snapshot(self) -> Snapshot:
        if self._current is None:
            self._current = self.roster.snapshot(self.closures)
            if shut := [*self._kept_off, *self.work.clearing.shut]:
                is_open = self._current.open_lanes.copy()
                is_open[:, shut] = False
                self._current = self._current._replace(open_lanes=is_open)
            self.work.note_floor(self._current, self.closures)
        return self._current
