"""Only a vehicle that drives freely to positions is sent holding points."""

import networkx as nx
import pytest

from planner.maps.loader import with_points_for_some
from tests.bridges.agv import Agv, Agv3, Bridged
from tests.bridges.hall import Hall
from tests.bridges.rig import Rig
from tests.control.test_holding_points import ring
from tests.support import WARDROP

SPOTS = {node: complex(*spot) for node, spot in ring().graph.nodes(data="pos")}
NO_POSITIONS = {
    "optionalParameters": [{"parameter": "order.edges.maxSpeed", "support": "SUPPORTED"}]
}


def sheet(*kinds, **more):
    return {"typeSpecification": {"navigationTypes": kinds}} | more


class Guided(Agv):
    """It has its own copy of the layout, refuses what is not in it, and never says where it is."""

    def __init__(self, spot, **options):
        super().__init__(spot, **options)
        self.last = next(name for name in SPOTS if SPOTS[name] == spot), 0
        self.sheet = sheet("PHYSICAL_LINE_GUIDED", protocolFeatures=NO_POSITIONS)
        self.refuses = lambda order: (
            any(n["nodeId"] not in SPOTS for n in order["nodes"])
            or any(
                edge["edgeId"] != "".join(sorted(edge["startNodeId"] + edge["endNodeId"]))
                for edge in order["edges"]
            )
        )

    def state(self):
        return {key: value for key, value in super().state().items() if key != "agvPosition"}

    def _take(self, order):
        spots = (SPOTS.get(node["nodeId"], 0j) for node in order["nodes"])
        nodes = zip(order["nodes"], spots, strict=True)
        known = [node | {"nodePosition": {"x": at.real, "y": at.imag}} for node, at in nodes]
        super()._take(order | {"nodes": known})


def sent_points(agv):
    orders = (message for topic, message in agv.inbox if topic == "order")
    return {node["nodeId"] for order in orders for node in order["nodes"]} - SPOTS.keys()


@pytest.fixture
def rig():
    return Rig(warehouse=with_points_for_some(ring(), 0.4))


@pytest.mark.parametrize(
    ("kind", "factsheet", "settings", "gets_points"),
    [
        (Agv, sheet("AUTONOMOUS"), {}, True),
        (Agv3, sheet("FREELY_NAVIGATING"), {"version": "3.0"}, True),
        (Agv, {}, {"understands": ("holding_points",)}, True),
        (Agv, {}, {}, False),
        (Agv, sheet("AUTONOMOUS", "VIRTUAL_LINE_GUIDED"), {}, False),
        (Agv, sheet("AUTONOMOUS", protocolFeatures=NO_POSITIONS), {}, False),
        (Agv, sheet("AUTONOMOUS"), {"understands": ("curves",)}, False),
    ],
)
def test_the_factsheet_or_the_launch_file_decides(rig, kind, factsheet, settings, gets_points):
    part = Bridged(rig, "v", "w", kind, **settings)
    part.agv.sheet = factsheet
    rig.submit("t", "x", "b")
    rig.until_done("t")
    assert bool(sent_points(part.agv)) == gets_points and not part.agv.rejected


def test_a_new_bridge_lets_a_vehicle_drive_on_along_the_points(rig):
    part = Bridged(rig, "v", "a")
    part.agv.sheet = sheet("AUTONOMOUS")
    rig.submit("t", "x", "w")
    rig.until(lambda: "~" in part.agv.last[0])
    part.restart_bridge()
    rig.until_done("t")
    assert not part.asked("cancelOrder")


def test_a_vehicle_that_turns_out_to_be_guided_is_led_off_the_points(rig):
    part = Bridged(rig, "v", "a")
    part.agv.sheet = sheet("AUTONOMOUS")
    rig.submit("t", "x", "w")
    rig.until(lambda: "~" in part.agv.last[0])
    part.agv.sheet = sheet("VIRTUAL_LINE_GUIDED")
    part.say("factsheet", part.agv.factsheet())
    part.agv.inbox.clear()
    rig.until_done("t")
    assert not sent_points(part.agv)


def test_a_plain_vehicle_that_stands_on_a_point_is_led_to_a_node(rig):
    part = Bridged(rig, "v", "a~b~3")
    rig.submit("t", "x", "w")
    rig.until_done("t")
    assert not sent_points(part.agv)


@pytest.mark.slow
def test_a_guided_vehicle_and_free_ones_share_a_floor_through_a_broker(site, validate):
    graph = nx.Graph()
    graph.add_nodes_from((name, {"x": at.real, "y": at.imag}) for name, at in SPOTS.items())
    graph.add_edges_from((*ends, {"id": "".join(sorted(ends))}) for ends in ring().graph.edges)
    nx.write_graphml(graph, site.folder / "ring.graphml", edge_id_from_attribute="id")
    fleet = {"0001": Guided(SPOTS["w"]), "0002": Agv(SPOTS["x"]), "0003": Agv(SPOTS["y"])}
    fleet["0002"].sheet = fleet["0003"].sheet = sheet("AUTONOMOUS")
    changes = ('"crossing.map"', '"ring.graphml"\nholding_points = true'), (', "0004"', "")
    site.write("vda5050.toml", *changes, speed=5)
    site.start_broker()
    site.start_planner()
    site.start("bridge", *WARDROP, "bridge", "vda5050", site.file, "--planner", site.planner)
    with Hall(site.port, fleet) as hall:
        site.until_ready(3)
        for serial, stops in zip(fleet, ("xz", "wy", "wx"), strict=True):
            site.operator.submit(serial, *stops, robot=serial)
        site.until_done(3)
    assert [bool(sent_points(agv)) for agv in fleet.values()] == [False, True, True]
    assert hall.closest >= 0.8 and not any(agv.rejected for agv in fleet.values())
    for topic, message in (each for agv in fleet.values() for each in agv.inbox):
        validate(topic, message)
