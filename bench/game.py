"""The time of an iteration of Algorithm 1 on the paper's floor, by the number of players.

Run it as `python -m bench.game`.
"""

import os
import time

import numpy as np

from planner.game import Game, frank_wolfe
from planner.shuttle import Shuttle, ShuttleModel
from wardrop.launchfile.loading import load_launch

PLAYERS = (3, 10, 30, 100, 300)
HORIZON = 120


def crowd(players: int) -> Game:
    """The paper's game with more robots, on random stations, and the same impact in all."""
    paper, random = load_launch("paper").scenario, np.random.default_rng(0)
    shuttles = list(paper.shuttles)
    if players != len(shuttles):
        nodes, arrival = len(paper.warehouse.nodes), shuttles[0].arrival
        ends = (random.choice(nodes, 2, replace=False).tolist() for _ in range(players))
        shuttles = [Shuttle(drop, pick, drop, 3 / players, arrival) for pick, drop in ends]
    return ShuttleModel(paper.warehouse, shuttles, cost="congestion", slip=paper.slip).game(HORIZON)


def seconds_an_iteration(game: Game, threads: int) -> tuple[float, float]:
    """CPU and wall time. The medians leave out compiling, the start and the final Nash gap."""
    times: list[tuple[float, float]] = []

    def note_the_time() -> bool:
        times.append((time.process_time(), time.perf_counter()))
        return False

    frank_wolfe(game, 10 + 900 // len(game.players), threads=threads, stop=note_the_time)
    cpu, wall = np.median(np.diff(times, axis=0), axis=0)
    return cpu, wall


def main() -> None:
    cores, each = os.cpu_count() or 1, []
    print(f"players  CPU ms an iteration  a player  against 3  speed-up on {cores} threads")
    for players in PLAYERS:
        game = crowd(players)
        cpu, alone = seconds_an_iteration(game, 1)
        _, together = seconds_an_iteration(game, cores)
        each.append(1000 * cpu / players)
        print(
            f"{players:7}  {1000 * cpu:19.2f}  {each[-1]:8.3f}  {each[-1] / each[0]:9.2f}  "
            f"{alone / together:21.2f}"
        )
    exponent = np.polyfit(np.log(PLAYERS), np.log(np.multiply(each, PLAYERS)), 1)[0]
    print(f"Time grows as players ** {exponent:.2f}.")


if __name__ == "__main__":
    main()
