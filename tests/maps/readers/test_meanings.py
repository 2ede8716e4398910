"""What files mean without saying so in the usual way."""

import json

import networkx as nx
import numpy as np
import pytest

from planner import Warehouse, load_map
from planner.maps.analysis.report import report_on_map
from planner.maps.analysis.stations import choose_stations
from tests.maps.helpers import SAMPLES, edit, named, roles, save_occupancy, warns
from wardrop.launchfile.loading import load_launch


def with_station(path, nodes="ABCD", **station):
    """A row of nodes, with a station on the first."""
    layout = {
        "nodes": [{"nodeId": n, "nodePosition": {"x": 2 * x, "y": 0}} for x, n in enumerate(nodes)],
        "edges": [
            {"startNodeId": tail, "endNodeId": head}
            for tail, head in nx.path_graph(nodes).to_directed().edges
        ],
        "stations": [{"stationId": "s1", "interactionNodeIds": ["A"]} | station],
    }
    path.write_text(json.dumps({"layouts": [layout]}))
    return path


def test_lif_2():
    warehouse = load_map(SAMPLES / "yard.lif.json")
    assert dict(warehouse.graph.edges) == {
        ("Tür", "B"): {
            "id": "out",
            "vehicles": ("acme.fork", "acme.tug"),
            "speed_limit": 0.3,
            "loaded": False,
        },
        ("B", "Tür"): {"id": "back", "vehicles": ("acme.tug",)},
    }
    assert warehouse.graph.nodes["Tür"]["actions"] == {"pick": {"loadType": "EPAL"}}
    assert warns(warehouse, "Height")


@pytest.mark.parametrize(
    ("name", "old", "new", "nodes"),
    [
        ("plant.lif.json", '"B", "mapId": "ground"', '"B"', 3),
        ("yard.lif.json", '"B", "mapId": "ground"', '"B", "mapId": ""', 2),
        ("loop.graphml", "</node>", '<data key="map_id">ground</data></node>', 3),
    ],
)
def test_a_node_that_names_no_level_lies_with_the_others(samples, name, old, new, nodes):
    warehouse = load_map(edit(samples / name, old, new))
    assert (len(warehouse.nodes), warehouse.levels) == (nodes, ["ground"])


def test_a_layout_that_names_no_map_lies_on_that_of_its_level(samples):
    edit(samples / "plant.lif.json", '"mapId": "upper", ', "")
    warehouse = load_map(edit(samples / "plant.lif.json", 'LevelId": "1"', 'LevelId": 0'))
    assert (len(warehouse.nodes), warehouse.levels) == (4, ["ground"])


@pytest.mark.parametrize("key", ["stationName", "stationId", "stationType", "stationDescription"])
@pytest.mark.parametrize(
    ("words", "role", "chargers"),
    [
        ("Recharge station", "park", [0]),
        ("battery_charger_1", "park", [0]),
        ("Schnellladestation", "park", [0]),
        ("充电桩", "park", [0]),
        ("AGVParking2", "park", []),
        ("Discharge belt", "station", []),
        ("Quai de chargement", "station", []),
        ("Spark plugs", "station", []),
        ("Зарядка", "station", []),
    ],
)
def test_a_guessed_role_names_its_station(tmp_path, key, words, role, chargers):
    warehouse = load_map(with_station(tmp_path / "site", **{key: words}))
    assert (roles(warehouse), warehouse.chargers) == ({"A": role}, chargers)
    (warning,) = warehouse.warnings
    assert "Guessed" in warning and (repr(words) if key == "stationId" else "'s1'") in warning


def test_a_launch_file_sets_a_role_that_was_guessed(tmp_path):
    with_station(tmp_path / "site", stationName="Зарядка")
    (tmp_path / "run.toml").write_text('map = "site"\nrobots = 1\n[packages]\npark = ["s1"]')
    planner = load_launch(str(tmp_path / "run.toml")).planner
    assert planner.parking == [0] and roles(planner.warehouse)["A"] == "park"
    assert planner.warehouse.stations("pick") and planner.warehouse.stations("drop")


def test_a_charger_is_a_station_only_if_simulated_packages_have_no_other(tmp_path):
    path = with_station(tmp_path / "site", "AB", stationName="Charger")
    stations = report_on_map(path, radius=0.3).stations
    assert (stations.pick, stations.drop, stations.park) == ([1], [], [0])
    assert "Took A all the same" in " ".join(load_launch(str(path)).planner.notes)


@pytest.mark.parametrize("key", ["lift", "lift_cabin"])
def test_a_cabin_is_neither_station_nor_parking_spot(tmp_path, key):
    vertices = [[0, 0, {key: "up"}], [3, 0], [6, 0], [3, 2], [3, -2]]
    lanes = [[1, other, {"bidirectional": True}] for other in (0, 2, 3, 4)]
    (tmp_path / "site").write_text(
        json.dumps({"levels": {"L": {"vertices": vertices, "lanes": lanes}}})
    )
    warehouse = load_map(tmp_path / "site")
    stations = choose_stations(warehouse)
    assert sorted(named(warehouse, stations.pick + stations.drop + stations.park)) == [
        "L_2",
        "L_3",
        "L_4",
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "lane"),
    [
        ("floors.yaml", "[2, 3, {}]", "[2, 3, {bidirectional: true}]", ("no", "010")),
        ("floors.yaml", "[2, 3, {}]", "[2, 3, {is_bidirectional: yes}]", ("no", "010")),
        ("route.geojson", '"startid": 1,', '"startid": 1, "bidirectional": true,', ("2", "1")),
        ("plant.lif.json", '"edgeId": "on",', '"edgeId": "on", "bidirectional": 1,', ("C", "B")),
    ],
)
def test_a_lane_flagged_two_way(samples, name, old, new, lane):
    before = set(load_map(samples / name).graph.edges)
    assert set(load_map(edit(samples / name, old, new)).graph.edges) - before == {lane}


def test_a_two_way_flag_on_lanes_listed_both_ways_changes_nothing(samples):
    flagged = load_map(edit(samples / "floors.yaml", "4e-1}", "4e-1, bidirectional: true}"))
    plain = load_map(SAMPLES / "floors.yaml")
    assert (list(flagged.graph.edges), flagged.warnings) == (
        list(plain.graph.edges),
        plain.warnings,
    )


@pytest.mark.parametrize(
    ("keys", "crs"), [("x y", {"crs": "epsg:4326"}), ("x y", {}), ("lon lat", {})]
)
def test_degrees_become_metres(tmp_path, keys, crs):
    graph = nx.Graph([("a", "b")], **crs)
    for node, spot in {"a": (8.4, 49.0), "b": (8.4001, 49.0001)}.items():
        graph.nodes[node].update(zip(keys.split(), spot, strict=True))
    nx.write_graphml(graph, tmp_path / "site")
    warehouse = load_map(tmp_path / "site")
    assert np.allclose(warehouse.positions, [(0, 0), (7.317, 11.121)], atol=0.001)
    assert warns(warehouse, "east and north of 8.4000000, 49.0000000")
    assert (Warehouse(warehouse.graph).positions == warehouse.positions).all()


@pytest.mark.parametrize(("east", "metres"), [(0.1, 11_132), (30, 30)])
def test_a_declared_system_counts_where_the_site_could_be_so_wide(east, metres):
    graph = nx.Graph([("a", "b")], crs="EPSG:4326")
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (east, 0)}, "pos")
    assert load_map(graph).positions[1, 0] == pytest.approx(metres, abs=1)


@pytest.mark.parametrize(("shade", "negate"), [(216, 0), (230, 0), (39, 1)])
def test_a_large_grey_area_that_counts_as_free(tmp_path, shade, negate):
    pixels = np.full((80, 80), 1 if negate else 254)
    pixels[:, 40:] = shade
    (warning,) = load_map(save_occupancy(tmp_path / "m.yaml", pixels, negate=negate)).warnings
    assert f"3,200 pixels of grey ({shade})" in warning
    advised = float(warning.split("free_thresh to ")[1].split()[0])
    mended = load_map(
        save_occupancy(tmp_path / "m.yaml", pixels, negate=negate, free_thresh=advised)
    )
    assert not mended.warnings and mended.positions[:, 0].max() < 2


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("loop.graphml", "</node>", '<data key="headnig">1</data></node>', "attributes: 'headnig'"),
        ("floors.yaml", "[2, 3, {}]", "[2, 3, {max_load: 5}]", "attributes: 'max_load'"),
        ("floors.yaml", "[2, 3, {}]", "[2, 3, {orientation_constraint: up}]", "other than forward"),
        ("route.geojson", '"startid": 1,', '"startid": 1, "width": 2,', "attributes: 'width'"),
        ("dock.lif.json", '"home",', '"home", "maxSpeed": 1,', "attributes: 'maxSpeed'"),
    ],
)
def test_what_is_not_read_is_named(samples, name, old, new, warning):
    assert warns(load_map(edit(samples / name, old, new)), warning)


def test_grey_lines_are_no_area(tmp_path):
    pixels = np.full((80, 80), 254)
    pixels[::4] = 216
    assert not load_map(save_occupancy(tmp_path / "m.yaml", pixels)).warnings
