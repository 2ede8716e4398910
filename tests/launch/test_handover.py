"""Reloads in simulated time: who is waited for, and what the next dispatcher is left with."""

import random
from concurrent.futures import Future

import networkx as nx
import pytest

from msgs.errors import RefusedError
from msgs.events import ListEvents
from msgs.reloading import Reload
from planner import Warehouse
from planner.journal import Journal
from tests.control.sites import Site, kill_planner, scenario, with_chargers
from wardrop.launcher.reloading import LEAVING_SECONDS, STOPPING_SECONDS, Reloader, prepare

STARTS = ["0,0", "0,5", "3,0"]


def hall(without=(), door=None, limit=None):
    """Simulated robots have no link to renumber for them, so only lanes and last nodes may go."""
    graph = nx.grid_2d_graph(4, 6)
    nx.set_node_attributes(graph, {(r, c): (c, -r) for r, c in graph}, "pos")
    graph.remove_edges_from(lane for lane in without if isinstance(lane[0], tuple))
    graph.remove_nodes_from(node for node in without if isinstance(node[0], int))
    if door:
        graph.edges[door]["door"] = "gate"
    if limit:
        nx.set_edge_attributes(graph, limit, "speed_limit")
    return Warehouse(graph)


class Reloaded(Site):
    def __init__(self, warehouse, starts=STARTS, parking=(), **robot):
        super().__init__(warehouse, starts, parking=parking, robot=robot)
        self._starts, self._next = starts, None
        self.reloader = Reloader(scenario(warehouse, starts, parking=parking), self._read)

    def _read(self, old, robots):
        (result := Future()).set_result(prepare(self._next, old, robots))
        return result

    def reload(self, warehouse, parking=()):
        self._next = scenario(warehouse, self._starts, parking=parking)
        request = Reload(str(self.now))
        while (progress := self.reloader.answer(request, self.dispatcher)).state != "done":
            self.run_seconds(0.1)
            self.dispatcher = self.reloader.review(self.dispatcher, self.now)
        return progress

    def kinds(self):
        return [event.kind for event in self.order(ListEvents()).events]


@pytest.mark.parametrize("seed", range(3))
def test_reloads_at_any_moment_stop_no_robot_and_take_no_task_away(seed):
    draw, door = random.Random(seed), ((1, 2), (1, 3))
    site = Reloaded(hall(door=door))
    for n in range(9):
        site.submit(f"t{n}", f"{n % 4},0", f"{(n + seed) % 4},5")
    for _ in range(6):
        site.run_seconds(draw.uniform(1, 6))
        row, step = draw.choice([0, 2, 3]), site.step
        site.reload(hall([((row, 2), (row, 3))], door))
        assert site.step > step
        assert {robot.state for robot in site.status().robots}.isdisjoint({"silent", "lost"})
        assert site.kinds()[-1] == "map.reloaded"
        assert site.kinds()[-2] != "task.waiting"
    assert site.run_seconds(400, lambda: site.status().figures.tasks["done"] == 9)
    assert not [kind for kind in site.kinds() if kind.endswith("out_of_service")]
    assert site.world.tally().collisions == 0


def test_an_idle_robot_leaves_a_node_that_goes():
    site = Reloaded(hall(), ["3,5"], parking=["3,5", "0,0"])
    site.run_seconds(2)
    done = site.reload(hall([(3, 5)]), parking=["0,0"])
    assert "nodes removed: 3,5" in map(str, done.changes) and not done.warnings
    assert site.run_seconds(30, lambda: site.robot("r0").released == ["0,0"])


def test_a_robot_that_stays_on_a_node_that_goes_keeps_its_space_closed():
    site = Reloaded(hall(), ["3,5"])
    site.run_seconds(2)
    (warning,) = site.reload(hall([(3, 5)])).warnings
    assert "lost" in warning and "r0" in warning
    assert site.robot("r0").state == "lost"


def test_lanes_that_a_silent_robot_may_drive_are_not_taken_away():
    site = Reloaded(hall(), ["0,0"])
    site.submit("t", "0,5", "3,5")
    assert site.run_seconds(10, lambda: site.robot("r0").released[1:])
    site.cut_off.add("r0")
    site.run_seconds(5)
    lane = tuple(tuple(map(int, name.split(","))) for name in site.robot("r0").released[:2])
    before, began = site.dispatcher, site.now
    with pytest.raises(RefusedError, match="still released to r0"):
        site.reload(hall([lane]))
    assert site.now - began == pytest.approx(LEAVING_SECONDS + STOPPING_SECONDS, abs=1)
    assert site.dispatcher is before and site.kinds()[-1] == "map.refused"
    site.cut_off.clear()
    assert site.run_seconds(60, lambda: site.task("t").state == "done")


def test_a_new_speed_limit_is_a_new_floor_to_clients():
    site = Reloaded(hall())
    digest = site.dispatcher.floor.digest
    (change,) = site.reload(hall(limit=0.5)).changes
    assert (change.what, change.count) == ("lanes changed", 76)
    assert site.dispatcher.floor.digest != digest


def test_a_curve_that_changed_under_a_release_stays_closed_where_it_lay(tmp_path):
    def bend(bulge):
        graph = nx.DiGraph([("b", "a"), ("c", "d"), ("d", "c")])
        spots = {"a": (0, 0), "b": (6, 0), "c": (3, 6), "d": (3, 2.4)}
        nx.set_node_attributes(graph, spots, "pos")
        graph.add_edge("a", "b", curve=f"1 {bulge} 5 {bulge}")
        return Warehouse(graph)

    site = Site(bend(3), ["a", "c"], Journal(tmp_path / "journal"))
    site.submit("t", "b", "a", robot="r0")
    assert site.run_seconds(10, lambda: site.robot("r0").released == ["a", "b"])
    for bulge, is_kept in ((3, True), (-3, False)):
        kill_planner(site, scenario(bend(bulge), ["a", "c"]), tmp_path / "journal")
        r0, r1 = (site.dispatcher.roster.members[name] for name in ("r0", "r1"))
        assert (len(r0.route), r0.holdup is None) == (1 + is_kept, is_kept)
        assert site.dispatcher.obstacle(r1, site.find("d")) == "r0"


def test_a_robot_that_charges_keeps_its_charger():
    site = Reloaded(with_chargers(hall(), ["0,1"]), ["0,0"], battery=(60.0, 600.0))
    for n in range(9):
        site.submit(f"t{n}", "0,5", "3,0")
    assert site.run_seconds(200, lambda: site.robot("r0").charging)
    site.reload(with_chargers(hall([(3, 5)]), ["0,1"]))
    assert not site.run_seconds(10, lambda: not site.robot("r0").charging)
