"""What became of a run's orders and of its vehicles' time, by flow and by type."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from msgs.events import Event
from msgs.ordering import Task
from msgs.watching import RobotStatus
from planner.control.dispatcher import Dispatcher
from planner.control.requests.status import robot_state
from planner.tasks.demand import FLOW, Demand, Flows, Packages, Pool, Rota
from sim.figures import ACTIVITIES, UNSETTLED, Account, Carried, TypeFigures, lead_times

REMEMBERED = 200_000  # orders, so that a run with no end needs no more memory with time
LOOKS = 200  # the time between two looks at the robots is this part of the run so far

# Orders pile up if those that wait for a vehicle never get as few as CLEARED of all in the second
# half of a run, if they are ever over PILE of all, or if those of the first half are not DELIVERED.
CLEARED, PILE, LEAST_PILE, DELIVERED = 0.01, 0.25, 10, 0.95


@dataclass(slots=True)
class Order:
    flow: str | None
    meant_for: str | None  # the type, if only one will do
    submitted: float
    robot: str | None = None
    state: str = "waiting"
    due: float | None = None
    assigned: float | None = None  # for the first time
    ended: float | None = None

    def is_late(self, now: float) -> bool:
        """A failed order is late at once, and a cancelled one never."""
        if self.due is None or self.state == "cancelled":
            return False
        return self.state == "failed" or (now if self.ended is None else self.ended) > self.due


def pile(orders: int) -> float:
    """The most that may wait for a vehicle, of a flow that has so many in the whole run."""
    return max(LEAST_PILE, PILE * orders)


class Ledger:
    """Give it a planner's events, and let it look at the robots after each round."""

    def __init__(self, demand: Demand | None) -> None:
        self.orders: dict[str, Order] = {}
        sources = demand.flows if isinstance(demand, Flows) else [demand]
        self._sources = {each.name: each for each in sources if isinstance(each, Packages)}
        self._is_endless = isinstance(demand, Pool | Rota)  # a new task for each that ends
        self._types: dict[str, str] = {}  # by robot
        self._spent: dict[str, dict[str, float]] = {}  # by type and activity
        self._looked = 0.0

    def __call__(self, event: Event) -> None:
        if event.snapshot:
            self.note(event.snapshot)

    def note(self, task: Task) -> None:
        if not (order := self.orders.get(task.id)):
            self._make_room()
            order = self.orders[task.id] = self._open(task)
        order.state, order.robot, order.due = task.state, task.robot, task.due
        order.ended = task.times.done
        if order.assigned is None:
            order.assigned = task.times.assigned

    def look(self, dispatcher: Dispatcher, now: float) -> None:
        step = dispatcher.step(now)
        if step - self._looked < max(min(1, 1 / dispatcher.step_seconds), step / LOOKS):
            return
        paused, work = dispatcher.closures.paused, dispatcher.work
        for name, member in dispatcher.roster.members.items():
            state = robot_state(member, member.assignment.goal, paused)
            has_task, charges = name in dispatcher.book.by_robot, name in work.charging.tasks
            activity = _activity(state, has_task, member.loaded, charges)
            self._spend(name, member.vehicle, activity, step - self._looked)
        self._looked = step

    def see(self, robots: Iterable[RobotStatus], steps: float) -> None:
        """As `look`, by a status that holds for some steps."""
        for robot in robots:
            charges = robot.step == "charge"
            activity = _activity(robot.state, bool(robot.task), robot.loaded, charges)
            self._spend(robot.name, robot.vehicle, activity, steps)

    def ages(self, now: float) -> list[float]:
        return _ages(self.orders.values(), now)

    def close(self, dispatcher: Dispatcher, now: float) -> Account:
        """The account of a run up to now."""
        book = dispatcher.book
        for task in (*book.waiting.values(), *book.by_robot.values()):
            if task.id not in self.orders:  # it was in the journal, and has had no event since
                self.note(task.described(""))
        self._types |= {name: m.vehicle or "" for name, m in dispatcher.roster.members.items()}
        end = dispatcher.seconds(now) + book.clock_set
        return self.account(
            end - dispatcher.step(now) * dispatcher.step_seconds, end, book.turned_away
        )

    def account(self, start: float, end: float, turned_away: Mapping[str | None, int]) -> Account:
        orders = list(self.orders.values())
        pools = _grouped(orders, lambda order: order.meant_for)
        behind = {name for name, own in pools.items() if self._piles_up(own, start, end)}

        def carried(own: Sequence[Order], refused: int = 0) -> Carried:
            # A rare flow's own line is often empty, however far behind its vehicles are.
            waits = any(order.state == "waiting" and order.meant_for in behind for order in own)
            keeps_up = not (refused or waits or self._piles_up(own, start, end))
            return _carried(own, end, refused, keeps_up)

        by_flow = _grouped(orders, lambda order: order.flow)
        by_type = _grouped(orders, lambda o: self._types.get(o.robot or "", o.meant_for))
        flows = {n: carried(by_flow.get(n, []), turned_away.get(n, 0)) for n in self._sources if n}
        types = {
            name: TypeFigures(robots, carried(by_type.get(name, [])), self._shares(name))
            for name, robots in sorted(Counter(self._types.values()).items())
        }
        total = carried(orders, sum(turned_away.values()))
        total.keeps_up &= all(flow.keeps_up for flow in flows.values())
        is_short = total.open > UNSETTLED * total.ordered
        return Account(total, flows, types, not is_short and (total.keeps_up or not total.open))

    def _open(self, task: Task) -> Order:
        flow = task.metadata.get(FLOW)
        flow = flow if isinstance(flow, str) else None
        meant_for, source = task.vehicle, self._sources.get(flow)
        if not meant_for and source and len(task.stops) == 2:
            pairing = source.pairing_of(task.stops[0][1], task.stops[1][1])
            meant_for = pairing.vehicles[0] if pairing and len(pairing.vehicles) == 1 else None
        return Order(flow, meant_for, task.times.submitted or 0.0)

    def _make_room(self) -> None:
        if len(self.orders) >= REMEMBERED:
            ended = (id for id, order in self.orders.items() if order.ended is not None)
            for id in list(islice(ended, REMEMBERED // 10)):
                del self.orders[id]

    def _spend(self, robot: str, vehicle: str | None, activity: str, steps: float) -> None:
        self._types[robot] = name = vehicle or ""
        if name not in self._spent:
            self._spent[name] = dict.fromkeys(ACTIVITIES, 0.0)
        self._spent[name][activity] += steps

    def _shares(self, name: str) -> dict[str, float]:
        spent = self._spent.get(name, {})
        return {what: round(steps / (sum(spent.values()) or 1), 3) for what, steps in spent.items()}

    def _piles_up(self, orders: Sequence[Order], start: float, end: float) -> bool:
        if self._is_endless:
            return False
        half = (start + end) / 2
        early = [
            o.state == "done" for o in orders if o.submitted <= half and o.state != "cancelled"
        ]
        changes = [(half, 0), *((order.submitted, 1) for order in orders)]
        for order in orders:
            if (left := order.ended if order.assigned is None else order.assigned) is not None:
                changes.append((left, -1))
        lengths, waiting = {}, 0
        for time, change in sorted(changes):
            lengths[time] = waiting = waiting + change
        shortest = min(length for time, length in lengths.items() if time >= half)
        return (
            shortest > CLEARED * len(orders)
            or max(lengths.values()) > pile(len(orders))
            or sum(early) < DELIVERED * len(early)
        )


def _activity(state: str, has_task: bool, loaded: bool, charges: bool) -> str:
    if state in ("silent", "lost", "joining", "halted"):
        return "out of service"
    if not has_task:
        return "charging" if charges else "idle"
    if state == "moving":
        return "driving loaded" if loaded else "driving empty"
    return "handling" if state == "handling" else "waiting"


def _grouped(
    orders: Iterable[Order], key: Callable[[Order], str | None]
) -> dict[str | None, list[Order]]:
    groups: dict[str | None, list[Order]] = {}
    for order in orders:
        groups.setdefault(key(order), []).append(order)
    return groups


def _ages(orders: Iterable[Order], now: float) -> list[float]:
    """Of those that are open."""
    return [max(now - order.submitted, 0) for order in orders if order.ended is None]


def _carried(orders: Sequence[Order], now: float, turned_away: int, keeps_up: bool) -> Carried:
    leads = [max((o.ended or 0) - o.submitted, 0) for o in orders if o.state == "done"]
    ages = _ages(orders, now)
    mean, most = lead_times(leads, ages)
    return Carried(
        ordered=len(orders) + turned_away,
        delivered=len(leads),
        late=sum(order.is_late(now) for order in orders),
        on_time=sum(o.state == "done" and o.due is not None and not o.is_late(now) for o in orders),
        open=len(ages),
        failed=sum(order.state == "failed" for order in orders),
        turned_away=turned_away,
        lead_seconds_mean=round(mean, 1),
        lead_seconds_95=round(most, 1),
        oldest_open_seconds=round(max(ages, default=0.0), 1),
        keeps_up=keeps_up,
    )
