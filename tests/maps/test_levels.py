"""Several levels, and the doors, lifts and zones on them."""

import json
import random
from itertools import combinations

import networkx as nx
import pytest

from msgs.vehicles import Vehicle
from planner import load_map
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.stations import choose_stations
from planner.maps.analysis.structure import unreachable_parts
from planner.shapes.profiles import profile_of
from planner.shapes.roadmap import Roadmap
from tests.maps.helpers import SAMPLES, covered, edit, warns
from tests.support import shared, wardrop
from wardrop.launchfile.loading import load_launch

TOWER = SAMPLES / "tower.building.yaml"


def stacked(floors):
    graph = nx.disjoint_union_all(floors)
    levels = [f"L{level}" for level, floor in enumerate(floors) for _ in floor]
    nx.set_node_attributes(graph, dict(enumerate(levels)), "map_id")
    return graph


def grid_with_lift(side):
    floor = nx.grid_2d_graph(side, side)
    nx.set_node_attributes(floor, {node: node for node in floor}, "pos")
    floor.nodes[0, 0]["lift"] = "up"
    return floor


def test_a_lift_joins_every_two_levels():
    warehouse = load_map(stacked([grid_with_lift(2)] * 3))
    assert warehouse.levels == ["L0", "L1", "L2"]
    assert warehouse.level_of.tolist() == [0] * 4 + [1] * 4 + [2] * 4
    cabin, rides = covered(warehouse)["lift", "up"]
    assert cabin == ["0", "4", "8"] and len(rides) == 6 and not unreachable_parts(warehouse)
    assert warehouse.warnings == ["Lifts are not operated: 'up'."]


def test_an_upright_lane_is_a_lift_and_a_slanting_one_a_ramp(samples):
    path = samples / "plant.lif.json"
    assert covered(load_map(path, level="all")) == {("lift", "B"): (["B", "U"], [("B", "U")])}
    edit(path, '"upper", "nodePosition": {"x": 4.0', '"upper", "nodePosition": {"x": 14.0')
    warehouse = load_map(path, level="all")
    assert not warehouse.resources and warns(warehouse, "ramps: 'B' to 'U'")


def test_a_level_may_be_named_all(samples):
    assert load_map(edit(samples / "floors.yaml", "attic", "all"), level="all").levels == ["all"]


def test_graphml_names_resources(samples):
    data = '<data key="door">gate</data><data key="exclusive_zone">a, b</data></edge>'
    warehouse = load_map(edit(samples / "loop.graphml", "</edge>", data))
    both_ways = [], [("entrée", "b"), ("b", "entrée")]
    keys = [("door", "gate"), ("exclusive_zone", "a"), ("exclusive_zone", "b")]
    assert covered(warehouse) == dict.fromkeys(keys, both_ways)


def test_parallel_lanes_keep_the_zones_of_both():
    graph = nx.MultiDiGraph([(0, 1, {"exclusive_zone": "a"}), (0, 1, {"exclusive_zone": "b"})])
    assert [(zone.name, zone.lanes) for zone in load_map(graph).resources] == [
        ("a", [0]),
        ("b", [0]),
    ]


@pytest.mark.parametrize("seed", range(5))
def test_each_level_has_the_geometry_that_it_has_alone(seed):
    rng, floors = random.Random(seed), []
    for _ in range(2):
        floors.append(nx.DiGraph())
        floors[-1].add_nodes_from(
            (n, {"pos": (4 * rng.random(), 4 * rng.random())}) for n in range(8)
        )
        floors[-1].add_edges_from(rng.sample(list(combinations(range(8), 2)), 10))

    def overlapping_lanes(graph):
        warehouse = load_map(graph)
        roadmap = Roadmap(warehouse, [profile_of(warehouse, Vehicle(""), is_declared=False)])
        lanes = roadmap.moves["lane_area"]
        one, other, _ = roadmap.areas.overlaps(lanes)
        return {(a - lanes[0], b - lanes[0]) for a, b in zip(one, other, strict=True) if b in lanes}

    lower, upper = map(overlapping_lanes, floors)
    assert len(lower) > 10 < len(upper)
    assert overlapping_lanes(stacked(floors)) == lower | {(a + 10, b + 10) for a, b in upper}
    lower, upper = (crowded_nodes(load_map(floor), 0.3) for floor in floors)
    assert crowded_nodes(load_map(stacked(floors)), 0.3) == lower + [8 + n for n in upper] != []


def test_stations_are_chosen_on_every_level_and_clear_of_the_lift():
    warehouse = load_map(stacked([grid_with_lift(side) for side in (9, 3, 3)]))
    stations, (lift,) = choose_stations(warehouse), warehouse.resources
    assert (
        set(warehouse.level_of[stations.pick])
        == set(warehouse.level_of[stations.drop])
        == {0, 1, 2}
    )
    landings = nx.node_boundary(warehouse.graph, lift.nodes)
    assert not {*lift.nodes, *landings} & {*stations.pick, *stations.drop, *stations.park}


@pytest.mark.slow
def test_the_hotel(tmp_path):
    hotel = shared("data/layouts/rmf/hotel.building.yaml")
    result = wardrop("map", hotel, "--level", "all", "--json", "--png", tmp_path / "hotel.png")
    facts = json.loads(result.stdout)
    assert (facts["nodes"], facts["unreachable"], facts["levels"]) == (55, [], ["L1", "L2", "L3"])
    assert [each["kind"] for each in facts["resources"]] == ["door"] * 4 + ["lift"] * 2
    assert not any("blocks nearby lanes" in warning for warning in facts["warnings"])


def test_lifts_are_operated_except_in_lockstep(tmp_path):
    (tmp_path / "run.toml").write_text(f"map = '{TOWER}'\nlevel = 'all'\nrobots = 1")
    for clock in ("lockstep", "sim"):
        plan = load_launch(str(tmp_path / "run.toml"), {"clock": clock}).planner
        is_warned = any(note.startswith("Lifts are not operated") for note in plan.notes)
        assert (bool(plan.shared), is_warned) == (clock == "sim", clock == "lockstep")
    launch = load_launch(str(tmp_path / "run.toml"), {"level": "upper"})
    assert launch.planner.warehouse.levels == ["upper"]
