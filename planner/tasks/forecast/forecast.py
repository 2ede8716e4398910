"""Keeps the outlook up to date, and learns from how tasks turn out."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import islice
from typing import NamedTuple

from msgs.ordering import Eta
from planner.tasks.book import TaskBook
from planner.tasks.forecast.errors import Errors, Guess
from planner.tasks.forecast.outlook import HORIZON, Outlook
from planner.tasks.forecast.pace import Distances, Paces
from planner.tasks.forecast.play import Play
from planner.tasks.forecast.pressing import DOUBT
from planner.tasks.forecast.prospects import Prospect
from planner.tasks.queues import StationQueues
from planner.tasks.ranks import Ranks
from planner.tasks.routes import Routes
from planner.tasks.task import Task, Worker, access_of

PERIOD = 5.0  # seconds between reviews while there are due times, unless one has changed
CALM_PERIOD = 20.0  # and otherwise
FRESH_SECONDS = 1.0  # for which an outlook answers readers
ORDERS_A_LOOK = 32  # that may be added to an outlook on many tasks
JUDGED = 128  # of the earliest due times in each review, and as many of the others in turn

Fleet = Callable[[], Sequence[Prospect]]


class _Drive(NamedTuple):
    """One that has begun, to the next step of a robot's task."""

    task: Task
    turn: int
    start: int
    goal: int
    access: int
    since: float
    crowd: float


class Forecast:
    """Only `eta` is for readers, and nothing else depends on whether it was called."""

    def __init__(
        self,
        book: TaskBook,
        routes: Routes,
        ranks: Ranks,
        queues: StationQueues,
        handling: Callable[[int], float],
    ) -> None:
        self._book, self._routes, self._ranks = book, routes, ranks
        self._queues, self._handling = queues, handling
        self._paces, self._errors = Paces(book.warehouse), Errors()
        self._drives: dict[str, _Drive] = {}  # by robot
        self._distances = Distances(book.warehouse, routes)  # of those
        self._reviewed_at, self._changes, self._cursor = -math.inf, 0, 0
        self._robots, self._clock_set = 1, book.clock_set
        self._last: tuple[Outlook, Hashable] | None = None

    def eta(self, task: Task, fleet: Fleet) -> Eta | None:
        """As if the fleet were not paused."""
        guess = self._guess(task, self._outlook(fleet)) if task.is_open else None
        return guess and self._eta(guess)

    def note_order(self, task: Task, fleet: Fleet) -> None:
        """Follow the forecast that a new task is given."""
        if len(self._book) <= HORIZON and (guess := self._guess(task, self._look(fleet()))):
            self._errors.follow(task, guess)

    def note_change(self, task: Task | None = None) -> None:
        """An operator has stepped in, for one task or all, so that their times teach nothing."""
        self._errors.forget(task)
        self._drives = {r: d for r, d in self._drives.items() if task and d.task is not task}

    def note_progress(self, robot: Worker, task: Task, node: int) -> None:
        """A robot that is at a node has been given a task, or has reported on a stop."""
        book, drive = self._book, self._drives.get(robot.name)
        if drive and (drive.task, drive.turn) == (task, task.turn):
            return
        crowd = self._paces.crowd(len(book.by_robot) - task.is_open)
        self._paces.note_open(len(book), self._robots)
        if drive and (drive.task, drive.turn + 1) == (task, task.turn) and not task.failures:
            metres = float(self._distances.to(drive.goal, drive.access, drive.start))
            seconds = book.now - drive.since - self._handling(drive.goal)
            pace = self._paces.of(robot.vehicle_type)
            pace.learn((drive.start, drive.goal), metres, (drive.crowd + crowd) / 2, seconds)
        self._drives.pop(robot.name, None)
        if task.is_open and not task.step.holds and task.id not in book.misfits:
            leg = book.node_of(task.step), access_of(robot, task.loads[0])
            self._drives[robot.name] = _Drive(task, task.turn, node, *leg, book.now, crowd)

    def is_due(self, soonest: float) -> bool:
        """`soonest`: the seconds for which the last review holds even after a change."""
        book = self._book
        wait = PERIOD if book.due_times.changes == self._changes else soonest
        if not (book.due_times or self._ranks.pressing):
            wait = CALM_PERIOD if len(book) else math.inf
        return book.now - self._reviewed_at >= wait and wait < math.inf

    def review(self, fleet: Sequence[Prospect]) -> None:
        """Find the tasks that will be late, and those that must go first."""
        book, due_times = self._book, self._book.due_times
        self._reviewed_at, self._changes = book.now, due_times.changes
        self._robots, self._distances = max(len(fleet), 1), Distances(book.warehouse, self._routes)
        if self._clock_set != book.clock_set:
            self._clock_set = book.clock_set
            self._errors.forget()
        self._errors.learn(book.time_of_day)
        for task in due_times.expire(book.time_of_day):
            book.note_late(task, "its due time has passed")
        outlook = self._look(fleet)
        self._ranks.pressing = outlook.pressing.worths
        start = self._cursor if JUDGED <= self._cursor < len(due_times.ahead) else JUDGED
        self._cursor = start + JUDGED
        for due, _, task in due_times.ahead[:JUDGED] + due_times.ahead[start : self._cursor]:
            self._judge(task, due, outlook)
        for task in *islice(book.by_robot.values(), HORIZON), *outlook.played():
            if guess := self._guess(task, outlook):
                self._errors.follow(task, guess)
        self._last = None  # the round goes on

    def _judge(self, task: Task, due: float, outlook: Outlook) -> None:
        """A warning is taken back only with time to spare, or it would come and go."""
        now, guess = self._book.time_of_day, self._guess(task, outlook)
        # If no robot can do it now, one may soon.
        end = self._eta(guess).likely if guess else now + outlook.usual
        if end > due:
            self._book.note_late(task, f"it will probably be {end - due + 0.5:.0f} s late")
        elif due - end > PERIOD + DOUBT * (end - now):
            self._book.note_late(task, None)

    def _guess(self, task: Task, outlook: Outlook) -> Guess | None:
        end, now = outlook.end_of(task), self._book.time_of_day
        return Guess.of(task, end, now, outlook.usual) if end.time < math.inf else None

    def _eta(self, guess: Guess) -> Eta:
        return Eta(*self._errors.percentiles(guess))

    def _outlook(self, fleet: Fleet) -> Outlook:
        if self._last:
            outlook, state = self._last
            if state == self._state() and 0 <= self._book.now - outlook.made_at < FRESH_SECONDS:
                return outlook
        return self._look(fleet())

    def _state(self) -> Hashable:
        """Every change has an event. With many tasks open, a new one goes into the last outlook."""
        book = self._book
        orders = book.counts.total()
        lot = orders // ORDERS_A_LOOK if len(book) > HORIZON else -orders
        return book.events.count - orders, lot, book.clock_set

    def _look(self, fleet: Sequence[Prospect]) -> Outlook:
        distances = Distances(self._book.warehouse, self._routes)
        play = Play(self._book, fleet, self._paces, distances, self._handling)
        self._last = Outlook(play, self._ranks, self._queues), self._state()
        return self._last[0]
