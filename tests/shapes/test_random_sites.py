"""On random sites no outlines overlap, and no vehicle that could arrive waits for ever."""

import pytest

from tests.shapes.sites import random_fleet


@pytest.mark.parametrize("seed", range(1, 9))
def test_every_vehicle_that_can_arrive_does_so_stop_after_stop(seed):
    rng, moves, states, fleet = random_fleet(seed)
    nodes, able = moves.warehouse.nodes, []
    for number, (robot, state) in enumerate(zip(fleet.robots, states, strict=True)):
        reached = sorted({head for vehicle, _, head in moves.ways if vehicle == state[0]})
        goals = [rng.choice(reached) for _ in range(4)]
        if rng.random() < 0.85 and all(moves.can_arrive(states, number, goal) for goal in goals):
            robot.goals = [nodes[goal] for goal in goals]
            able.append(robot)
    assert fleet.run(1500), (fleet.control.stuck, [(r.node, r.goals) for r in fleet.robots])
    assert [len(robot.stops) for robot in able] == [4] * len(able)
