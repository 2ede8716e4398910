"""The table of conflicts, against outlines that are drawn one by one."""

import math
import random

import numpy as np
import pytest
from PIL import Image

from planner import Vehicle, load_map
from planner.control.space.occupancy import Occupancy
from planner.control.space.reservation import Reservation
from planner.shapes.poses import pose_graph
from planner.shapes.profiles import profile_of
from planner.shapes.roadmap import Roadmap
from tests.control.sites import grid
from tests.shapes.sites import FORKLIFT, TOTE, random_site
from tests.shapes.sweeping import covered, gap, poses_along

DISC = Vehicle("tote", radius=0.35)


@pytest.mark.parametrize("seed", range(4))
def test_a_move_is_free_just_when_it_is_clear_of_what_another_has_yet_to_sweep(seed):
    rng, vehicles = random.Random(seed), [FORKLIFT, TOTE, DISC]
    warehouse = random_site(rng)
    roadmap = Roadmap(warehouse, [profile_of(warehouse, vehicle) for vehicle in vehicles])
    moves = np.flatnonzero(roadmap.poses["is_main"][roadmap.moves["tail"]]).tolist()
    answers = []

    def floor(move, driven=0.0):
        tail, vehicle = roadmap.poses[roadmap.moves["tail"][move]], vehicles[roadmap.of_move[move]]
        spot = complex(*warehouse.positions[tail["node"]])
        return vehicle, covered(
            vehicle, poses_along(roadmap.paths(move), spot, tail["heading"], driven)
        )

    while len(answers) < 60:
        theirs, ours = rng.choice(moves), rng.choice(moves)
        [path], [other_path] = roadmap.paths(theirs), roadmap.paths(ours)
        if other_path.nearest(path.pose(path.length / 2).spot)[1] > 4:
            continue
        occupancy, other, own = Occupancy(roadmap), Reservation("other"), Reservation("own")
        occupancy.hold(other, roadmap.moves["tail"][theirs], [theirs])
        driven = rng.choice([0, rng.uniform(0, path.length)])
        occupancy.follow(other, path.pose(driven).spot, 0.0)
        answers.append(occupancy.obstacle_to_driving(own, ours) is None)
        if answers[-1]:
            assert gap(*floor(theirs, driven), *floor(ours)) > -1e-6
        else:  # floor is freed in steps, and drawn a little large
            assert gap(*floor(theirs, max(driven - 0.1 - 0.05 * driven, 0)), *floor(ours)) < 0.07
    assert 10 < sum(answers) < 50


def test_a_disc_on_a_grid_has_one_pose_a_node_and_two_conflicts_a_lane():
    warehouse = grid(4, 5)
    roadmap = Roadmap(warehouse, [profile_of(warehouse, Vehicle(""))])
    assert (len(roadmap.poses), len(roadmap.moves)) == (20, len(warehouse.lanes.head))
    for move in roadmap.moves:
        blocked = dict(roadmap.conflicts.blocks.row(move["lane_area"]))
        assert blocked == {move["tail"]: pytest.approx(0.6), move["head"]: 1.0}


def test_on_an_occupancy_map_a_narrow_door_is_closed_to_the_wide_type_alone(tmp_path):
    pixels = np.full((120, 200), 254, np.uint8)
    pixels[:, 130:134] = 0
    pixels[50:70, 130:134] = 254  # a metre wide
    Image.fromarray(pixels).save(tmp_path / "hall.png")
    settings = "resolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\n"
    (tmp_path / "hall.yaml").write_text(f"image: hall.png\n{settings}free_thresh: 0.2\n")
    warehouse = load_map(tmp_path / "hall.yaml")
    beyond = {n for n, (x, _) in enumerate(warehouse.positions) if x > 6.8}
    wide = pose_graph(warehouse, Vehicle("wide", length=1.6, width=1.1))
    assert pose_graph(warehouse, Vehicle("small", radius=0.3)).served >= beyond
    assert wide.served and wide.served.isdisjoint(beyond)
    assert all("wall" in wide.why_not(node) for node in beyond)
    for node, heading in wide.starts():
        x, y = warehouse.positions[node]
        reach = 0.8 * abs(math.sin(heading)) + 0.55 * abs(math.cos(heading))
        assert reach - 0.01 <= y <= 6.01 - reach and x < 6.5
