import pytest

from sim.world.collisions import count_collisions, gap_between, hold_back
from sim.world.messages import Body, Drive, Handle, Place, Step, Stepped
from sim.world.world import World


def test_a_late_robot_holds_back_its_chain_of_followers_and_no_one_ahead():
    assert hold_back([0, 1, 2, 3], [1, 2, 3, 4], [False, False, True, False]) == [0, 1, 2, 4]
    assert hold_back([0, 1, 2], [1, 2, 0], [True, False, False]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("before", "after", "pairs"),
    [([0, 1], [1, 2], 0), ([0, 2], [1, 1], 1), ([0, 1], [1, 0], 1), ([0, 1, 2], [1, 1, 1], 3)],
)
def test_collisions_are_pairs_on_a_node_or_head_on(before, after, pairs):
    assert count_collisions(before, after) == pairs


@pytest.mark.parametrize(
    ("other", "gap"), [((1 - 1j, 1 + 1j), 0), ((1 + 2j, 1 + 1j), 1), ((5 + 4j, 5 + 4j), 5)]
)
def test_the_gap_between_segments(other, gap):
    assert gap_between((0, 2), other) == gap


def two_robots():
    world = World()
    world.command(b"one", Place("a", 0, 0, 0, 0.3), 0)
    world.command(b"two", Place("b", 1, 1, 0.5, 0.3), 0)
    return world


def test_a_step_waits_for_every_crew():
    world = two_robots()
    assert world.command(b"one", Step(["a"], [1], [False]), 0) == []
    replies = world.command(b"two", Step(["b"], [0], [False]), 0)
    assert (replies, world.collisions) == ([(b"one", Stepped([1])), (b"two", Stepped([0]))], 1)


def test_driving_past_another_robot_too_closely_is_a_collision():
    world = two_robots()
    world.command(b"one", Drive("a", 2, 2, 0, 1.0), 0)
    assert world.collisions == 1


def test_a_body_outlives_its_process_and_ends_its_drive():
    world = two_robots()
    world.command(b"one", Drive("a", 3, -1, 0, 1.0), 0)
    assert world.command(b"reborn", Place("a", 0, 0, 0, 0.3), 0.5) == []
    assert world.advance(1.0) == [(b"reborn", Body("a", 3, None))]


def test_a_package_picked_twice_is_counted():
    world = two_robots()
    world.command(b"one", Handle("a", "t", "pick", 0), 0)
    world.command(b"two", Handle("b", "t", "pick", 0), 0)
    assert world.repeats == 1
