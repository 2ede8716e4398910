"""What a dispatcher tells its successor, beyond the journal, so that a reload stops nobody."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

import msgspec

from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.tasks.book import TaskBook
from planner.tasks.demand import Demand, Flows, Packages


class Handover:
    """Nothing that it passes on holds the number of a node or a lane."""

    def __init__(self, old: Dispatcher, now: float) -> None:
        self._old, self._step = old, old.step(now)
        self._now = now + old.book.clock_set  # the steady clock begins anew at the time of day

    def began(self, step_seconds: float) -> float | None:
        """When the first round would have been, for steps to count on from where they are."""
        return self._now - self._step * step_seconds if self._step else None

    def demand(self, demand: Demand | None) -> Demand | None:
        return _From(self._step, demand) if isinstance(demand, Packages | Flows) else demand

    def give(self, new: Dispatcher) -> None:
        """Call once it has restored its robots from the journal."""
        old = self._old
        new.book.now, new.events.readers = self._now, old.events.readers
        new.refused, new.history = old.refused, old.history
        new.book.lead_times.extend(old.book.lead_times)
        new.book.turned_away = old.book.turned_away
        if new.floor.digest == old.floor.digest and new.floor != old.floor:
            # It covers no speed limit or station, and clients renew their tables by it alone.
            new.floor.digest = hashlib.sha256(msgspec.msgpack.encode(new.floor)).hexdigest()[:16]
        devices = {device.resource.name: device for device in old.devices()}
        for device in new.devices():
            if (known := devices.get(device.resource.name)) and not known.is_out:
                device.state, device.heard_at, device.condition = known.state, self._now, "normal"
        new.work.alarm.go_on_from(old.work.alarm, self._now)
        for member in new.roster.members.values():
            self._give_robot(new, member, old.roster.members[member.name])

    def _give_robot(self, new: Dispatcher, member: Member, earlier: Member) -> None:
        work, name = new.work, member.name
        member.session.go_on_from(earlier.session, self._now)
        task = new.book.by_robot.get(name)
        if not (member.able and task and task.movable):  # that one it keeps
            work.goals.restore(member)
        if report := member.session.report:
            work.hear(member, report)
        charge = self._old.work.charging.tasks.get(name)
        has_charger = charge and new.book.node_of(charge.step) in new.warehouse.chargers
        if charge and has_charger and name in work.charging.batteries:
            work.charging.tasks[name] = charge
        if earlier.holding and member.able:  # now, or its first policy would end its charge
            work.goals.aim([member])
            work.goals.hold([member])


@dataclass
class _From:
    """Random orders that begin at a step, with none for the time before."""

    step: float
    demand: Demand

    def supply(self, book: TaskBook, step: float, seconds: float, free: Iterable[str]) -> None:
        self.demand.supply(book, step - self.step, seconds, free)
