import numpy as np
import pytest

from msgs.errors import InputError
from planner.game import Solution
from tests.support import ROOT

SAMPLE = ROOT / "tests/formats/solution-1.npz"


def test_the_first_format_opens_and_survives_saving(tmp_path):
    Solution.load(SAMPLE).save(tmp_path / "copy")
    solution = Solution.load(tmp_path / "copy")
    assert (solution.method, solution.iterations) == ("frank_wolfe", 2)
    assert solution.density.ravel() == pytest.approx([1 / 3, 2 / 3])
    assert solution.history.potential == pytest.approx([1 / 2, 1 / 2, 11 / 18])
    assert solution.nash_gap == pytest.approx(5 / 9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "format 2 is newer"),
        ({"norms": np.ones((2, 5))}, "do not fit"),
        ({"density": np.array([{}])}, "not a saved solution"),
    ],
)
def test_a_changed_file_is_refused(tmp_path, change, message):
    with np.load(SAMPLE) as arrays:
        np.savez(tmp_path / "changed.npz", **{**arrays, **change})
    with pytest.raises(InputError, match=f"changed.npz: .*{message}"):
        Solution.load(tmp_path / "changed.npz")


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut").write_bytes(SAMPLE.read_bytes()[:300])
    for name, message in [("cut", "damaged"), ("missing", "No such file")]:
        with pytest.raises(InputError, match=message):
            Solution.load(tmp_path / name)


def test_a_failed_save_leaves_nothing_behind(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="folder"):
        Solution.load(SAMPLE).save(tmp_path / "folder")
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]
