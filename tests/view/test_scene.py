import pytest

from msgs.driving import POLICY_ROW, Policy
from wardrop.view.scene import outlook_of


@pytest.mark.parametrize(
    ("released", "mode", "choices"), [([4, 5], 0, [(5, 1)]), ([5], 0, [(6, 1)]), ([5], 1, [(6, 1)])]
)
def test_a_robot_has_an_outlook_before_and_after_its_move(released, mode, choices):
    table = POLICY_ROW.pack(0, 0, 4, 5, 1) + POLICY_ROW.pack(1, mode, 5, 6, 1)
    assert outlook_of(Policy("r", "s", 1, 1, 1.0, released, 9, None, table)).choices == choices
