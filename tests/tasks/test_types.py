"""What the map lets each type of vehicle do, with a load and without."""

import networkx as nx

from msgs.ordering import SubmitTask
from planner import Warehouse
from sim.robots.motion import RobotSpec
from tests.control.sites import Site, grid
from tests.tasks.test_charging import set_level


def dock_for(**actions):
    graph = nx.DiGraph(grid(3, 8).graph)
    graph.nodes[0, 1]["by_vehicle"] = {kind: {"actions": own} for kind, own in actions.items()}
    return graph


def with_types(graph, starts, **robot):
    site = Site(Warehouse(graph), [])
    for kind, start in starts.items():
        site.switch_on(RobotSpec(kind, start, vehicle=kind, **robot))
    site.run(1)
    return site


def test_a_stop_goes_to_a_type_that_may_make_it_with_that_types_parameters():
    graph = dock_for(fork={"pick": {"height": 0.75, "side": "left"}}, tug={"drop": {"height": 0.1}})
    site = with_types(graph, {"tug": "0,0", "fork": "2,7"}, handling=2)
    site.submit("out", "0,1", "1,5", parameters={"pick": {"side": "right"}})
    assert site.run(30, until=lambda: site.clients["fork"].stop)
    assert site.clients["fork"].stop.parameters == {"height": 0.75, "side": "right"}
    site.submit("in", "1,6", "0,1")
    assert site.finishes("out", "in")
    assert site.task("in").robot == "tug"
    refusal = site.ask(SubmitTask("no", "0,1", "1,5", vehicle="tug"))
    assert refusal.reason == "no tug can do this task: the map allows no pick at 0,1"


def test_a_type_charges_only_where_the_map_lets_it():
    graph = dock_for(fork={"charge": {}}, tug={"drop": {}})
    graph.nodes[0, 1]["charger"] = graph.nodes[2, 7]["charger"] = True
    site = with_types(graph, {"tug": "0,0"}, battery=(400, 50))
    set_level(site, "tug", 0.25)
    assert site.run(40, until=lambda: site.robot("tug").charging)
    assert site.where("tug") == "2,7"


def test_each_leg_is_priced_and_driven_with_the_load_that_it_then_carries():
    graph = nx.DiGraph(grid(2, 4).graph)
    graph.edges[(0, 1), (0, 2)]["loaded"] = False
    for tail in ((0, 2), (1, 3)):
        graph.edges[tail, (0, 3)]["loaded"] = True
    site = Site(Warehouse(graph), ["0,0"])
    site.submit("unreachable when empty", "0,3", "0,0")
    site.submit("t", "0,1", "0,3")
    assert site.run(30, until=lambda: site.task("t").state == "done")
    assert {"1,1", "1,2"} <= site.visited()
    assert site.task("unreachable when empty").steps_done == 0
