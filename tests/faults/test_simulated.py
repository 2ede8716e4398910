import msgspec
import networkx as nx
import pytest

from bench.faults.script import CROSSDOCK, Trial
from bench.faults.simulated import SETTINGS
from bench.faults.trial import run_trial
from sim.robots.robot import SimulatedRobot

pytestmark = pytest.mark.slow

SMALL = {"moves": 150, "planner_kills": 1, "other_faults": 2, "crews": 2, "crew_size": 3}


@pytest.fixture(autouse=True)
def _few_teams(monkeypatch):
    monkeypatch.setattr("bench.faults.simulated.SETTINGS", f"{SETTINGS}\nplanner.sweeps = 4")


@pytest.fixture
def long_lanes(tmp_path):
    """Where a robot's position says much more than its last node."""
    site = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4), ordering="sorted")
    for node, data in site.nodes.items():
        data.update(x=5.0 * (node % 4), y=2.0 * (node // 4))
    nx.write_graphml(site, tmp_path / "site.graphml")
    return {"simulated": True, "map": tmp_path / "site.graphml"}


def test_faults_of_every_kind_cost_no_collision_and_no_task():
    faults, tallies = {"planner_kills": 4, "other_faults": 10}, []
    trial = Trial(moves=600, **faults, crews=3, crew_size=3, simulated=True, map=CROSSDOCK)
    verdict = run_trial(trial, tallies.append)
    assert min(tallies[-1].delivered_by_type[name] for name in ("forklift", "tote")) >= 5
    assert verdict.failures() == []
    assert verdict.moves >= 600
    assert verdict.delivered >= 15
    assert verdict.faults["kill planner"] == 4
    kinds = {"kill robots", "cut robots", "stall robots", "cut planner", "freeze planner"}
    assert all(verdict.faults[kind] for kind in (*kinds, "close lane"))
    assert all(verdict.messages[harm] for harm in ("dropped", "delayed", "duplicated", "reordered"))


def test_a_seed_gives_the_same_trial(long_lanes):
    first, again, other = (run_trial(Trial(**SMALL, **long_lanes, seed=n)) for n in (1, 1, 2))
    assert first == again != other
    assert first.failures() == other.failures() == []


def test_a_planner_that_loses_its_journal_is_found_out(long_lanes):
    verdict = run_trial(Trial(**SMALL, **long_lanes, forget=True))
    assert any("tasks lost" in failure for failure in verdict.failures())


def test_so_are_robots_that_are_wider_than_they_say(long_lanes, monkeypatch):
    placement = SimulatedRobot.placement
    monkeypatch.setattr(
        SimulatedRobot, "placement", lambda it: msgspec.structs.replace(placement(it), radius=1.5)
    )
    assert run_trial(Trial(**SMALL, **long_lanes)).collisions > 0
