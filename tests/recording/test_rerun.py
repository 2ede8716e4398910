import dataclasses
import itertools

import msgspec
import networkx as nx
import numpy as np
import pytest

from msgs import InputError, Operator
from msgs.driving import Policy, Reports
from msgs.operating import SetClosure
from planner.control.floor import describe_floor
from planner.control.settings import Settings
from planner.maps import Warehouse, load_map
from sim.planning import Replan
from sim.recording.reader import Recording
from sim.recording.rerun import rerun
from sim.recording.setup import Setup, describe_setup, restore_scenario
from sim.recording.writer import Recorder
from sim.scenario import Scenario
from sim.simulation import Simulation
from tests.recording.running import SAMPLE, launch_file, running
from tests.support import eventually, shared, wardrop
from wardrop.launchfile.loading import load_launch


def through_json(scenario):
    text = msgspec.json.encode(describe_setup(scenario, "run"))
    return restore_scenario(msgspec.json.decode(text, type=Setup))


@pytest.mark.slow
def test_a_lockstep_run_fed_back_yields_the_same_policies(recorded):
    triples = list(rerun(Recording(recorded.path)))
    assert [planned for _, _, planned in triples] == [old for _, old, _ in triples]
    assert len({(old.robot, old.seq) for _, old, _ in triples}) == 7 * recorded.steps
    assert len(triples) > 7 * recorded.steps  # those sent again


@pytest.mark.slow
def test_the_check_notices_a_missing_request(recorded, tmp_path):
    recording = Recording(recorded.path)
    with Recorder(tmp_path / "edited.mcap", recording.setup) as record:
        for entry in recording:
            if entry.kind not in (Setup, SetClosure):
                record(recording.decode(entry, entry.kind), entry.time)
    result = wardrop("replay", "--check", tmp_path / "edited.mcap")
    assert result.returncode == 1
    assert "differs from the recorded one" in result.stderr
    result = wardrop("replay", "--check", recorded.path)
    assert result.stdout.endswith(f"policies of {recorded.steps} steps are the same.\n")


@pytest.mark.slow
def test_a_run_in_simulated_time_is_planned_again_exactly(simulated):
    result = wardrop("replay", "--check", simulated.path)
    assert (result.returncode, result.stderr) == (0, "")
    policies = sum(entry.kind is Policy for entry in Recording(simulated.path))
    assert result.stdout.startswith(f"All {policies:,} policies of ")


@pytest.mark.slow
def test_so_is_one_in_which_an_operator_has_a_hand(tmp_path):
    file = launch_file(tmp_path, "robots = 3\nclock = 'sim'\nseconds = 1e6\nplanner.pace = 0.02")
    with running("launch", file, "--record", tmp_path / "run.mcap") as launch:
        operator = Operator(launch.planner, timeout=120)
        operator.close("0,3")
        operator.submit("by hand", "3,0", "3,6", priority=9)
        eventually(lambda: operator.task("by hand").state == "done")
        launch.interrupt()
    triples = list(rerun(Recording(tmp_path / "run.mcap")))
    assert all(planned == old for _, old, planned in triples)
    assert any(old.stop and old.stop.task == "by hand" for _, old, _ in triples)


@pytest.mark.slow
@pytest.mark.parametrize("lost", [Policy, Reports, Replan])
def test_the_check_notices_a_gap_in_simulated_time(simulated, tmp_path, lost):
    recording = Recording(simulated.path)
    with Recorder(tmp_path / "edited.mcap", recording.setup) as record:
        for entry in itertools.islice(recording, 1, None):
            if entry.kind is not lost or not 10 < entry.time < 30:
                record(recording.decode(entry, entry.kind), entry.time)
    triples = rerun(Recording(tmp_path / "edited.mcap"))
    assert next(step for step, old, planned in triples if planned != old) >= 10


def test_the_first_releases_run_in_real_time_is_refused_with_the_reason():
    with pytest.raises(InputError, match="ran in real time, where plans depend on timing"):
        rerun(Recording(SAMPLE.with_stem("recording-1-wall")))


def test_the_setup_has_every_field_that_a_plan_depends_on():
    fields = {field.name for field in dataclasses.fields(Scenario)}
    elsewhere = {"warehouse": "layout", "shared": "layout", "demand": "work"}
    elsewhere |= {"delay": "robots", "slip": "robots"}
    kept = {elsewhere.get(name, name) for name in fields - {"steps", "notes", "devices"}}
    assert kept <= set(Setup.__struct_fields__)


@pytest.mark.parametrize(
    ("target", "robots"),
    [
        ("paper", None),
        ("crossdock", 4),
        ("data/layouts/opentcs/Demo-01_v7.xml", 2),
        ("data/tight/alcove.json", None),
        ("data/layouts/ros/depot.yaml", 8),
        ("data/layouts/lif/kit_robofleet.lif.json", 2),
    ],
)
def test_a_restored_scenario_runs_as_the_first(target, robots):
    first = load_launch(str(shared(target)) if "/" in target else target, {"robots": robots})
    runs = [Simulation(first.scenario), Simulation(through_json(first.scenario))]
    for run in runs:
        run.run(3 if target == "paper" else 25)
    assert runs[0].status().figures.moves > 0
    assert runs[0].status().robots == runs[1].status().robots
    assert runs[0].dispatcher.floor == runs[1].dispatcher.floor


@pytest.mark.parametrize("name", ["lif/vdma_example_10.12.lif.json", "opentcs/Demo-01_v7.xml"])
def test_a_map_says_the_same_to_each_type_once_it_is_restored(name):
    first = load_map(shared(f"data/layouts/{name}"))
    again = through_json(Scenario("site", first, [])).warehouse
    assert describe_floor(first, Settings()).rules
    assert describe_floor(again, Settings()) == describe_floor(first, Settings())
    actions = [[data.get("actions") for data in w.graph.nodes.values()] for w in (first, again)]
    assert actions[0] == actions[1]


def test_lanes_and_stations_keep_their_traits():
    graph = nx.DiGraph(map_id="ground")
    graph.add_node("a", pos=(0.1, 0), role="pick", station="dock")
    graph.add_node(7, pos=(3, 0.7), role="drop")
    graph.add_edge("a", 7, length=9.5, speed_limit=0.4, vehicles=["tug"], id="out")
    graph.add_edge(7, "a")
    first = Warehouse(graph)
    again = through_json(Scenario("site", first, [])).warehouse
    assert describe_floor(again, Settings()) == describe_floor(first, Settings())
    assert all(map(np.array_equal, again.lanes, first.lanes))
    assert again.open_to("cart").tolist() == [False, True]
    assert again.find("dock") == 0
