"""The lockstep benchmark's judge, and its folder of files."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bench.data import public
from bench.fleet import problems
from bench.fleet.judge import Floor, FoulError, judge
from bench.fleet.pibt import Pibt
from tests.fleet.lockstep.test_library import judged
from tests.support import ROOT, shared

FREE = np.array([[1, 1, 1, 1], [1, 1, 0, 1]], bool)


@pytest.mark.parametrize(
    ("targets", "foul"),
    [
        ([(0, 1), (0, 1)], "one cell"),
        ([(0, 1), (0, 0)], "swap"),
        ([(1, 1), (0, 1)], "further than a neighbour"),
        ([(-1, 0), (0, 1)], "off the floor"),
        ([(0, 0), (1, 2)], "off the floor"),
        ([(0, 0)], "1 targets for 2 robots"),
    ],
)
def test_a_foul_is_called(targets, foul):
    with pytest.raises(FoulError, match=foul):
        Floor(FREE, np.array([0, 1]), turning=False).move(targets, np.zeros(2, bool))


def test_a_late_robot_holds_those_behind_it():
    floor = Floor(FREE, np.array([4, 0, 1, 2]), turning=False)
    floor.move([(0, 0), (0, 1), (0, 2), (0, 3)], np.array([0, 0, 1, 0], bool))
    assert floor.cells.tolist() == [4, 0, 1, 3]


def test_a_robot_turns_before_it_drives_and_cannot_be_followed_meanwhile():
    floor, never = Floor(FREE, np.array([4, 1, 3]), turning=True), np.zeros(3, bool)
    floor.move([(0, 0), (0, 0), (1, 3)], np.array([0, 0, 1], bool))
    assert (floor.cells.tolist(), floor.headings.tolist()) == ([4, 1, 3], [1, 3, 0])
    floor.move([(0, 0), (0, 1), (0, 3)], never)
    floor.move([(0, 1), (0, 1), (0, 3)], never)
    with pytest.raises(FoulError, match="one cell"):
        floor.move([(0, 1), (0, 2), (0, 3)], never)


@pytest.mark.slow
@pytest.mark.parametrize("name", problems.TIGHT)
def test_the_tight_problems_need_no_file_and_finish_with_turning(name, tmp_path):
    assert judge(problems.tight(name, tmp_path), steps=300, turning=True).longest_task < 200


def test_the_baseline_stays_stuck_beside_an_alcove(tmp_path):
    assert judge(problems.tight("alcove", tmp_path), Pibt, steps=100).longest_task > 80


@pytest.mark.slow
def test_the_judge_counts_as_an_outside_one_does(monkeypatch):
    monkeypatch.setenv("WARDROP_DATA", str(shared("data")))
    score = judge(problems.listed("MR23-I-04"), steps=150, turning=True)
    outside = judged("league/MR23-I-04", "--turning", "--steps=150")
    assert (score.tasks, score.longest_task) == (outside["tasks"], outside["longest_task_steps"])


def test_of_two_files_of_one_name_the_published_one_is_taken(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("WARDROP_DATA", str(tmp_path))
    other, published = (tmp_path / folder / "room-64-64-8.map" for folder in "ab")
    for path in other, published:
        path.parent.mkdir()
    other.write_text("something else")
    assert public(other.name) == other
    assert "is not the file" in capsys.readouterr().err
    published.write_bytes(shared(f"data/grids/{other.name}").read_bytes().replace(b"\n", b"\r\n"))
    assert (public(other.name), capsys.readouterr().err) == (published, "")


@pytest.mark.slow
def test_a_missing_file_is_named(tmp_path):
    command, env = [sys.executable, "-m", "bench.fleet"], os.environ | {"WARDROP_DATA": tmp_path}
    run = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True, check=False)
    assert run.returncode == 1
    assert run.stderr.startswith(f"there is no random-32-32-20_100.agents under {tmp_path}")
