"""What holds a task up, for people to read, and when it will be done."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from msgs import ordering
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.control.requests.holds import Holds, wanted
from planner.control.requests.status import describe_robot
from planner.tasks.task import Task, Wish

LONG_STOP_SECONDS = 30.0


def describe_tasks(dispatcher: Dispatcher, tasks: Sequence[Task]) -> list[ordering.Task]:
    notes = _Notes(dispatcher)
    etas = zip(tasks, map(notes.eta, tasks), strict=True)
    return [task.described(notes.on(task, eta), eta) for task, eta in etas]


class _Notes:
    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._work, self._book = dispatcher, dispatcher.work, dispatcher.book
        self._members = dispatcher.roster.members
        self._closed = dispatcher.closures.closed_nodes()
        self._promised = {task.id: r for r, task in self._work.assigner.next_tasks.items()}
        self._holds = Holds(dispatcher)
        self._on_fleet: dict[Wish, tuple[str, str]] = {}

    @cached_property
    def _lacks_robots(self) -> bool:
        placed = (bool(member.route) for member in self._members.values())
        wanted = self._dispatcher.settings.wait_for or 1
        return not self._dispatcher.started and sum(placed) < wanted

    def eta(self, task: Task) -> ordering.Eta | None:
        """None while it waits for a person, since nobody knows how long that takes."""
        dispatcher, work = self._dispatcher, self._work
        if not task.is_open or dispatcher.closures.paused or work.alarm.is_on:
            return None
        if self._lacks_robots or self._holds.of(task):
            return None
        return work.forecast.eta(task, lambda: work.prospects.of(self._members.values()))

    def on(self, task: Task, eta: ordering.Eta | None) -> str:
        if not task.is_open:
            return task.note
        causes = list(self._obstacles(task))
        hold, why_held = self._holds.of(task) or (None, "")
        if task.robot in self._members:
            causes += self._under_way(task, self._members[task.robot])
        elif not causes:
            lack, crowd = self._fleet_for(task.wish)
            promised = self._promised.get(task.id)
            why = self._work.assigner.why_waiting(task)
            causes += [lack or (promised and f"{promised} is to take it next") or why or crowd]
        if hold and hold.cause in ("load", "blocked", "charge", "by_hand"):  # not yet said
            causes.insert(0, f"{why_held}: {hold.remedy}")
        if task.is_late_by(eta):
            is_over = (task.due or 0) < self._book.time_of_day
            causes.append("it is late" if is_over else "it will probably be late")
        return "; ".join(filter(None, causes))

    def _obstacles(self, task: Task) -> Iterator[str]:
        book, dispatcher = self._book, self._dispatcher
        if node := book.misfits.get(task.id):
            yield f"the map no longer has the node {node}: redirect or abort it"
        elif let_down := self._holds.letdown(task):
            yield f"{let_down[1]}: {let_down[0].remedy}"
        elif task.awaits:
            more = f" and {len(task.awaits) - 1} more" * (len(task.awaits) > 1)
            yield f"it comes after task {task.awaits[0]!r}{more}"
        if (early := (task.not_before or 0) - book.time_of_day) > 0:
            yield f"it may not start for another {early:.0f} s"
        if self._work.alarm.is_on:
            yield "the alarm is on"
        if dispatcher.closures.paused:
            yield "the fleet is paused"
        elif not dispatcher.started:
            yield f"nothing starts until {dispatcher.settings.wait_for or 'the'} robots have joined"
        robot = task.robot or task.only_robot
        for step in task.steps[task.steps_done + task.released :] if self._closed else ():
            if self._closed.get(book.node_of(step), set()) & {None, robot}:
                yield f"{book.place_of(step)} is closed, and so out of reach"
                return

    def _under_way(self, task: Task, member: Member) -> Iterator[str]:
        now, own = self._book.now, member.assignment
        robot = describe_robot(self._dispatcher, member, self._holds)
        yield task.note
        if left := self._book.until_retry(task):
            yield f"it tries again in {left:.0f} s, unless redirected or aborted"
        if task.redirect_to:
            yield f"it goes to {task.redirect_to} if the drop that is under way fails"
        if member.name in self._work.charging.tasks:
            yield f"{member.name} has to charge first"
        elif task.held_since is not None:
            yield f"it waits another {max(task.held_since + task.step.duration - now, 0):.0f} s"
        if robot.state in ("stuck", "halted", "silent", "lost"):
            yield f"{member.name} is {robot.state}" + f": {robot.note}" * bool(robot.note)
        elif own.stop and (spent := robot.stop_seconds or 0) > LONG_STOP_SECONDS:
            yield f"{member.name} has not finished its {own.stop.action} in {spent:.0f} s"
        if robot.waits_for:
            yield f"{member.name} waits for {robot.waits_for}"

    def _fleet_for(self, wish: Wish) -> tuple[str, str]:
        """Why no robot can take a task, and otherwise why none has yet."""
        if wish not in self._on_fleet:
            self._on_fleet[wish] = self._look_over_fleet(wish)
        return self._on_fleet[wish]

    def _look_over_fleet(self, wish: Wish) -> tuple[str, str]:
        work, robot = self._work, wanted(wish)
        suited = list(filter(wish.suits, self._members.values()))
        if not suited:
            return f"no {robot} has joined", ""
        serving = [m for m in suited if m.able and m.name not in work.disabled]
        if not serving:
            return f"no {robot} is in service", ""
        if all(work.by_hand.keeps(member.name) for member in serving):
            return f"an operator keeps every {robot} from work", ""
        if work.alarm.is_on:
            return "", ""
        free = [m for m in serving if work.may_work(m) and m.name not in self._book.by_robot]
        if any(work.loads.can_begin(member.name, wish) for member in free):
            return "", ""
        if free:
            return f"every free {robot} reports {'no' if wish.loaded else 'a'} load", ""
        charges = any(member.name in work.charging.tasks for member in serving)
        return "", f"every {robot} is busy" + " or charging" * charges
