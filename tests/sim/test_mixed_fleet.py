"""Simulated vehicles with a shape, under the planner."""

import cmath
import json
import math

import networkx as nx
import pytest

from msgs.driving import Hello, Reports
from msgs.ordering import SubmitTask
from msgs.vehicles import Vehicle
from planner import Warehouse
from sim.simulation import Simulation
from tests.control.sites import LITTLE_THOUGHT, scenario
from tests.support import shared, wardrop
from wardrop.launchfile.loading import load_launch

TRUCK = Vehicle("truck", length=2, width=1, reverse_speed=0.4, loaded_speed=0.7)


def spur(**robot):
    """A dock at the end of a line, which is left backwards, and a rack that is served sideways."""
    graph = nx.DiGraph(nx.path_graph(["rack", "a", "b", "dock"]))
    nx.set_node_attributes(graph, {n: (0, 6 * k) for k, n in enumerate(graph)}, "pos")
    graph.nodes["rack"]["heading"] = 0.3
    graph.nodes["dock"]["no_turn"] = graph.edges["dock", "b"]["backward"] = "truck"
    robot = {"vehicle": "truck", **robot}
    return scenario(Warehouse(graph), ["dock"], robot=robot, vehicles=(TRUCK,))


def heard(plan, *orders, seconds=0):
    messages = []
    run = Simulation(plan, tap=lambda message, _: messages.append(message))
    for order in orders:
        run.ask(order)
    run.run_seconds(seconds, until=lambda: run.world.delivered)
    return run, messages, [r for m in messages if isinstance(m, Reports) for r in m.reports]


@pytest.mark.parametrize("positions", [True, False])
def test_a_vehicle_says_what_it_understands_and_from_the_first_which_way_it_faces(positions):
    _, messages, reports = heard(spur(positions=positions))
    understands = next(m for m in messages if isinstance(m, Hello)).understands
    assert understands == ("curves", "orientations", "holding_points")[: 2 + positions]
    assert (reports[0].node, reports[0].position.heading) == (3, pytest.approx(math.pi / 2))


def test_it_reverses_slowly_turns_to_the_station_and_carries_at_its_loaded_speed():
    run, _, reports = heard(spur(), SubmitTask("t", "rack", "dock"), seconds=120)
    tally = run.world.tally()
    assert (tally.delivered_by_type, tally.breaches) == ({"truck": 1}, 0)
    picked = next(k for k, report in enumerate(reports) if report.outcome)
    empty, loaded = ([r.position for r in part] for part in (reports[:picked], reports[picked:]))
    assert {(p.speed <= 0.4, round(p.heading, 2)) for p in empty if p.y > 12} == {(True, 1.57)}
    assert max(p.speed for p in empty) == 1
    assert (loaded[0].heading, max(p.speed for p in loaded)) == (0.3, 0.7)


@pytest.mark.slow
def test_the_bundled_site_delivers_with_both_types():
    result = wardrop("launch", "crossdock", "--seconds", 150, "--json")
    summary = json.loads(result.stdout)
    assert (summary["collisions"], summary["breaches"]) == (0, 0)
    by_type = summary["deliveries_by_type"]
    assert min(by_type["forklift"], by_type["tote"]) > 0
    assert sum(by_type.values()) == summary["deliveries"]


@pytest.mark.slow
def test_a_fleet_on_the_demo_of_opentcs_delivers_along_its_curves():
    model = next(shared("data/layouts/opentcs").glob("Demo-01*"))
    plan = load_launch(str(model), {"clock": "sim", "robots": 3} | LITTLE_THOUGHT).scenario
    run, _, reports = heard(plan, seconds=900)
    tally, spots = run.world.tally(), plan.warehouse.positions @ (1, 1j)
    assert (tally.delivered, tally.collisions, tally.breaches) == (1, 0, 0)
    lanes = plan.warehouse.lanes

    def off_the_chords(report):
        seen = complex(report.position.x, report.position.y) - spots[report.node]
        chords = spots[lanes.head[lanes.tail == report.node]] - spots[report.node]
        return min(abs((seen * cmath.rect(1, -cmath.phase(chord))).imag) for chord in chords)

    assert max(map(off_the_chords, reports)) > 1
