"""wardrop launch --turning, and the League's output."""

import json
from collections import Counter

import networkx as nx
import pytest

from sim.league import LeagueOutput
from sim.simulation import Simulation
from tests.support import wardrop
from wardrop.launchfile.loading import load_launch

ROWS = ["......", ".@..@.", "......", "..@..."]
STARTS, TASKS = [0, 5, 18, 23, 9, 14], [23, 18, 5, 0, 9, 3, 12, 17, 2, 21, 8]
WAYS = [(0, 1), (-1, 0), (0, -1), (1, 0)]


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "m.map").write_text("type octile\nheight 4\nwidth 6\nmap\n" + "\n".join(ROWS))
    for name, cells in (("a", STARTS), ("t", TASKS)):
        (tmp_path / name).write_text("\n".join(map(str, [len(cells), *cells])))
    files = {"mapFile": "m.map", "agentFile": "a", "taskFile": "t", "teamSize": len(STARTS)}
    (tmp_path / "p.json").write_text(json.dumps(files))
    return tmp_path / "p.json"


def replayed(output, steps):
    """Drive the paths by the League's rules. Each robot's finished tasks, with their steps."""
    assert output["start"] == [[*divmod(cell, 6), "E"] for cell in STARTS]
    cells, facing = [divmod(cell, 6) for cell in STARTS], [0] * len(STARTS)
    paths = [path.split(",") for path in output["actualPaths"]]
    finished = [[] for _ in STARTS]
    assert {len(path) for path in paths} == {steps} == {output["makespan"]}
    for step, actions in enumerate(zip(*paths, strict=True), 1):
        before = list(cells)
        for robot, action in enumerate(actions):
            facing[robot] = (facing[robot] + {"C": 1, "R": -1, "F": 0, "W": 0}[action]) % 4
            (row, column), (down, right) = cells[robot], WAYS[facing[robot]]
            row, column = cells[robot] = (
                (row + down, column + right) if action == "F" else (row, column)
            )
            assert min(row, column) >= 0 and ROWS[row][column] == "."
            if 6 * row + column == TASKS[(robot + len(STARTS) * len(finished[robot])) % len(TASKS)]:
                finished[robot].append([row, column, step])
        moves = {(a, b) for a, b in zip(before, cells, strict=True) if a != b}
        assert len(set(cells)) == len(cells) and not moves & {(b, a) for a, b in moves}
    return finished


def check(output, steps, deliveries):
    tasks, finished = output["tasks"], replayed(output, steps)
    assert finished == [
        [[*tasks[task][1:], step] for task, step, what in events if what == "finished"]
        for events in output["events"]
    ]
    assert sum(map(len, finished)) == output["numTaskFinished"] == deliveries > 15


@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_the_output_replays_to_its_own_score(problem, delay):
    scenario = load_launch(str(problem), {"turning": True, "delay": delay}).scenario
    assert not scenario.notes
    tap = LeagueOutput(scenario.warehouse)
    simulation = Simulation(scenario, tap=tap)
    simulation.run(80)
    tap.write(problem.with_name("out.json"))
    output = json.loads(problem.with_name("out.json").read_text())
    check(output, 80, simulation.summary().deliveries)
    planned, made = (Counter("".join(output[key])) for key in ("plannerPaths", "actualPaths"))
    assert (planned["C"] > made["C"]) == (planned["F"] > made["F"]) == (delay > 0)


@pytest.mark.slow
def test_a_launch_writes_the_output_and_its_recording_checks(problem):
    out, record = problem.with_name("out.json"), problem.with_name("run.mcap")
    flags = "--turning", "--steps=60", "--delay=0.1", "--league-output", out, "--record", record
    result = wardrop("launch", problem, *flags, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    check(json.loads(out.read_text()), 60, json.loads(result.stdout)["deliveries"])
    assert wardrop("replay", record, "--check").returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["p.json", "--turning", "--clock=sim"], 'turning needs clock = "lockstep"'),
        (["paper", "--turning"], "turning cannot be combined with"),
        (["slant.graphml", "--turning"], "turning needs a grid"),
        (["p.json", "--league-output=out.json"], "--league-output needs --turning"),
        (["p.json", "--turning", "--league-output=no/out.json"], "there is no folder no"),
        (["p.json", "--turning", "--league-output=p.json"], "p.json exists"),
    ],
)
def test_what_cannot_run_is_refused(problem, arguments, message):
    graph = nx.path_graph(12)
    for axis in "xy":
        nx.set_node_attributes(graph, {node: 2.0 * node for node in graph}, axis)
    nx.write_graphml(graph, problem.with_name("slant.graphml"))
    result = wardrop("launch", *arguments, cwd=problem.parent)
    assert result.returncode and message in " ".join(result.stderr.split())
    assert "Traceback" not in result.stderr
