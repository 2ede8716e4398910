"""Example 1 of the paper: a sedan and a trailer share a ring road.

Both leave junction 0 and earn 1 a step at their own destination. The trailer weighs twice as
much in the congestion, exp(load), and feels it twice as much, so it spreads itself more thinly.
"""

import numpy as np

from planner.game import (
    Affine,
    Exponential,
    Game,
    Player,
    StateCongestion,
    frank_wolfe_line_search,
)

JUNCTIONS, HORIZON, EPSILON = 8, 10, 0.01
TURNS = (0, 1, -1)  # the actions: wait, clockwise, anticlockwise
VEHICLES = {"sedan": (1.0, 3), "trailer": (2.0, 4)}  # impact and destination

here = np.eye(JUNCTIONS)
roads = np.stack([np.roll(here, turn, axis=1) for turn in TURNS], axis=1)
players = [
    Player(roads, here[0], impact=impact, objective=Affine(-here[:, [goal]], EPSILON))
    for impact, goal in VEHICLES.values()
]
game = Game(players, HORIZON, [StateCongestion(Exponential())])
solution = frank_wolfe_line_search(game, tolerance=0.02)

print(f"Nash gap {solution.nash_gap:.4f} after {solution.iterations} iterations")
print("Chance of being at each junction at the end (* is the destination):")
for (name, (_, goal)), density in zip(VEHICLES.items(), solution.density, strict=True):
    chances = enumerate(density[-1].sum(axis=-1))
    print(f"{name:8}", *(f"{chance:4.0%}{'*' if at == goal else ' '}" for at, chance in chances))
