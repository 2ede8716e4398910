"""The operator's process: it submits tasks, and closes and reopens lanes, until its input ends.

Then it waits until the planner has no open task, and writes its ledger.
"""

import random
import select
import sys
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import TypeVar

import msgspec
import typer

from msgs import NoAnswerError, Operator
from msgs.driving import Floor

TASKS_A_ROBOT = 2  # that are kept open
SENDERS = 8
LOOK_SECONDS = 0.25
CLOSED_AT_ONCE = 4
LOOKS_A_CLOSURE = 4

Answer = TypeVar("Answer")


class Ledger(msgspec.Struct):
    acknowledged: int
    done: int  # as the planner has it
    closures: int


def insist(request: Callable[..., Answer], *arguments: str) -> Answer:
    while True:
        with suppress(NoAnswerError):
            return request(*arguments)


class Draws:
    """The stations of tasks and the lanes to close, by chance. With no stations, any node does."""

    def __init__(self, floor: Floor, seed: int) -> None:
        self._task_chance = random.Random(f"tasks {seed}")
        self._lane_chance = random.Random(f"lanes {seed}")
        names, types = floor.nodes, [vehicle.name for vehicle in floor.vehicles]
        self._turns = cycle([_stations(floor, name) for name in types] or [_stations(floor, None)])
        self._lanes = [(names[t], names[h]) for t, h in zip(floor.tails, floor.heads, strict=True)]

    def stops(self) -> list[str]:
        """The types take turns."""
        return [self._task_chance.choice(stations) for stations in next(self._turns)]

    def lane(self) -> tuple[str, str]:
        return self._lane_chance.choice(self._lanes)


def _stations(floor: Floor, vehicle: str | None) -> list[list[str]]:
    """The picks and the drops to which a type has a lane."""
    closed = set(floor.rules_for(vehicle).closed)
    nodes = sorted({head for lane, head in enumerate(floor.heads) if lane not in closed})
    marked = ([n for n in nodes if floor.roles[n] in (r, "station")] for r in ("pick", "drop"))
    return [[floor.nodes[node] for node in own or nodes] for own in marked]


class Operations:
    """Tasks go by `orders`, which may be the lossy way. All else goes straight to the planner."""

    def __init__(self, planner: Operator, orders: Operator, seed: int) -> None:
        self._planner, self._orders = planner, orders
        self._draws = Draws(insist(planner.floor), seed)
        self._senders = ThreadPoolExecutor(SENDERS)
        self._submissions: list[Future[object]] = []
        self._closed: list[tuple[str, str]] = []
        self._closures = 0

    def top_up(self, backlog: int) -> None:
        unanswered = sum(not submission.done() for submission in self._submissions)
        for _ in range(backlog - unanswered - self._open_tasks()):
            id, stops = f"order-{len(self._submissions)}", self._draws.stops()
            self._submissions.append(self._senders.submit(insist, self._orders.submit, id, *stops))

    def close_a_lane(self) -> None:
        if len(self._closed) == CLOSED_AT_ONCE:
            insist(self._planner.reopen, *self._closed.pop(0))
        self._closed.append(self._draws.lane())
        insist(self._planner.close, *self._closed[-1])
        self._closures += 1

    def wind_up(self) -> Ledger:
        for lane in self._closed:
            insist(self._planner.reopen, *lane)
        acknowledged = [submission.result() for submission in self._submissions]
        while self._open_tasks():
            time.sleep(LOOK_SECONDS)
        done = insist(self._planner.status).figures.tasks["done"]
        return Ledger(len(acknowledged), done, self._closures)

    def _open_tasks(self) -> int:
        tasks = insist(self._planner.status).figures.tasks
        return tasks["waiting"] + tasks["assigned"] + tasks["started"]


def _input_has_ended() -> bool:
    return bool(select.select([sys.stdin], [], [], 0)[0])


def main(
    planner: str, orders: str, backlog: int, seed: int, ledger: Path, keys: Path | None = None
) -> None:
    operator = Operations(Operator(planner, keys=keys), Operator(orders, keys=keys), seed)
    while not _input_has_ended():
        operator.close_a_lane()
        for _ in range(LOOKS_A_CLOSURE):
            operator.top_up(backlog)
            time.sleep(LOOK_SECONDS)
    ledger.write_bytes(msgspec.json.encode(operator.wind_up()))


if __name__ == "__main__":
    typer.run(main)
