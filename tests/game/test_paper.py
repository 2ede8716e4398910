"""The paper's experiment, through the command line."""

import json
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from planner.game import Solution
from sim.experiment.measures import collisions_by_time, waits
from tests.support import ROOT, wardrop


def report(*arguments):
    done = wardrop(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_the_reference_values_and_the_figures(tmp_path):
    # They come from another implementation, with 12,000 iterations and 20,000 runs.
    result = report("solve", "paper", "--iterations", 3000, "--out", tmp_path)
    assert (result["iterations"], result["trials"]) == (3000, 5000)
    assert all(
        robot["name"] and robot["worst_wait"] > robot["mean_wait"] for robot in result["players"]
    )
    assert result["potential"] == pytest.approx(-14.2947, abs=0.001)
    assert 0 < result["nash_gap"] < 0.001
    for key, expected, within in [
        ("norm", [2.628, 3.280, 3.314], 0.02),
        ("shortest_wait", [16, 12, 20], 0),
        ("mean_wait", [17.1, 13.0, 21.2], 0.3),
        ("deliveries", [6.10, 8.36, 4.95], 0.1),
        ("collisions", [7.8, 7.8, 5.7], 0.5),
    ]:
        assert [robot[key] for robot in result["players"]] == pytest.approx(expected, abs=within)
    assert Solution.load(tmp_path / "solution.npz").potential == result["potential"]
    for name in ("norms", "nash_gap", "collisions", "waits"):
        with Image.open(tmp_path / f"{name}.png") as picture:
            assert np.std(picture.convert("L")) > 10


@pytest.mark.slow
def test_a_horizon_too_short_for_any_delivery(tmp_path):
    done = wardrop("solve", "paper-pairwise", "--horizon", 3, cwd=tmp_path, own_process=True)
    assert done.stdout.count("none") == 6
    assert (tmp_path / "out/paper-pairwise/waits.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["warehouse"], "a pick and a drop"),
        (["paper", "--horizon", 10**9], "too large"),
        (["paper", "--out", ROOT / "LICENSE/figures"], "a file is in the way"),
    ],
)
def test_what_cannot_be_solved_gets_one_line(arguments, message):
    done = wardrop("solve", *arguments)
    assert done.returncode == 1
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


@pytest.mark.slow
def test_the_pairwise_cost_on_the_wire():
    result = report("launch", "paper-pairwise", "--seed", 1)
    assert result["deliveries"] >= 19
    assert result["collisions"] <= 1


@pytest.mark.slow
def test_the_papers_cost_on_the_wire():
    assert report("launch", "paper", "--steps", 30)["deliveries"] >= 3


def test_waits_and_collisions_are_counted_by_hand():
    delivered = np.array([[0, 1, 0, 0, 1], [0, 0, 0, 0, 0], [0, 0, 0, 1, 0]], bool)
    assert waits(delivered) == (3, 3.5)
    nodes = np.array([[[0, 5, 7], [1, 5, 7], [2, 6, 7]]])
    assert collisions_by_time(nodes).tolist() == [[0, 1, 2], [0, 1, 2], [0, 0, 2]]


@pytest.mark.slow
def test_the_trailer_spreads_more_than_the_sedan():
    command = [sys.executable, "-m", "examples.road_sharing"]
    lines = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    sedan, trailer = (int(line.split("%*")[0].split()[-1]) for line in lines[-2:])
    assert sedan > 2 * trailer > 0
