"""A trial, and the faults that its seed decides."""

import random
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Literal, NamedTuple

PLANNER = "planner"
RACKS = Path(__file__).parents[2] / "launch/maps/racks.map"
CROSSDOCK = Path(__file__).parents[2] / "launch/crossdock.toml"
LONGEST_STALL = 60.0  # seconds

Kind = Literal["kill", "freeze", "cut", "stall"]


@dataclass(frozen=True)
class Trial:
    moves: int = 100_000
    planner_kills: int = 20
    other_faults: int = 120
    crews: int = 4  # robot processes
    crew_size: int = 5
    seed: int = 0
    namespaces: bool = False
    forget: bool = False  # the planner loses its journal at each kill, so the trial must fail
    longest_cut: float = 10.0  # seconds; TCP gives a connection up after six
    simulated: bool = False  # in one process, in simulated time
    map: Path = RACKS  # or a launch file, for its map and the shapes of its vehicles

    @property
    def silence(self) -> float:
        """The seconds without a report that put a robot out of service."""
        return 3.0 if self.simulated else 1.0

    @property
    def robots(self) -> int:
        return self.crews * self.crew_size

    @property
    def crew_names(self) -> list[str]:
        return [f"crew{number}" for number in range(self.crews)]


class Fault(NamedTuple):
    """It strikes by the world's count of moves, so a slow machine suffers no fewer of them."""

    move: int
    kind: Kind
    node: str
    seconds: float


def write_script(trial: Trial) -> list[Fault]:
    """The faults in order. Every other planner kill comes with a second fault at the same move."""
    chance = random.Random(f"script {trial.seed}")

    def fault(move: float, kind: Kind, node: str) -> Fault:
        longest = {"cut": trial.longest_cut, "stall": LONGEST_STALL}.get(kind, 3 * trial.silence)
        return Fault(int(move), kind, node or chance.choice(trial.crew_names), duration(longest))

    def duration(longest: float) -> float:
        return chance.uniform(0, longest)

    kinds: list[tuple[Kind, str]] = [("kill", ""), ("stall" if trial.simulated else "freeze", "")]
    kinds += [("cut", PLANNER), ("cut", "")] if trial.namespaces or trial.simulated else []
    faults, companions = [], cycle(kinds)
    for number in range(trial.planner_kills):
        move = trial.moves * (number + chance.uniform(0.2, 0.8)) / trial.planner_kills
        if number % 2 == 0:
            faults.append(fault(move, *next(companions)))
        faults.append(fault(move, "kill", PLANNER))
    others = cycle([*kinds, ("freeze", PLANNER)])
    for _ in range(trial.other_faults):
        faults.append(fault(trial.moves * chance.uniform(0.05, 1), *next(others)))
    return sorted(faults, key=lambda fault: fault.move)
