"""Where idle robots go, and robots that are put down between two nodes."""

import itertools

import pytest

from msgs import operating
from tests.control.sites import Site, grid, sketch

# A loop, and a dead-end row p, q, r, s.
YARD = {"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2), "e": (-2, 0), "f": (-2, 2)}
ROW = {name: (4 + 2 * number, 0) for number, name in enumerate("pqrs")}


def comes_to_rest(site):
    site.run(80)
    moves = site.world.moves
    site.run(40)
    return site.world.moves == moves and not site.world.collisions


@pytest.mark.slow
@pytest.mark.parametrize("starts", ["pa", "ap", "qbe", "fdb", "rpae", "abcde"])
def test_a_row_of_spots_fills_from_the_back_and_settles(starts):
    site = Site(sketch(YARD | ROW, "ab bc cd da ae ef fd bp pq qr rs"), starts, parking="spqr")
    assert comes_to_rest(site)
    assert {site.where(name) for name in site.clients} >= set("srqp"[: len(starts)])
    for number, robot in zip(range(3), itertools.cycle(site.clients)):
        assert site.finishes(site.submit(str(number), "e", "d", robot=robot).id, within=200)
    assert comes_to_rest(site)


def test_a_spot_that_cannot_be_reached_is_passed_over():
    site = Site(grid(1, 8), ["0,5"], parking=["0,7", "0,0"])
    site.close("0,6", "0,7")
    site.run(20)
    assert site.where("r0") == "0,0"


def test_a_robot_that_stands_on_a_spot_keeps_it():
    site = Site(grid(3, 6), ["1,0", "0,0"], parking=["0,0", "0,5"])
    site.run(20)
    assert (site.where("r0"), site.where("r1")) == ("0,5", "0,0")


def in_mid_lane(*others):
    site = Site(
        sketch({"a": (0, 0), "b": (8, 0), "c": (16, 0), "d": (8, 8)}, "ab bc bd"), ["a", *others]
    )
    site.world._robots["r0"].chassis.spot = 5 + 0j
    site._crew._robots["r0"]._unreported = None
    site.clients["r0"]._position = None
    return site


def test_a_robot_in_mid_lane_is_led_to_a_node_but_not_while_the_fleet_is_paused():
    site = in_mid_lane()
    site.order(operating.SetPaused(True))
    site.clients["r0"].found_at(5.0, 0.0)
    site.run(1)
    assert site.robot("r0").state == "lost"
    site.order(operating.SetPaused(False))
    assert site.finishes(site.submit("t", "c", "d").id)


def test_a_robot_in_mid_lane_is_not_led_onto_another():
    site = in_mid_lane("b")
    site.clients["r1"].halt()
    site.clients["r0"].found_at(5.0, 0.0)
    site.run(5)
    assert (site.robot("r0").state, site.world.moves) == ("lost", 0)
