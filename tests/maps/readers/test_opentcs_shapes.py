"""The curves, orientations, envelopes and vehicles of openTCS models."""

import math

import numpy as np
import pytest

from msgs.vehicles import Vehicle
from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, edit, path_of, roles, stands, warns, ways
from tests.support import shared


def controls(warehouse, *ends):
    return [point[:2] for point in ways(warehouse, None)[ends].curve.points]


def test_curves_are_scaled_and_flipped():
    warehouse = load_map(SAMPLES / "bends.xml")
    assert controls(warehouse, "A", "B") == [(0, 0), (2, 0), (4, 2), (4, 4)]
    wave = path_of(warehouse, None, "B", "C")
    assert wave.pose(wave.length / 2) == pytest.approx((7 + 6j, 0), abs=1e-3)
    assert controls(warehouse, "C", "A") == [(10, 4), (10, 0), (0, 0)]
    assert warehouse.graph.edges["C", "A"]["length"] == pytest.approx(14)
    assert warehouse.lanes.length[0] == pytest.approx(path_of(warehouse, None, "A", "B").length)


def test_a_path_in_reverse_is_driven_backwards_along_its_curve():
    warehouse = load_map(SAMPLES / "bends.xml")
    there, back = (path_of(warehouse, None, *ends).poses for ends in ("AB", "BA"))
    assert np.allclose(there, back[::-1]) and path_of(warehouse, None, "B", "A").is_backward
    assert warehouse.graph.edges["B", "A"]["speed_limit"] == 0.4


def test_angles_are_in_degrees():
    warehouse = load_map(SAMPLES / "bends.xml")
    assert stands(warehouse, None)["A"].heading == pytest.approx(-math.pi / 2)
    assert ways(warehouse, None)["C", "A"].orientation == pytest.approx(math.pi / 2)


def test_vehicles_that_are_built_alike_are_one_type_with_its_envelopes():
    warehouse = load_map(SAMPLES / "bends.xml")
    described = warehouse.graph.graph["vehicles"]
    footprint = [(1.4, 0.5), (-0.6, 0.5), (-0.6, -0.5), (1.4, -0.5)]
    assert [Vehicle(name, **keys) for name, keys in described.items()] == [
        Vehicle("truck 1", footprint, speed=1.5, reverse_speed=0.6),
        Vehicle("cart"),
    ]
    assert stands(warehouse, "truck 1")["A"].envelope == ((-0.9, -0.9), (0.9, -0.9), (0, 0.9))
    assert not stands(warehouse, "cart")["A"].envelope and not stands(warehouse, None)["A"].envelope
    assert ways(warehouse, "spare")["B", "A"].envelope == ((0, 0), (5, 0), (5, 5))
    assert not ways(warehouse, "truck 1")["B", "A"].envelope


def test_the_envelopes_of_a_whole_fleet_hold_for_any_robot(samples):
    warehouse = load_map(edit(samples / "bends.xml", '"cart"', '"cart" envelopeKey="wide"'))
    assert all(stands(warehouse, name)["A"].envelope for name in (None, "cart", "stranger"))


@pytest.mark.parametrize("shift", [0, 7000])
def test_an_old_models_curve_is_in_its_drawing(tmp_path, shift):
    def drawn(name, **values):
        given = "".join(f'<property name="{k}" value="{v}"/>' for k, v in values.items())
        return f'<modelLayoutElement visualizedObjectName="{name}">{given}</modelLayoutElement>'

    x = shift // 50
    (tmp_path / "old").write_text(
        '<model version="0.0.2"><point name="A" xPosition="0" yPosition="0"/>'
        '<point name="B" xPosition="4000" yPosition="4000"/>'
        '<path name="p" sourcePoint="A" destinationPoint="B" maxVelocity="900"/>'
        '<visualLayout scaleX="50.0" scaleY="50.0">'
        + drawn("A", POSITION_X=shift, POSITION_Y=0)
        + drawn("B", POSITION_X=shift + 4000, POSITION_Y=4000)
        + drawn("p", CONN_TYPE="BEZIER", CONTROL_POINTS=f"{x + 40},0;{x + 80},-40")
        + "</visualLayout></model>"
    )
    warehouse = load_map(tmp_path / "old")
    assert controls(warehouse, "A", "B") == [(0, 0), (2, 0), (4, 2), (4, 4)]
    assert warns(warehouse, "drawn elsewhere") == bool(shift)


@pytest.mark.parametrize("version", ["v5.17", "v7"])
def test_the_demo_has_its_curves(version):
    read = ways(load_map(shared(f"data/layouts/opentcs/Demo-01_{version}.xml")), None)
    known = ways(load_map(shared("data/fleets/plant.graphml")), None)
    assert {ends for ends, way in read.items() if way.curve} == known.keys() and len(known) == 35
    assert all(
        np.allclose(read[ends].curve.points, way.curve.points) for ends, way in known.items()
    )


@pytest.mark.parametrize(("word", "role"), [("Grab tote", "station"), ("Snatch tote", "drop")])
def test_an_operation_is_understood_or_named(samples, word, role):
    warehouse = load_map(edit(samples / "plant.xml", "Load cargo", word))
    assert roles(warehouse)["Süd"] == role
    assert warns(warehouse, f"'{word}' at 'rack'") == (role == "drop")


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('"POLYPATH"', '"ELBOW"', "to be straight: 'C' to 'A'"),
        ('name="wave"', 'name="wave" routingCost="9"', "Routing costs"),
        ("vda5050:orientation.forward", "vda5050:action.01", "attributes: 'vda5050:action.01'"),
        ("</point>", '<maxVehicleBoundingBox length="1500"/></point>', "they exceed: 'A'"),
        ('"cart"', '"cart" maxReverseVelocity="0"', "maxReverseVelocity of 0"),
    ],
)
def test_what_is_dropped_gets_a_warning(samples, old, new, warning):
    assert not warns(load_map(samples / "bends.xml"), warning)
    assert warns(load_map(edit(samples / "bends.xml", old, new)), warning)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<controlPoint x="250" y="-100"/>', "", "path 'wave': .* control points, not 4"),
        ('x="100"', 'x="far"', "path 'bend': x of a control point must be"),
        ('"-90"', '"south"', "point 'A': vehicleOrientationAngle must be"),
        ('length="2000"', 'length="0"', "vehicle 'truck 1': its bounding box's length must be"),
    ],
)
def test_faults_are_named(samples, old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(edit(samples / "bends.xml", old, new))
