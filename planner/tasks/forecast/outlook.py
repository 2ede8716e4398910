"""When each open task will be done, as of one moment. Making it changes nothing."""

import heapq
import math
from bisect import insort
from collections import defaultdict
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.tasks.backlog import Queue, Shelf, is_out_of_reach
from planner.tasks.forecast.play import NEVER, End, Play, Turn
from planner.tasks.forecast.pressing import Pressing
from planner.tasks.queues import StationQueues
from planner.tasks.ranks import Ranks
from planner.tasks.task import Task

HORIZON = 64  # waiting tasks that are played one by one; later ones go by their place in the queue
CHOICE = 10  # of the most urgent tasks, among which a robot takes a near one
STEADY = 16  # tasks that must have been played for their rate to hold for those behind them
RIVALS = 16  # queues in which a task's place is looked up
LINKS = 32  # of a chain of tasks that are followed one by one


class _Waiting(NamedTuple):
    rank: float  # in seconds
    number: int
    task: Task
    ready: End
    crew: "_Crew"
    stations: list[int]


class _Rival(NamedTuple):
    """A queue, the share of it that falls to a crew, and how many of that crew can take it."""

    queue: Queue
    share: float
    robots: int


class _Crew:
    """The robots that can do some tasks."""

    def __init__(self, able: Floats, free_at: Floats) -> None:
        self.able, self.robots = able, np.flatnonzero(np.isfinite(able + free_at))
        self.free_at: list[float] = np.sort(free_at[self.robots]).tolist()  # before the play
        self.played: list[tuple[Task, float]] = []  # with their starts, if they stood in a line
        self.reach: float | None = None  # the place in the queue of the last of those
        self.rivals: list[_Rival] | None = None


class Outlook:
    """Hands the most urgent tasks out as the assigner would, if no more were ordered."""

    def __init__(self, play: Play, ranks: Ranks, queues: StationQueues) -> None:
        self._book, self._first, self._ranks, self._queues = play.book, play, ranks, queues
        self.made_at, self.pressing = play.book.now, Pressing(play.fork())
        self._crews: dict[bytes, _Crew] = {}
        self._crew_for: dict[Hashable, _Crew] = {}
        self._lengths: dict[Hashable, tuple[float, float]] = {}
        self._serving: defaultdict[int, list[float]] = defaultdict(list)  # ends, by station
        self._numbers, self._is_whole = count(), True
        self._ends: dict[str, End] = {}

    @property
    def usual(self) -> float:
        return self._play.usual

    def played(self) -> list[Task]:
        """The waiting tasks that were handed out one by one."""
        return [self._book.waiting[id] for id in self._play.ends if id in self._book.waiting]

    def end_of(self, task: Task, links: int = LINKS) -> End:
        if task.id not in self._ends:
            end = self._play.ends.get(task.id) or self._reckon(task, links)
            if task.state == "waiting" and task not in self.pressing.worths and end < NEVER:
                end = min(end, self._if_hurried(task, links))
            self._ends[task.id] = end
        return self._ends[task.id]

    @cached_property
    def _play(self) -> Play:
        play, backlog = self._first.fork(), self._book.backlog

        def is_open(shelf: Shelf) -> bool:
            return not is_out_of_reach(shelf) and 0 in play.suited(shelf.wish)

        tasks = backlog.first(HORIZON, self._ranks.a_level, is_open)
        later = backlog.for_later(HORIZON)
        lasts = (some[-1] for some in (tasks, later) if len(some) == HORIZON)
        last = min(map(self._rank, lasts), default=math.inf)
        self._is_whole = math.isinf(last)
        tasks += [task for task in later if self._rank(task) <= last]
        pressing = (task for task in self.pressing.worths if self._is_in_reach(task))
        tasks += islice((task for task in pressing if not task.robot), HORIZON)
        tasks += self._outranked(play, tasks)
        for task in self._book.by_robot.values():
            if play.ends.get(task.id, NEVER) < NEVER:
                self._serve(task, play.ends[task.id])
                tasks += self._followers(task, last)
        self._hand_out(play, [*dict.fromkeys(tasks)], last)
        return play

    def _hand_out(self, play: Play, tasks: list[Task], last: float) -> None:
        """Tasks that rank after `last` have others before them that are not played."""
        ranks = self._ranks.among(tasks, self.pressing.worths)
        seconds = {t: rank * self._ranks.step_seconds for t, rank in zip(tasks, ranks, strict=True)}
        pool: list[_Waiting] = []
        pooled: set[Task] = set()
        for _ in range(2 * HORIZON):
            for task in tasks:
                ready = play.ready(task, [play.ends.get(id, NEVER) for id in task.awaits])
                if task not in pooled and ready < NEVER and len((crew := self._crew(task)).robots):
                    rank, stations = seconds.get(task, self._rank(task)), self._stations(task)
                    insort(pool, _Waiting(rank, next(self._numbers), task, ready, crew, stations))
                    pooled.add(task)
            if not pool:
                return
            pool.remove(chosen := self._choose(play, pool))
            turn = self._take(play, chosen.task, chosen.ready)
            if turn and chosen.ready.time <= play.now and chosen.task not in self.pressing.worths:
                chosen.crew.played.append((chosen.task, turn.start))
            tasks = self._followers(chosen.task, last)
        self._is_whole = False

    def _choose(self, play: Play, pool: list[_Waiting]) -> _Waiting:
        """The task for the robot that is free first."""
        crews = {each.crew for each in pool}
        first = {crew: int((play.free_at + crew.able).argmin()) for crew in crews}
        free_at = {crew: float(play.free_at[robot]) for crew, robot in first.items()}
        starts = [max(free_at[w.crew], w.ready.time, self._room_at(w.stations)) for w in pool]
        soonest = min(starts)
        offered = [each for each, start in zip(pool, starts, strict=True) if start <= soonest]
        if len(offered) == 1:
            return offered[0]

        def cost(each: _Waiting) -> float:
            return each.rank + (1 + each.task.priority) * play.approach(each.task, first[each.crew])

        return min(offered[:CHOICE], key=cost)

    def _take(self, play: Play, task: Task, ready: End) -> Turn | None:
        if turn := play.best_turn(task, ready, self._room_at(self._stations(task))):
            play.commit(task, turn)
            play.note(turn)
            self._serve(task, turn.end)
        return turn

    def _outranked(self, play: Play, waiting: list[Task]) -> list[Task]:
        """Take back the tasks whose robots will be given to more urgent ones."""
        by_robot, taken = self._book.by_robot, []
        held = {n: by_robot.get(each.robot.name) for n, each in enumerate(play.fleet)}
        for task in (t for t in waiting if t.priority and self._book.backlog.line_of(t)):
            robots = [n for n in self._crew(task).robots.tolist() if n in held]
            lesser = [
                (self._rank(other) if other else math.inf, n)
                for n in robots
                if not (other := held[n]) or (other.movable and self._ranks.outranks(task, other))
            ]
            if lesser and (other := held.pop(robot := max(lesser)[1])):
                play.take_back(other, robot)
                taken.append(other)
        return taken

    def _reckon(self, task: Task, links: int) -> End:
        """Of a task that was not played."""
        if task.robot or not self._is_in_reach(task):
            return NEVER
        play, ready = self._play, self._ready(task, links)
        if self._is_whole:  # it is new, or awaits a task that is
            turn = self._take(play, task, ready)
            return turn.end if turn else NEVER
        if task in self.pressing.worths:
            return self._if_hurried(task, links)
        return self._in_queue(task, ready, self._book.waits_since(task))

    def _if_hurried(self, task: Task, links: int) -> End:
        """No due time takes a task ahead of those that it awaits, or of a higher priority."""
        if (end := self.pressing.hurried(task, self.usual)) == NEVER:
            return NEVER
        return max(end, self._in_queue(task, self._ready(task, links), self._oldest))

    @cached_property
    def _oldest(self) -> float:
        heads = (queue.entries[0][0] for queue in self._book.backlog.queues.values())
        return min(heads, default=0.0) - 1

    def _ready(self, task: Task, links: int) -> End:
        play, book = self._play, self._book
        if not task.awaits:
            return play.ready(task, [])
        first, between = book.followers.first_before(task)
        if between > links:  # it is far down a chain
            seconds, end = between * play.usual, self._awaited([first], 0)[0]
            return play.ready(task, [End(end.time + seconds, end.variance, end.queue + seconds)])
        return play.ready(task, self._awaited(task.awaits, links - 1))

    def _awaited(self, ids: Iterable[str], links: int) -> list[End]:
        play, waiting = self._play, self._book.waiting
        return [
            self.end_of(waiting[id], links)
            if id in waiting and links >= -LINKS
            else play.ends.get(id, NEVER)
            for id in ids
        ]

    def _in_queue(self, task: Task, ready: End, since: float) -> End:
        crew, play = self._crew(task), self._play
        if (alike := play.alike(task)) not in self._lengths:
            self._lengths[alike] = play.length(task, crew.robots)
        own, variance = self._lengths[alike]
        if math.isinf(own + ready.time):
            return NEVER
        ahead = self._ahead(task, since)
        rounds, robot = divmod(round(ahead), len(crew.robots))
        start = crew.free_at[robot] + rounds * (play.usual or own)
        if len(crew.played) >= STEADY:  # their rate has the waits for busy stations in it
            if crew.reach is None:
                last = max((task for task, _ in crew.played), key=self._rank)
                place = self._ahead(last, self._book.waits_since(last))
                crew.reach = max(place, len(crew.played) - 1)
            if ahead > crew.reach:
                first, final = crew.free_at[len(crew.free_at) // 2], crew.played[-1][1]
                turns = max(crew.reach - len(crew.free_at) // 2, 0)
                if turns >= STEADY:
                    start = final + (ahead - crew.reach) * max(final - first, 0) / turns
        place = self._book.followers.places[task.id] if task.awaits else 0
        queue = max(start - ready.time, 0.0) + place // len(crew.robots) * (play.usual or own)
        return End(ready.time + queue + own, ready.variance + variance, ready.queue + queue)

    def _ahead(self, task: Task, since: float) -> float:
        """How many tasks its robots will do before it, if it has waited since then."""
        crew, backlog, a_level = self._crew(task), self._book.backlog, self._ranks.a_level
        rank = since - a_level * task.priority
        if crew.rivals is None:
            crew.rivals = self._rivals(crew)
        loads = [
            (share * backlog.before(queue, task, rank + a_level * queue.priority), robots)
            for queue, share, robots in crew.rivals
        ]
        tasks, left = sum(load for load, _ in loads), len(crew.robots)
        # Robots with more than their share of work that only they can do are left out.
        for load, robots in sorted(loads, key=lambda pair: -pair[0] / pair[1]):
            if robots < left and load / robots > tasks / left:
                tasks, left = tasks - load, left - robots
        return tasks / left * len(crew.robots)

    def _rivals(self, crew: _Crew) -> list[_Rival]:
        """The longest queues for its robots, and as one the others, which are taken to be alike."""
        rivals = []
        for queue in self._book.backlog.queues.values():
            suited = np.isfinite(self._first.suited(queue.wish) + self._first.free_at)
            if shared := int(suited[crew.robots].sum()):
                rivals.append(_Rival(queue, shared / int(suited.sum()), shared))
        rivals.sort(key=lambda rival: -rival.share * len(rival.queue.entries))
        if rest := rivals[RIVALS:]:
            tasks = sum(share * len(queue.entries) for queue, share, _ in rest)
            robots = min(sum(rival.robots for rival in rest), len(crew.robots))
            rivals[RIVALS:] = [_Rival(rest[0].queue, tasks / len(rest[0].queue.entries), robots)]
        return rivals

    def _crew(self, task: Task) -> _Crew:
        if (alike := self._first.alike(task)) not in self._crew_for:
            able = self._first.able(task)
            if (key := able.tobytes()) not in self._crews:
                self._crews[key] = _Crew(able, self._first.free_at)
            self._crew_for[alike] = self._crews[key]
        return self._crew_for[alike]

    def _is_in_reach(self, task: Task) -> bool:
        line = self._book.backlog.line_of(task)
        return not (line and is_out_of_reach(line.shelf))

    def _followers(self, task: Task, last: float) -> list[Task]:
        followers = self._book.followers.get(task.id, {})
        self._is_whole &= len(followers) <= HORIZON
        some = islice(followers.values(), HORIZON)
        return [follower for follower in some if self._rank(follower) <= last]

    def _rank(self, task: Task) -> float:
        return self._ranks.of(task) * self._ranks.step_seconds

    def _stations(self, task: Task) -> list[int]:
        return [*self._queues.stations(task)]

    def _serve(self, task: Task, end: End) -> None:
        for node in self._stations(task):
            heapq.heappush(ends := self._serving[node], end.time)
            while len(ends) > self._queues.room(node):
                heapq.heappop(ends)

    def _room_at(self, stations: list[int]) -> float:
        full = (node for node in stations if len(self._serving[node]) >= self._queues.room(node))
        return max((self._serving[node][0] for node in full), default=0.0)
