"""The traffic editor's buildings."""

import numpy as np
import pytest
import yaml

from planner import InputError, load_map
from tests.maps.helpers import SAMPLES, covered, edit, named, roles, warns
from tests.support import shared

TOWER = "tower.building.yaml"


def two_vertices(path, system, start, end, **parameters):
    level = {"vertices": [[*start, 0, "a"], [*end, 0, "b"]], "lanes": [[0, 1, {}]]}
    building = {"coordinate_system": system, "levels": {"L1": level}, "parameters": parameters}
    path.write_text(yaml.safe_dump(building))
    return load_map(path)


def test_the_lanes_of_the_first_graph():
    warehouse = load_map(SAMPLES / TOWER)
    assert warehouse.names == ["ground_0", "Küche", "ground_2", "plug"]
    assert np.allclose(warehouse.positions, [(6, -2), (2, -2), (6, -6), (9, -2)])
    assert roles(warehouse) == {"Küche": "pick", "plug": "park"}
    assert named(warehouse, warehouse.chargers) == ["plug"]
    assert warehouse.graph.edges["Küche", "ground_0"]["speed_limit"] == 0.5
    assert (warehouse.lanes.opposite < 0).sum() == 1 and warns(warehouse, "For graph 1, give")


def test_a_level_is_aligned_by_its_fiducials():
    upper = load_map(SAMPLES / TOWER, level="upper")
    assert np.allclose(upper.positions, [(6, -6), (6, -2), (2, -2)])


def test_doors_lifts_and_mutex_groups():
    cabin = ["ground_2", "upper_0"]
    assert covered(load_map(SAMPLES / TOWER, level="all")) == {
        ("door", "gate"): ([], [("ground_0", "Küche"), ("Küche", "ground_0")]),
        ("exclusive_zone", "nook"): ([], [("ground_0", "plug"), ("plug", "ground_0")]),
        ("lift", "hoist"): (cabin, [(*cabin,), (*cabin[::-1],)]),
    }


def test_a_lift_stops_at_its_highest_floor(samples):
    path = edit(samples / TOWER, "    yaw: 0", "    yaw: 0\n    highest_floor: ground")
    assert covered(load_map(path, level="all"))["lift", "hoist"] == (["ground_2"], [])


def test_metres_are_kept(tmp_path):
    warehouse = two_vertices(tmp_path / "site", "cartesian_meters", (1, 2), (3, 4))
    assert warehouse.positions.tolist() == [[1, 2], [3, 4]]


def test_degrees_are_projected_with_the_generators_axes(tmp_path):
    crs = {"generate_crs": [1, "EPSG:32632"]}  # UTM, whose central meridian is 500 km east
    warehouse = two_vertices(tmp_path / "site", "wgs84", (9, 0), (9, 0.001), **crs)
    assert np.allclose(warehouse.positions, [(0, 500_000), (110.53, 500_000)], rtol=0, atol=0.01)
    assert warns(warehouse, "x is north and y east")


@pytest.mark.parametrize(
    ("crs", "message"), [("EPSG:1", "no known coordinate system"), ("EPSG:2263", "not in metres")]
)
def test_a_system_that_cannot_serve(tmp_path, crs, message):
    with pytest.raises(InputError, match=message):
        two_vertices(tmp_path / "site", "wgs84", (9, 0), (9, 0.001), generate_crs=[1, crs])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("measurements:", "other:", "level 'ground' has no measurement"),
        ("[300, 10, west]", "[300, 10, north]", "level 'upper' needs two fiducials"),
        ("[300, 10, west]", "[300, 210, west]", "two fiducials lie on one spot"),
        ("[3, 7,", "[3, 8,", "level 'ground', lane 2 names vertex 8, which the level lacks"),
        ("reference_image", "web_mercator", "give the navigation graph"),
        ("name: ground", "name: cellar", "'cellar', which is no level of the file"),
    ],
)
def test_faults_are_named(samples, old, new, message):
    with pytest.raises(InputError, match=message):
        load_map(edit(samples / TOWER, old, new))


@pytest.mark.parametrize("site", ["hotel", "campus"])
def test_a_building_gives_what_its_generator_gives(site):
    ours, theirs = (
        load_map(shared(f"data/layouts/rmf/{site}{end}"), level="all")
        for end in (".building.yaml", "_nav_0.yaml")
    )
    assert abs(ours.positions - theirs.positions).max() < 1e-5
    assert (ours.names, roles(ours), ours.chargers) == (
        theirs.names,
        roles(theirs),
        theirs.chargers,
    )
    assert (dict(ours.graph.edges), ours.resources) == (dict(theirs.graph.edges), theirs.resources)
