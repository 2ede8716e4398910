"""Odd launch files that the first release ran, and that must go on running."""

import networkx as nx
import pytest

from sim.simulation import Simulation
from tests.maps.helpers import SAMPLES
from wardrop.launchfile.loading import load_launch

WRONG_NODES = "packages = { pick = ['nowhere'], drop = [[77, 77]], park = [99] }"
SHUTTLE = "robot = [{ pick = 'a', drop = 'd' }]"


@pytest.fixture
def run(tmp_path):
    """On a ring of six nodes that all have some attributes. Returns the launch's notes."""

    def run(text, map="ring.graphml", **attributes):
        ring = nx.cycle_graph("abcdef")
        for node, x, y in zip(ring, (0, 1, 2, 2, 1, 0), (0, 0, 0, 1, 1, 1), strict=True):
            ring.nodes[node].update(attributes, x=x, y=y)
        nx.write_graphml(ring, tmp_path / "ring.graphml")
        (tmp_path / "site.toml").write_text(f"map = '{map}'\n{text}")
        scenario = load_launch(str(tmp_path / "site.toml")).scenario
        simulation = Simulation(scenario)
        assert simulation.run(100, until=lambda: simulation.dispatcher.book.counts["done"])
        assert not scenario.shared
        return " ".join(scenario.notes)

    return run


def test_stations_that_are_not_used_may_be_wrong(run):
    assert "packages.pick is not used" in run(f"{SHUTTLE}\n{WRONG_NODES}")
    assert "packages.park is not used" in run(WRONG_NODES, map=SAMPLES / "hall.json")


def test_so_may_the_nodes_of_a_robot_beyond_the_fleets_size(run):
    run("robots = 1\nrobot = [{}, { start = 'nowhere', pick = 99 }]")


@pytest.mark.parametrize(
    "attributes", [{"role": "park"}, {"role": "pick"}, {"charger": True}, {"lift": "west"}]
)
def test_a_map_with_no_node_to_spare_gets_stations_all_the_same(run, attributes):
    assert "all the same" in run("robots = 1", **attributes)


def test_a_map_may_use_the_word_charger_for_something_else(run):
    assert "Took no charger" in run("robots = 1", charger="CH-1")


def test_a_level_that_is_named_all_asks_for_no_doors(run):
    run("robots = 1\nclock = 'wall'\nlevel = 'all'", map_id="all", door="gate")
