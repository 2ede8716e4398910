"""When a robot is at its step, and what a restart does with its task."""

import math

import networkx as nx
import pytest

from msgs.events import ListEvents
from msgs.ordering import Step, SubmitTask
from msgs.vehicles import Vehicle
from planner import Warehouse
from planner.journal import Journal
from tests.control.sites import Site, grid, kill_planner, scenario


@pytest.mark.parametrize("step", [Step("visit", "b"), Step("wait", "b", seconds=1)])
def test_a_vehicle_on_the_right_node_with_the_wrong_heading_is_brought_in_again(step):
    graph = nx.Graph(["ab", "bc"])
    nx.set_node_attributes(graph, {"a": (0, 0), "b": (4, 0), "c": (8, 0)}, "pos")
    graph.nodes["b"].update(no_turn="stacker", heading=math.pi)
    stacker = Vehicle("stacker", footprint=((1, 0.4), (-0.5, 0.4), (-0.5, -0.4), (1, -0.4)))
    robot = {"vehicle": "stacker", "heading": 0.0}
    site = Site(Warehouse(graph), ["b"], robot=robot, vehicles=(stacker,))
    site.order(SubmitTask("t", steps=[step]))
    assert site.finishes("t")
    assert "c" in site.visited()
    assert abs(site.robot("r0").position.heading) == pytest.approx(math.pi, abs=0.1)


def test_a_task_that_waits_again_after_a_restart_says_when(tmp_path):
    floor, path = grid(1, 30), tmp_path / "journal"
    site = Site(floor, ["0,0"], Journal(path))
    site.submit("t", "0,29", "0,0")
    site.run_seconds(5)
    site.cut_off.add("r0")
    kill_planner(site, scenario(floor, ["0,0"]), path)
    site.run_seconds(1)
    [time] = (e.time for e in site.order(ListEvents()).events if e.kind == "task.waiting")
    assert 5 <= time <= 6
