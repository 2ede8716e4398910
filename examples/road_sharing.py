"""Example 1 of the paper: a sedan and a trailer share a ring road.

Both leave junction 0 for the far side, where they can park. Either way round is as long, and
each vehicle pays exp(load) at a junction, so they take to different sides or hang back.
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
REWARD = 20.0  # a step at the destination; it must outweigh a trailer's own congestion, 2e²

here = np.eye(JUNCTIONS)
roads = np.stack([np.roll(here, turn, axis=1) for turn in TURNS], axis=1)
players = [
    Player(roads, here[0], impact=impact, objective=Affine(-REWARD * here[:, [goal]], EPSILON))
    for impact, goal in VEHICLES.values()
]
game = Game(players, HORIZON, [StateCongestion(Exponential())])
solution = frank_wolfe_line_search(game, tolerance=0.01)

print(f"Nash gap {solution.nash_gap:.4f} after {solution.iterations} iterations")
for (name, (_, goal)), density in zip(VEHICLES.items(), solution.density, strict=True):
    wait, clockwise, anticlockwise = density[0, 0]
    print(
        f"{name}: sets off clockwise {clockwise:.0%}, anticlockwise {anticlockwise:.0%}, "
        f"waits {wait:.0%}; at its destination by the end {density[-1, goal].sum():.0%}"
    )
