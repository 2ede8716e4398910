"""Grids, and the benchmark problems on them."""

import pytest

from planner import InputError, load_map
from tests.maps.helpers import MAPS, SAMPLES, edit, load_problem, named, warns


def stops(problem):
    return [named(problem.warehouse, task) for task in problem.tasks]


def test_a_grid():
    warehouse = load_map(SAMPLES / "hall.map")
    assert (len(warehouse.nodes), len(warehouse.lanes.head)) == (13, 30)
    assert named(warehouse, warehouse.stations("pick")) == ["0,0"]
    assert named(warehouse, warehouse.stations("drop")) == ["0,4"]
    assert warehouse.positions[warehouse.index[0, 4]].tolist() == [4, 2]


def test_a_later_edition_has_a_pool_of_tasks_with_many_stops():
    problem = load_problem(SAMPLES / "hall.json")
    assert named(problem.warehouse, problem.starts) == ["0,0", "2,4", "1,2"]
    assert stops(problem) == [["0,4", "0,0"], ["2,0", "0,2", "2,4"], ["1,0"]]
    assert (problem.robots, problem.round_robin, problem.revealed) == (2, False, 1.5)
    assert warns(problem, "Turning is not modelled") and warns(problem, "agentCounter")


def test_many_stops_mark_a_later_edition_that_has_lost_its_version(samples):
    assert not load_problem(edit(samples / "hall.json", '"version"', '"note"')).round_robin


@pytest.mark.parametrize(("strategy", "round_robin"), [("roundrobin", True), ("greedy", False)])
def test_the_2023_edition_names_its_strategy(samples, strategy, round_robin):
    line = f'"taskAssignmentStrategy": "{strategy}"'
    path = edit(samples / "hall.json", '"version": "2026 LoRR"', line)
    assert load_problem(path).round_robin == round_robin


@pytest.mark.parametrize("first_line", ["version 1\n", "version 1.0\n", ""])
def test_a_scenario_gives_x_before_y(samples, first_line):
    problem = load_problem(edit(samples / "hall.scen", "version 1\n", first_line))
    assert named(problem.warehouse, problem.starts) == ["0,0", "1,2"]
    assert stops(problem) == [["0,4"], ["2,0"]]


def test_a_wrong_count_is_a_warning(samples):
    edit(samples / "hall.tasks", "3\n", "4\n")
    assert warns(load_problem(samples / "hall.json"), "announces 4 lines but has 3")


def test_problems_are_told_from_maps():
    found = [name for name in MAPS if load_problem(SAMPLES / name)]
    assert found == ["hall.scen", "hall.json"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("hall.map", ".T...", ".T..", "hall.map, line 6: 4 cells, but the width is 5"),
        ("hall.map", ".T...", ".T.#.", "line 6: column 4 has the mark '#'"),
        ("hall.map", "height 3", "height 4", "has 3 rows, but the height is 4"),
        ("hall.map", "height 3", "height 999999", "a grid needs 1 to 4,000,000"),
        ("hall.map", "width 5\n", "", "header has no width"),
        ("hall.tasks", "10,2", "10,6", "hall.tasks, line 4: row 1, column 1 is blocked"),
        ("hall.tasks", "10,2", "10,-2", "line 4: a cell must be a whole number"),
        ("hall.agents", "14", "0", "robots 0 and 1 both start on 0,0"),
        ("hall.json", '"teamSize": 2', '"teamSize": 4', "teamSize is 4"),
        ("hall.json", "hall.tasks", "lost.tasks", "lost.tasks: No such file"),
        ("hall.json", '"version"', '"taskAssignmentStrategy"', "not one of roundrobin"),
        ("hall.scen", "5\t3", "3\t5", "line 2: hall.map is not 3 wide and 5 high"),
    ],
)
def test_faults_are_named(samples, name, old, new, message):
    edit(samples / name, old, new)
    with pytest.raises(InputError, match=message):
        load_problem(samples / ("hall.scen" if name == "hall.scen" else "hall.json"))
