"""Pair some robots with some tasks, so that the tasks begin as soon as they can."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from planner.arrays import Flags, Floats, Ints
from planner.tasks.abilities import Abilities
from planner.tasks.batteries import Batteries
from planner.tasks.loads import Loads
from planner.tasks.queues import Service
from planner.tasks.routes import Routes
from planner.tasks.task import Leg, Task, Worker, access_of

# A queue may have gone by the time that a robot is there, so of two that would both have to wait
# the earlier is still the better.
QUEUE_WEIGHT = 0.5

CostToGo = Callable[[int, Ints, Ints], Floats]  # as a `planner.solver.Solver` has it


class Estimates(NamedTuple):
    """What is known of the floor. Times are in steps."""

    cost_to_go: CostToGo
    service: Callable[[int], Service]
    routes: Routes
    batteries: Batteries
    loads: Loads
    abilities: Abilities


class Job(NamedTuple):
    """What is left of a task: its nodes, the steps that it stands at each, and the load to each."""

    task: Task
    nodes: list[int]
    pauses: list[float]
    loads: list[bool | None]

    def legs(self, robot: Worker) -> list[Leg]:
        rows = (access_of(robot, loaded) for loaded in self.loads)
        return list(zip(self.nodes, rows, strict=True))


class Unmet(NamedTuple):
    """A task that none of a matching's robots can do."""

    task: Task
    could: set[str]  # other robots that can
    for_charge: bool  # one of them could, with more in its battery


@dataclass
class Matching:
    """`solve` changes nothing else, so other work may come between its slices.

    A robot that has a job in `under_way` takes part from where and when that ends.
    """

    robots: list[Worker]
    fleet: Sequence[Worker]
    jobs: list[Job]
    bias: Floats  # (jobs, robots), added to the time; infinite where not allowed
    weights: list[float]  # of each job's time
    under_way: dict[str, tuple[Worker, Job]]
    pairs: list[tuple[Task, str, Floats]] = field(default_factory=list)  # with each step's drive
    unmet: list[Unmet] = field(default_factory=list)
    short: set[str] = field(default_factory=set)  # robots with too little charge for a task left
    ready: dict[str, float] = field(default_factory=dict)  # when each job under way ends

    def __post_init__(self) -> None:
        self._places = self._starts(self.robots)

    def solve(self, estimates: Estimates) -> Iterator[None]:
        """Pauses after each task, whose costs may take new tables."""
        visits: defaultdict[int, list[float]] = defaultdict(list)
        for name, (robot, job) in self.under_way.items():
            time, drives = 0.0, _drives(estimates, job, _places([robot], [robot.route[0]]))[:, 0]
            for node, drive, pause in zip(job.nodes, drives.tolist(), job.pauses, strict=True):
                visits[node].append(time + drive)
                time += drive + pause + estimates.service(node).handling
            self.ready[name] = time
            yield
        queues = {node: _queue(times, estimates.service(node)) for node, times in visits.items()}
        ready = np.array([self.ready.get(robot.name, 0.0) for robot in self.robots])
        costs, driving, lacking = self.bias.copy(), [], []
        for row, job, weight in zip(costs, self.jobs, self.weights, strict=True):
            drives = _drives(estimates, job, self._places)
            can, lasts = self._fitness(estimates, job, self.robots, drives)
            can &= np.isfinite(row + ready)
            drives[:, ~can] = 0
            waits = _waits(estimates, job, np.where(can, ready, 0), drives, queues) if queues else 0
            row += np.where(
                can & lasts, weight * (ready + drives[0] + QUEUE_WEIGHT * waits), np.inf
            )
            driving.append(drives)
            lacking.append({self.robots[r].name for r in np.flatnonzero(can & ~lasts)})
            if not (can & lasts).any():
                self.unmet.append(Unmet(job.task, self._others(estimates, job), bool(lacking[-1])))
            yield
        possible = np.isfinite(costs)
        prohibitive = 1 + 2 * np.abs(costs[possible]).sum()
        jobs, robots = linear_sum_assignment(np.where(possible, costs, prohibitive))
        chosen = {j: r for j, r in zip(jobs, robots, strict=True) if possible[j, r]}
        for j, r in chosen.items():
            self.pairs.append((self.jobs[j].task, self.robots[r].name, driving[j][:, r]))
        self.short.update(*(names for j, names in enumerate(lacking) if j not in chosen))

    def _starts(self, robots: Sequence[Worker]) -> "_Places":
        busy = self.under_way
        ends = [busy[r.name][1].nodes[-1] if r.name in busy else r.route[-1] for r in robots]
        return _places(robots, ends)

    def _others(self, estimates: Estimates, job: Job) -> set[str]:
        fleet = [robot for robot in self.fleet if robot.route]
        drives = _drives(estimates, job, self._starts(fleet))
        can, lasts = self._fitness(estimates, job, fleet, drives)
        return {fleet[number].name for number in np.flatnonzero(can & lasts)}

    def _fitness(
        self, estimates: Estimates, job: Job, robots: Sequence[Worker], drives: Floats
    ) -> tuple[Flags, Flags]:
        """For each robot, whether it can do a job, and whether its battery will last."""
        task, lasts = job.task, np.ones(len(robots), bool)
        can = np.asarray(np.isfinite(drives).all(axis=0))
        wish, steps = task.wish, task.steps[-len(job.nodes) :]
        if wish.robot or wish.vehicle or wish.skills:
            can &= np.array([wish.suits(robot) for robot in robots], bool)
        if estimates.loads.said:  # one that is under way will be rid of its load
            may, busy = estimates.loads.can_begin, self.under_way
            can &= np.array([r.name in busy or may(r.name, wish) for r in robots], bool)
        for node, step in zip(job.nodes, steps, strict=True):
            if node in estimates.abilities.ruled_nodes:
                allows = estimates.abilities.allows
                can &= np.array([allows(robot.vehicle, node, step) for robot in robots], bool)
        for node in estimates.routes.closed.keys() & job.nodes:
            can &= np.array([not estimates.routes.is_closed(node, r.name) for r in robots], bool)
        seconds = sum(step.duration for step in steps)
        minds_charge = estimates.batteries and not task.is_insisted_on
        for number in np.flatnonzero(can).tolist() if minds_charge else ():
            robot = robots[number]
            first = (
                self.under_way[robot.name][1].legs(robot) if robot.name in self.under_way else []
            )
            lasts[number] = estimates.batteries.lasts(robot, first + job.legs(robot), seconds)
        return can, lasts


class _Places(NamedTuple):
    """Where some robots start, and their rows of the open lanes with each load."""

    nodes: Ints
    access: dict[bool | None, Ints]


def _places(robots: Sequence[Worker], nodes: list[int]) -> _Places:
    rows = {load: [access_of(robot, load) for robot in robots] for load in (None, False, True)}
    access = {load: np.array(own, np.int32) for load, own in rows.items()}
    return _Places(np.array(nodes, np.int32), access)


def _drives(estimates: Estimates, job: Job, places: _Places) -> Floats:
    """To each of a job's nodes from the one before, for each robot."""
    starts = places.nodes, *(np.full_like(places.nodes, node) for node in job.nodes[:-1])
    legs = zip(job.nodes, starts, map(places.access.__getitem__, job.loads), strict=True)
    return np.array([estimates.cost_to_go(*leg) for leg in legs])


def _queue(arrivals: list[float], service: Service) -> tuple[Floats, Floats]:
    """The robots' arrivals at a station in order, and when it is free after none, one, two..."""
    arrivals, free = sorted(arrivals), [0.0]
    for arrival in arrivals:
        free.append(max(free[-1], arrival) + sum(service))
    return np.array(arrivals), np.array(free)


def _waits(
    estimates: Estimates,
    job: Job,
    time: Floats,
    drives: Floats,
    queues: dict[int, tuple[Floats, Floats]],
) -> Floats:
    """For each robot, how long it would queue behind those that get to the stations before it."""
    waits = np.zeros(len(time))
    for node, drive, pause in zip(job.nodes, drives, job.pauses, strict=True):
        time = time + drive
        if node in queues:
            arrivals, free = queues[node]
            wait = (free[np.searchsorted(arrivals, time)] - time).clip(0) * (drive > 0)
            waits, time = waits + wait, time + wait
        time = time + pause + estimates.service(node).handling
    return waits
