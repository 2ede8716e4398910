"""A vehicle is sent only what its factsheet allows, and joins as what that says it is."""

import cmath
import json
import math
import random
from itertools import pairwise

import pytest
import shapely

from msgs.bridges.vda5050.body import Body
from msgs.bridges.vda5050.factsheet import Envelope, Factsheet, Geometry, PhysicalParameters, Point
from msgs.vehicles import Vehicle
from tests.bridges.agv import Agv, Agv3, Bridged
from tests.bridges.obedient import listing
from tests.bridges.rig import Rig

ONCE = [("pick", "0,4"), ("drop", "6,4")]
TUG = Vehicle("Acme.Tug", length=0.6, width=0.4)


def box(length, width):
    return [(x * length / 2, y * width / 2) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]


def deliver(sheet, kind=Agv, **settings):
    rig = Rig()
    one = Bridged(rig, "a", "3,0", kind, **settings)
    one.agv.sheet = sheet
    rig.submit("t", "0,4", "6,4")
    return rig, one


def keys(part):
    if isinstance(part, dict):
        return set(part).union(*map(keys, part.values()))
    return set().union(*map(keys, part)) if isinstance(part, list) else set()


@pytest.mark.parametrize("kind", [Agv, Agv3])
def test_only_the_optional_fields_that_are_listed_are_sent(kind, validate):
    sheet = listing("nodes.nodePosition", "nodes.nodePosition.allowedDeviationXY")
    rig, one = deliver(sheet, kind, version=kind.version[:3])
    rig.layout.floor.speed_limits[:] = [0.7] * len(rig.layout.lanes)
    rig.until(lambda: one.agv.driving)
    rig.tick()
    assert rig.status("a").note == "it takes no speed limit, and its lane has one"
    rig.until_done("t")
    places = [node["nodePosition"] for order in one.orders() for node in order["nodes"]]
    assert {key for place in places for key in place} == {"x", "y", "mapId", "allowedDeviationXY"}
    unlisted = {
        "maxSpeed",
        "maximumSpeed",
        "actionDescription",
        "actionDescriptor",
        "actionParameters",
    }
    assert not keys(one.orders()) & unlisted
    for order in one.orders():
        validate("order", order)


def test_with_no_deviation_an_order_starts_where_the_vehicle_stands():
    rig, one = deliver(listing("nodes.nodePosition"))
    rig.until(lambda: one.agv.base[1:] and 0.4 < one.agv.spot.real % 1 < 0.6)
    one.restart_vehicle()
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])


def test_a_field_that_is_refused_by_name_is_left_out_from_then_on():
    rig, one = deliver({}, Agv3, version="3.0")
    about = [
        {
            "referenceKey": "parameter",
            "referenceValue": "order.nodes.nodePosition.allowedDeviationTheta",
        }
    ]
    error = {
        "errorType": "UNSUPPORTED_PARAMETER",
        "errorLevel": "CRITICAL",
        "errorReferences": about,
    }
    one.agv.refuses = lambda order: "allowedDeviationTheta" in keys(order) and error
    rig.until_done("t")
    assert (one.agv.handled, len(one.agv.rejected)) == (ONCE, 1)


@pytest.mark.parametrize("horizon", [False, True])
@pytest.mark.parametrize(
    ("limits", "size", "most"),
    [
        ({"maxArrayLens": {"order.nodes": 2}}, lambda order, agv: len(order["nodes"]), 2),
        ({"maxArrayLens": {"order.edges": 1}}, lambda order, agv: len(order["edges"]), 1),
        ({"maxArrayLens": {"state.nodeStates": 1}}, lambda order, agv: len(agv.nodes), 1),
        (
            {"maxStringLens": {"msgLen": 1000}},
            lambda order, agv: len(json.dumps(order, separators=(",", ":"))),
            1000,
        ),
    ],
)
def test_orders_keep_to_the_limits_on_size(limits, size, most, horizon):
    rig, one = deliver({"protocolLimits": limits}, horizon=horizon)
    sizes, take = [], one.agv._take
    one.agv._take = lambda order: (take(order), sizes.append(size(order, one.agv)))
    rig.until_done("t")
    assert (one.agv.handled, one.agv.rejected) == (ONCE, [])
    assert max(sizes) <= most


def test_orders_keep_their_least_interval_in_version_3():
    sheet = {"protocolLimits": {"timing": {"minimumOrderInterval": 2}}}
    rig, one = deliver(sheet, Agv3, version="3.0")
    times = []
    one.agv.refuses = lambda order: times.append(rig.now)
    rig.until_done("t")
    assert min(b - a for a, b in pairwise(times)) > 1.99


@pytest.mark.parametrize("limits", [{"idLen": 12}, {"idNumericalOnly": True}])
def test_ids_are_short_or_numerical_and_still_outlast_a_bridge(limits):
    rig, one = deliver({"protocolLimits": {"maxStringLens": limits}}, senses_load=False)
    rig.until(lambda: one.agv.running)
    one.restart_bridge()
    rig.until(lambda: one.agv.loaded and one.agv.base[1:])
    one.agv.order = "theirs", 0
    rig.until_done("t")
    assert [kind for kind, _ in one.agv.handled] == ["pick", "drop"]
    assert (one.agv.rejected, len(one.asked("cancelOrder"))) == ([], 1)
    ids = [one.asked("cancelOrder")[0]["actions"][0]["actionId"]]
    for order in one.orders():
        parts = [order, *order["nodes"], *order["edges"], *order["nodes"][-1]["actions"]]
        ids += [v for part in parts for k, v in part.items() if k.endswith("Id") and type(v) is str]
    assert all(len(id) <= 12 if "idLen" in limits else id.isdecimal() for id in ids)


def test_usual_parameters_go_only_to_a_vehicle_that_declares_them():
    pick = {
        "actionType": "pick",
        "actionScopes": ["NODE"],
        "actionParameters": [{"key": "loadType"}],
    }
    rig, one = deliver({"protocolFeatures": {"agvActions": [pick]}}, pick={"height": 1})
    rig.until(lambda: one.agv.running)
    assert [p["key"] for p in one.agv.running["actionParameters"]] == ["loadType", "height"]


@pytest.mark.parametrize(("series", "delay"), [("Tug", 0), ("acme.tug", 3), ("Cart", 0)])
def test_a_vehicle_joins_once_as_the_type_of_its_series(series, delay):
    rig, hellos = Rig(vehicles=(Vehicle("forklift"), TUG)), set()
    one = Bridged(rig, "a", "3,0")
    envelope = {"set": "body", "polygonPoints": [{"x": x, "y": y} for x, y in box(0.5, 0.4)]}
    sheet = {
        "typeSpecification": {"seriesName": series},
        "agvGeometry": {"envelopes2d": [envelope]},
    }
    hello = rig.dispatcher.hello
    rig.dispatcher.hello = lambda said, now: (
        hellos.add((said.vehicle, said.footprint)) or hello(said, now)
    )
    rig.run(delay)
    one.say("factsheet", sheet)
    rig.run(1)
    assert hellos == {(None if series == "Cart" else "Acme.Tug", tuple(box(0.5, 0.4)))}
    assert ("'Cart' is none of the site's types" in rig.status("a").note) == (series == "Cart")


def test_a_vehicle_with_no_factsheet_joins_with_no_type_and_a_named_type_holds():
    rig = Rig(robots=2, vehicles=(Vehicle("cart"), TUG))
    Bridged(rig, "a", "3,0")
    Bridged(rig, "b", "3,8", vehicle="cart").agv.sheet = {
        "typeSpecification": {"seriesName": "Tug"}
    }
    rig.run(7)
    assert {m.name: m.vehicle for m in rig.dispatcher.roster.members.values()} == {
        "a": None,
        "b": "cart",
    }


def test_a_vehicle_that_is_longer_than_its_type_is_halted():
    rig = Rig(vehicles=(TUG,))
    Bridged(rig, "a", "3,0", vehicle="Acme.Tug").agv.body = {"length": 0.9, "width": 0.4}
    rig.run(1)
    note = "it is 0.9 by 0.4 m by its factsheet, and the type 'Acme.Tug' 0.6 by 0.4 m"
    assert (rig.status("a").state, rig.status("a").note) == ("halted", note)


def body(**envelopes):
    listed = tuple(
        Envelope(n, "", tuple(Point(*p) for p in points)) for n, points in envelopes.items()
    )
    physical = PhysicalParameters(length=1, width=0.6)
    return Body(Factsheet(physical_parameters=physical, agv_geometry=Geometry(listed)), "Acme")


def test_the_outline_covers_the_loaded_vehicle_and_no_field_of_its_scanners():
    found = body(set1=box(1, 0.6), loaded=box(1.8, 0.5), safetyFast=box(1.2, 0.9), set2=box(4, 2))
    assert shapely.Polygon(found.footprint).bounds == (-0.9, -0.3, 0.9, 0.3)
    assert "crosses itself" in body(a=[(0, 0), (1, 1), (1, 0), (0, 1)]).trouble


def test_an_outline_of_many_corners_is_enclosed_closely():
    chance = random.Random(0)
    for _ in range(10):
        a, b, angle = chance.uniform(0.3, 2), chance.uniform(0.3, 2), chance.uniform(0, 7)
        ellipse = (complex(a * math.cos(k / 32), b * math.sin(k / 32)) for k in range(201))
        points = [(p.real, p.imag) for p in (q * cmath.rect(1, angle) for q in ellipse)]
        outline, given = shapely.Polygon(body(body=points).footprint), shapely.Polygon(points)
        assert outline.buffer(1e-3).covers(given)
        assert outline.area < 1.03 * given.area
