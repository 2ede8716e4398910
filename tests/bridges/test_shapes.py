"""Curves, reversing and the headings of stations, as vehicles are told of them."""

import json
import math
from itertools import pairwise

import pytest
import shapely
from shapely import affinity

from msgs.ordering import Step, SubmitTask
from planner.maps import load_map
from tests.bridges.agv import Bridged
from tests.bridges.hall import Hall
from tests.bridges.obedient import (
    FIELDS,
    FORKLIFT,
    HEADINGS,
    NODES,
    OUTLINE,
    Obedient,
    Obedient3,
    listing,
    write_layout,
)
from tests.bridges.rig import Rig
from tests.bridges.test_ros2_follower import Nav2

either_version = pytest.mark.parametrize("kind", [Obedient, Obedient3])


@pytest.fixture
def rig(tmp_path):
    return Rig(warehouse=load_map(write_layout(tmp_path / "dock.json")), vehicles=(FORKLIFT,))


def join(rig, start, kind=Obedient, **settings):
    return Bridged(rig, "a", start, kind, version=kind.version[:3], **settings)


def off(heading, wanted):
    return abs(math.remainder(heading - wanted, math.tau))


def on_curve(spot):
    return spot.real > 3.1 and 0.1 < spot.imag < 5.9


def check_drive(agv):
    """From the dock to the bay."""
    assert (agv.handled, agv.rejected) == ([("pick", "dock"), ("drop", "bay")], [])
    leaving = [theta for spot, theta in agv.trace if -3 < spot.real < -0.01 and not spot.imag]
    assert leaving
    assert max(off(theta, math.pi) for theta in leaving) < 1e-6
    radii = [abs(spot - (3 + 6j)) for spot, _ in agv.trace if on_curve(spot)]
    assert 5.99 < min(radii) <= max(radii) < 6.01
    assert max(map(off, agv.faced, (HEADINGS["dock"], HEADINGS["bay"]))) < 0.09


@either_version
def test_a_vehicle_reverses_out_of_a_dock_and_takes_a_curve(rig, kind, validate):
    one = join(rig, "dock", kind)
    rig.submit("t", "dock", "bay")
    rig.until_done("t")
    check_drive(one.agv)
    assert one.asked("cancelOrder") == []
    edges = [edge for order in one.orders() for edge in order["edges"]]
    said = (
        ("reachOrientationBeforeEntering", True)
        if kind is Obedient3
        else ("rotationAllowed", False)
    )
    assert all(said in edge.items() for edge in edges)
    for topic, message in one.agv.inbox:
        validate(topic, message)


@either_version
@pytest.mark.parametrize("start", ["d", "c"])
@pytest.mark.parametrize("step", ["pick", "visit"])
def test_a_vehicle_turns_to_a_station_s_heading_for_its_stop(rig, kind, start, step, validate):
    one = join(rig, start, kind)
    one.agv.theta = math.pi
    rig.ask(SubmitTask("t", steps=[Step(step, "d"), *[Step("drop", "a")] * (step == "pick")]))
    rig.until(lambda: rig.task("t").steps_done)
    assert off(one.agv.theta, HEADINGS["d"]) < 0.09
    rig.until_done("t")
    assert (one.agv.rejected, one.asked("cancelOrder")) == ([], [])
    for order in one.orders():
        validate("order", order)


@pytest.mark.parametrize(
    ("sheet", "settings", "understands", "is_sent"),
    [
        (listing(*FIELDS), {}, ("curves", "orientations"), True),
        (listing(*FIELDS), {"understands": ("orientations",)}, ("orientations",), False),
        (listing(*(f for f in FIELDS if "traj" not in f)), {}, ("orientations",), False),
        (
            {"protocolLimits": {"maxArrayLens": {"trajectory.knotVector": 5}}},
            {},
            ("orientations",),
            False,
        ),
        ({"protocolFeatures": {}}, {}, (), True),
        (listing(), {}, (), False),
    ],
)
def test_a_curve_is_sent_if_it_is_taken_and_a_vehicle_is_followed_on_the_chord_too(
    rig, sheet, settings, understands, is_sent
):
    one = join(rig, "b", **settings)
    one.agv.sheet |= sheet
    one.agv.theta, one.agv.visualization_seconds = 0.0, 0.2
    rig.ask(SubmitTask("t", steps=[Step("visit", "c")]))
    rig.until(lambda: one.agv.driving)
    assert one.robot._hello.understands == understands
    rig.until_done("t")
    assert ("trajectory" in json.dumps(one.orders())) == is_sent
    assert one.asked("cancelOrder") == []


@pytest.mark.parametrize("bridge", ["vda5050", "ros2"])
def test_a_vehicle_turns_to_a_charger_s_heading_before_it_charges(tmp_path, bridge):
    warehouse = load_map(write_layout(tmp_path / "dock.json"))
    rig = Rig(warehouse=warehouse, vehicles=(FORKLIFT,), chargers=["d"])
    if bridge == "vda5050":
        one = join(rig, "c")
        low = {"batteryState": {"batteryCharge": 10, "charging": False}}
        one.agv.state = lambda: Obedient.state(one.agv) | low
        rig.until(lambda: one.asked("startCharging"))
        assert off(one.agv.theta, HEADINGS["d"]) < 0.09
    else:
        one = Nav2(rig, "a", "c", follow_path=True, vehicle=FORKLIFT.name)
        one.follower.sensing.hear_battery(0.1, charging=False)
        rig.until(lambda: one.follower._charge)
        assert off(one.yaw, HEADINGS["d"]) <= 0.25


@pytest.mark.slow
@either_version
def test_through_a_broker_a_vehicle_leaves_a_dock_and_passes_another_on_a_curve(
    site, kind, validate
):
    write_layout(site.folder / "dock.json")
    site.file.write_text(
        f'map = "dock.json"\n[packages]\npark = []\n'
        f'[vehicles."{FORKLIFT.name}"]\nfootprint = {json.dumps(OUTLINE)}\nspeed = 1.5\n'
        f'[vda5050]\nbroker = "{site.broker}"\nmanufacturer = "Acme"\nrobots = ["a", "b"]\n'
        f'version = "{kind.version[:3]}"\n'
    )
    mover, other = kind(complex(NODES["dock"])), kind(NODES["p"])
    mover.visualization_seconds, other.theta = 0.2, 0.0
    site.start_broker()
    site.start_planner(command="launch")
    with Hall(site.port, {"a": mover, "b": other}):
        site.until_ready(2)
        site.operator.submit("t", "dock", "bay", robot="a")
        site.until_done(1)
    check_drive(mover)
    assert other.trace == []  # it stands on the chord, and did not have to leave

    def outline(spot, heading):
        turned = affinity.rotate(shapely.Polygon(OUTLINE), heading, (0, 0), use_radians=True)
        return affinity.translate(turned, spot.real, spot.imag)

    assert 0 < min(outline(*pose).distance(outline(other.spot, 0)) for pose in mover.trace) < 2
    for topic, message in mover.inbox + other.inbox:
        validate(topic, message)


def test_nav2_gets_the_curve_and_faces_backwards_where_it_reverses(rig):
    both = "curves", "orientations"
    one = Nav2(rig, "a", "b", follow_path=True, vehicle=FORKLIFT.name, understands=both)
    rig.submit("t", "bay", "d")
    rig.until_done("t")
    poses = [pose for path in one.paths for pose in path]
    curved = [pose for pose in poses if on_curve(pose.spot)]
    assert len(curved) > 100
    for spot, yaw in curved:
        assert abs(spot - (3 + 6j)) == pytest.approx(6, abs=0.01)
        assert off(yaw, math.atan2(spot.real - 3, 6 - spot.imag)) < 0.02
    steps = [pair for path in one.paths for pair in pairwise(path[:-1])]
    backwards = [a.yaw for a, b in steps if a.spot.imag > b.spot.imag + 0.01 > 6.5]
    assert backwards
    assert max(off(yaw, math.pi / 2) for yaw in backwards) < 1e-6
    assert one.cancels == 0


@pytest.mark.parametrize("follow_path", [False, True])
@pytest.mark.parametrize("start", ["d", "c"])
def test_nav2_is_asked_to_pick_only_once_it_has_the_station_s_heading(rig, start, follow_path):
    both = "curves", "orientations"
    one = Nav2(rig, "a", start, follow_path=follow_path, vehicle=FORKLIFT.name, understands=both)
    one.yaw = math.pi
    rig.submit("t", "d", "a")
    rig.until(lambda: one.requests)
    assert off(one.yaw, HEADINGS["d"]) <= 0.25
    rig.until_done("t")
