"""Other people's maps and problems: each loads, and a fleet delivers on it."""

import pytest

from planner import load_map
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.structure import unreachable_parts
from sim.simulation import Simulation
from tests.maps.helpers import load_problem, warns
from tests.support import shared
from wardrop.launchfile.loading import load_launch

SITES = {
    "nav2/warehouse_graph.geojson": (96, 172),
    "nav2/depot_graph.geojson": (34, 78),
    "nav2/sample_graph.geojson": (9, 24),
    "rmf/office_nav.yaml": (24, 54),
    "lif/kit_robofleet.lif.json": (53, 228),
    "lif/vdma_example_10.12.lif.json": (3, 2),
    "lif/vdma_example_10.14.lif.json": (2, 2),
    "opentcs/Demo-01_v5.17.xml": (59, 75),
    "opentcs/Demo-01_v7.xml": (59, 75),
    "opentcs/zhaoqin_v0.0.2.xml": (51, 98),
}


def launched(target, steps, **flags):
    """What `wardrop launch` gives. tests/launch shows that its processes give just the same."""
    simulation = Simulation(load_launch(target, flags | {"steps": steps}).scenario)
    simulation.run(steps)
    return simulation.summary()


@pytest.mark.parametrize("name", SITES)
def test_counts(name):
    warehouse = load_map(shared(f"data/layouts/{name}"))
    assert (len(warehouse.nodes), len(warehouse.lanes.head)) == SITES[name]


@pytest.mark.parametrize("name", ["depot", "warehouse"])
def test_occupancy_maps(name):
    warehouse = load_map(shared(f"data/layouts/ros/{name}.yaml"))
    assert not unreachable_parts(warehouse) and not crowded_nodes(warehouse, 0.3)
    assert warns(warehouse, "unknown grey") == (name == "depot")


def test_the_depots_mask_keeps_robots_from_its_pallets():
    def among_pallets(**options):
        x, y = load_map(shared("data/layouts/ros/depot.yaml"), **options).positions.T
        return ((x > 18) & (x < 27) & (y > 2.5) & (y < 6)).any()

    assert among_pallets()
    assert not among_pallets(keepout=shared("data/layouts/ros/depot_keepout.yaml"))


@pytest.mark.slow
def test_every_grid_loads():
    grids = {path.name: len(load_map(path).nodes) for path in shared("data").rglob("*.map")}
    assert len(grids) >= 12
    assert grids["warehouse_large.map"] == 38586


@pytest.mark.slow
def test_every_problem_loads():
    patterns = ("problems/*.json", "tight/*.json", "editions/*/*.json", "grids/*.scen")
    paths = [path for pattern in patterns for path in shared("data").glob(pattern)]
    assert len(paths) >= 17
    for path in paths:
        problem = load_problem(path)
        assert problem.round_robin == ("editions" not in path.parts)
        assert not warns(problem, "announces")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "robots"),
    [
        ("nav2/warehouse_graph.geojson", 6),
        ("nav2/depot_graph.geojson", 4),
        ("rmf/office_nav.yaml", 3),
        ("lif/kit_robofleet.lif.json", 6),
        ("opentcs/Demo-01_v7.xml", 4),
        ("rmf/hotel.building.yaml", 2),
        ("ros/depot.yaml", 20),
        ("ros/warehouse.yaml", 20),
    ],
)
def test_a_fleet_delivers_on_a_site(name, robots):
    site = shared(f"data/layouts/{name}")
    summary = launched("warehouse", 300, map=str(site), robots=robots)
    assert summary.collisions == 0
    assert summary.deliveries >= robots
    assert summary.moves >= 0.25 * 300 * robots  # a fleet that jams early still delivers a few


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "problems/warehouse_small_0_100.json",
        "editions/2024/RANDOM-01.json",
        "editions/2026/random-example_400.json",
        "grids/random-32-32-10-random-1.scen",
    ],
)
def test_each_edition_runs(name):
    summary = launched(str(shared(f"data/{name}")), 150, robots=30)
    assert (summary.robots, summary.collisions) == (30, 0)
    assert summary.deliveries >= 15
