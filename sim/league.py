"""Write a run with turning in the output format of the 2023 League of Robot Runners."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from msgs.driving import Outcome, Policy, Report, Reports
from msgs.errors import InputError
from msgs.fields import Message
from planner.control.roster import fleet_order
from planner.maps import Warehouse
from sim.robots.turning import QUARTER, turn_toward

Cell = tuple[int, int]

WAIT, FORWARD = "W", "F"
TURNS = {1: "C", -1: "R"}  # counter-clockwise, and rotate clockwise


@dataclass
class _Robot:
    start: int
    node: int
    heading: int = 0
    policy: Policy | None = None  # the last one, if the robot has yet to act on it
    acted_on: int = 0
    outcome: Outcome | None = None
    task: int | None = None  # its place in the list of tasks
    planned: list[str] = field(default_factory=list)
    actual: list[str] = field(default_factory=list)
    events: list[tuple[int, int, str]] = field(default_factory=list)


class LeagueOutput:
    """A planner's tap. Each stop that a robot is sent to counts as a task."""

    def __init__(self, warehouse: Warehouse) -> None:
        if "shape" not in warehouse.graph.graph:
            raise InputError(f"{warehouse.name}: the League's output needs a .map grid")
        self._cells: list[Cell] = list(warehouse.nodes)  # type: ignore[arg-type]
        self._robots: dict[str, _Robot] = {}
        self._tasks: list[int] = []

    def __call__(self, message: Message, now: float) -> None:
        if isinstance(message, Policy):
            self._note_policy(message)
        elif isinstance(message, Reports):
            for report in message.reports:
                if robot := self._robots.get(report.robot):
                    self._note_report(robot, report)

    def write(self, path: Path) -> None:
        robots = [self._robots[name] for name in sorted(self._robots, key=fleet_order)]
        steps = [len(robot.actual) for robot in robots]
        document = {
            "actionModel": "MAPF_T",
            "teamSize": len(robots),
            "start": [(*self._cells[robot.start], "E") for robot in robots],
            "numTaskFinished": sum(e[2] == "finished" for robot in robots for e in robot.events),
            "sumOfCost": sum(steps),
            "makespan": max(steps, default=0),
            "actualPaths": [",".join(robot.actual) for robot in robots],
            "plannerPaths": [",".join(robot.planned) for robot in robots],
            "errors": [],
            "events": [robot.events for robot in robots],
            "tasks": [(number, *self._cells[node]) for number, node in enumerate(self._tasks)],
        }
        try:
            path.write_text(json.dumps(document) + "\n")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None

    def _note_policy(self, policy: Policy) -> None:
        here = policy.released[0]
        robot = self._robots.setdefault(policy.robot, _Robot(here, here))
        if policy.seq <= robot.acted_on:
            return
        robot.policy = policy
        known = None if robot.task is None else self._tasks[robot.task]
        if policy.goal is not None and policy.goal != known:
            robot.task = len(self._tasks)
            self._tasks.append(policy.goal)
            robot.events.append((robot.task, len(robot.actual), "assigned"))

    def _note_report(self, robot: _Robot, report: Report) -> None:
        policy, position = robot.policy, report.position
        if policy is None or report.seen != policy.seq or report.node is None:
            return
        (row, column), target = self._cells[robot.node], self._cells[policy.released[-1]]
        turn = turn_toward(robot.heading, target[1] - column, row - target[0])
        action = TURNS.get(turn) or (WAIT if target == (row, column) else FORWARD)
        heading = round(((position and position.heading) or 0) / QUARTER) % 4
        robot.planned.append(action)
        was_late = (report.node, heading) == (robot.node, robot.heading)
        robot.actual.append(WAIT if was_late else action)
        robot.node, robot.heading = report.node, heading
        robot.policy, robot.acted_on = None, policy.seq
        if report.outcome and report.outcome != robot.outcome and robot.task is not None:
            if report.outcome.ok:
                robot.events.append((robot.task, len(robot.actual), "finished"))
            robot.outcome, robot.task = report.outcome, None
