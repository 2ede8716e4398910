"""Section IV-C of the paper, for any scenario whose robots have stations of their own."""

from dataclasses import dataclass

import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats
from planner.control.roster import fleet_order
from planner.game import Solution, best_response_sweeps, frank_wolfe, sample_runs
from planner.game.sampling import require_trials
from planner.shuttle import ShuttleModel
from sim.experiment.measures import RobotFigures, collisions_by_time, deliveries_of, waits
from sim.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Experiment:
    """An equilibrium, and how its policies fare."""

    solution: Solution
    trials: int
    robots: list[RobotFigures]
    collisions: Floats  # [robot, time]


def run_experiment(scenario: Scenario, *, horizon: int, iterations: int, trials: int) -> Experiment:
    """Solve over the whole horizon at once, with no replanning, and sample `trials` runs."""
    model = _model(scenario)
    game = model.game(horizon)
    require_trials(game, trials)
    solve = frank_wolfe if model.cost == "congestion" else best_response_sweeps
    solution = solve(game, iterations)
    states = sample_runs(game, solution.policy, trials, seed=scenario.seed)
    collisions = collisions_by_time(states % model.nodes)
    delivered = deliveries_of(states >= model.nodes)
    names = sorted((robot.name for robot in scenario.robots), key=fleet_order)
    robots = [
        RobotFigures(
            name,
            float(solution.history.norms[-1, number]),
            model.shortest[number],
            *waits(delivered[:, number]),
            float(np.sum(delivered[:, number]) / trials),
            float(collisions[number].sum()),
        )
        for number, name in enumerate(names)
    ]
    return Experiment(solution, trials, robots, collisions)


def _model(scenario: Scenario) -> ShuttleModel:
    if scenario.cost == "fleet":
        raise InputError(
            'to be solved, it needs [planner] cost = "congestion" or "pairwise", '
            "and a pick and a drop for each [[robot]]"
        )
    for robot in scenario.robots:
        if robot.delay != scenario.delay or robot.vehicle or robot.handling or robot.failure:
            raise InputError(
                f"{robot.name}: the paper's game has one delay for all robots, "
                "and no vehicle types, handling times or failed picks"
            )
    return ShuttleModel(
        scenario.warehouse,
        scenario.shuttles,
        cost=scenario.cost,
        slip=scenario.slip,
        delay=scenario.delay,
    )
