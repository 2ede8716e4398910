"""The tasks that may never end unless a person steps in, and who stands in the way."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from msgspec.structs import replace

from msgs.watching import Hold
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.tasks.backlog import Line, Shelf, Unmet, is_out_of_reach
from planner.tasks.book import TRIES
from planner.tasks.task import Task, Wish

MAX_HELD_TASKS = 100  # in a status
MAX_WAYS = 10  # that one status looks along for waiting tasks, and as many for robots

REROUTE = "redirect or abort it"
REVIVE = "bring that robot back, or remove it"
RESUME = "resume that robot"
INSIST = "retry it to go on regardless"

Held = tuple[Hold, str]  # with the reason in words


class Holds:
    """Of one moment."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher, self._work, self._book = dispatcher, dispatcher.work, dispatcher.book
        self._members = dispatcher.roster.members
        self._blockers: dict[Member | Line, str | None] = {}
        self._lacks: dict[Wish, bool] = {}
        self._of_lines: dict[Line, Held | None] = {}
        self._ways_left = {Member: MAX_WAYS, Line: MAX_WAYS}
        prospects = dispatcher.work.prospects
        self.stop_seconds, self.hangs = prospects.stop_seconds, prospects.hangs

    def all(self) -> list[Held]:
        """Up to `MAX_HELD_TASKS`, and first those that robots have."""
        held = filter(None, map(self.of, islice(self._suspects(), 2 * MAX_HELD_TASKS)))
        return [*{each[0].task: each for each in held}.values()][:MAX_HELD_TASKS]

    def of(self, task: Task) -> Held | None:
        if node := self._book.misfits.get(task.id):
            return Hold(task.id, "map", REROUTE, task.robot), f"the map no longer has {node}"
        if member := self._members.get(task.robot or ""):
            return self._under_way(task, member)
        line = self._book.backlog.line_of(task)
        if not line:
            return self.letdown(task)
        if line not in self._of_lines:
            self._of_lines[line] = self._look_at_line(line)
        held = self._of_lines[line]
        return held and (replace(held[0], task=task.id), held[1])

    def letdown(self, task: Task) -> Held | None:
        """It awaits a task that has ended short."""
        ended = self._book.followers.letdowns
        if not (id := next((id for id in task.awaits if id in ended), None)):
            return None
        remedy = "retry that, or cancel this" if ended[id] == "failed" else "cancel this too"
        why = f"it comes after task {id!r}, which is {ended[id]}"
        return Hold(task.id, "after", remedy, awaits=id), why

    def blocker(self, member: Member) -> str | None:
        """The robot, out of service or held, that keeps a member from its goal."""
        if not (member.assignment.unreachable and member.in_service):
            return None
        return self._in_the_way(member, member, None)

    def why_fixed(self, robot: str) -> str:
        return "held by an operator" if self._members[robot].able else "out of service"

    def _blocked(self, task: Task, robot: str | None) -> Held | None:
        if not robot:
            return None
        remedy = RESUME if self._members[robot].able else REVIVE
        why = f"{robot} is {self.why_fixed(robot)} and in the way"
        return Hold(task.id, "blocked", remedy, robot), why

    def _suspects(self) -> Iterator[Task]:
        book = self._book
        yield from filter(self.of, book.by_robot.values())
        yield from (book.waiting[id] for id in book.misfits if id in book.waiting)
        for id in book.followers.letdowns:
            yield from book.followers[id].values()
        for shelf in filter(self._is_suspect, book.backlog.shelves):
            lines = book.backlog.lines_on(shelf)
            for line in islice(lines, None if self._lack(shelf.wish) else MAX_WAYS):
                if self.of(line.head):
                    yield from (task for *_, task in line.entries)

    def _is_suspect(self, shelf: Shelf) -> bool:
        is_unmet = isinstance(shelf.cause, Unmet) and not shelf.cause.could
        return is_unmet or self._lack(shelf.wish)

    def _lack(self, wish: Wish) -> bool:
        """It asks for a special robot, and none has joined."""
        if wish.robot:
            return wish.robot not in self._members or not wish.suits(self._members[wish.robot])
        if (wish.vehicle or wish.skills) and wish not in self._lacks:
            self._lacks[wish] = not any(map(wish.suits, self._members.values()))
        return self._lacks.get(wish, False)

    def _under_way(self, task: Task, member: Member) -> Held | None:
        name, stop = member.name, member.assignment.stop
        if not member.able and not task.movable:
            if member.session.silent and not self._dispatcher.has_waited:
                return None
            return Hold(task.id, "robot", REVIVE, name), f"{name} has it, and is out of service"
        if self._work.by_hand.keeps(name) and not stop:
            why = f"{name} has it, and an operator keeps it from work"
            return Hold(task.id, "by_hand", RESUME, name), why
        if self._work.loads.holds_up(name, task, self._book.now):
            is_pick = task.step.load > 0
            remedy = "take that off" if is_pick else "put the load back on"
            says = "a load, so it cannot pick" if is_pick else "no load to drop"
            hold = Hold(task.id, "load", f"{remedy}, abort the task, or {INSIST}", name)
            return hold, f"{name} reports {says}"
        if stop and self.hangs(member):
            why = f"{name} has not finished its {stop.action} in {self.stop_seconds(member):.0f} s"
            return Hold(task.id, "hangs", "see to the robot, or abort the task", name), why
        if task.failures >= TRIES:
            return Hold(task.id, "failing", REROUTE, name), f"{task.note}, {task.failures} times"
        return self._blocked(task, self.blocker(member))

    def _look_at_line(self, line: Line) -> Held | None:
        task, wish, cause = line.head, line.shelf.wish, line.shelf.cause
        if self._lack(wish):
            hold = Hold(task.id, "no_robot", "switch one on, or cancel the task", wish.robot)
            return hold, f"no {wanted(wish)} has joined"
        if not isinstance(cause, Unmet) or cause.could:
            return None
        suited = [m for m in self._members.values() if m.able and wish.suits(m)]
        if not is_out_of_reach(line.shelf):
            batteries = self._work.charging.batteries
            own = [batteries[m.name] for m in suited if m.name in batteries]
            hold = Hold(task.id, "charge", f"cancel it, or {INSIST}")
            is_final = own and all(each.is_full or each.is_cut_off for each in own)
            return (hold, "no robot can get the charge for it") if is_final else None
        if not suited:
            return None
        if not (robot := next(self._able_to(task, suited), None)):
            why = "no robot in service can get to its stations and serve them"
            return Hold(task.id, "unreachable", "open the way, or cancel the task"), why
        return self._blocked(task, self._in_the_way(line, robot, task))

    def _able_to(self, task: Task, robots: Iterable[Member]) -> Iterator[Member]:
        """Those that could do a task if no other robot were on the floor."""
        routes, allows = self._work.routes, self._book.abilities.allows
        for robot in robots:
            legs, steps = self._book.legs(task, robot), task.steps[task.steps_done :]
            starts = robot.route[-1], *(node for node, _ in legs)
            if all(
                allows(robot.vehicle, node, step)
                and not routes.is_closed(node, robot.name)
                and np.isfinite(routes.metres_to((node,), access)[start])
                for start, (node, access), step in zip(starts, legs, steps, strict=False)
            ):
                yield robot

    @cached_property
    def _fixed(self) -> list[Member]:
        kind, members = self._work.by_hand.kind, self._members.values()
        return [m for m in members if m.route and (not m.able or kind(m.name) == "hold")]

    def _in_the_way(self, who: Member | Line, robot: Member, task: Task | None) -> str | None:
        """The fixed robot that is nearest to the shortest way, if it reaches into it."""
        if who in self._blockers or not self._fixed or not self._ways_left[type(who)]:
            return self._blockers.get(who)
        self._ways_left[type(who)] -= 1
        warehouse = self._dispatcher.warehouse
        way = self._work.way_of(robot, task)
        gaps = {}
        for other in (m for m in self._fixed if m is not robot):
            spots = warehouse.positions[way][:, None] - warehouse.positions[other.route]
            is_level = warehouse.level_of[way][:, None] == warehouse.level_of[other.route]
            metres = np.where(is_level, np.linalg.norm(spots, axis=2), np.inf).min()
            kinds = robot.vehicle_type, other.vehicle_type
            gaps[other.name] = metres - sum(kind.reach + kind.margin for kind in kinds)
        nearest = min(gaps, key=gaps.__getitem__, default=None)
        self._blockers[who] = nearest if nearest and gaps[nearest] <= 0 else None
        return self._blockers[who]


def wanted(wish: Wish) -> str:
    """The robot that a task asks for, in words."""
    words = "robot" + f" named {wish.robot}" * bool(wish.robot)
    words += f" of the type {wish.vehicle}" * bool(wish.vehicle)
    return words + f" that can {' and '.join(sorted(wish.skills))}" * bool(wish.skills)
