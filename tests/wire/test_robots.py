import json
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from msgs import InputError, Link, Operator, Robot, drive
from msgs.driving import POLICY_ROW, Policy, Welcome
from msgs.fields import Refusal
from planner.fleet.realtime.tuning import SLICE_EFFORT
from tests.support import WARDROP, eventually, wardrop

both_clocks = pytest.mark.parametrize("clock", ["wall", "lockstep"])


def start(cleanup, *command):
    process = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
    cleanup.callback(process.kill)
    return process


def start_driving(cleanup, address, start, **hardware):
    until = threading.Event()
    options = {"planner": str(address), "until": until, **hardware}
    thread = threading.Thread(target=drive, args=(Robot("mine"), start), kwargs=options)
    thread.start()
    cleanup.callback(thread.join)
    cleanup.callback(until.set)


@both_clocks
def test_a_robot_written_from_the_protocol_alone_delivers(serve, cleanup, clock):
    address = serve(clock=clock)
    operator = Operator(str(address), timeout=60)
    operator.submit("box", "2,5", "0,1")
    script = Path(__file__).with_name("foreign_robot.py")
    robot = start(
        cleanup, sys.executable, "-I", script, address.host, str(address.port), "x", "0,0"
    )
    stops = [json.loads(robot.stdout.readline()) for _ in range(2)]
    assert [stop[:2] for stop in stops] == [["pick", "2,5"], ["drop", "0,1"]]
    assert sum(row[4] for row in stops[0][2] if row[0] == 0) == pytest.approx(1)
    eventually(lambda: operator.task("box").state == "done")


@both_clocks
def test_three_functions_drive_a_robot(serve, cleanup, clock):
    address, log, tries = serve(clock=clock), [], iter([False, None])
    operator = Operator(str(address), timeout=60)
    operator.submit("box", "0,2", "0,4")
    start_driving(
        cleanup,
        address,
        (0.1, 0.0),
        move_to=lambda waypoint: log.append(waypoint.x),
        pick=lambda task: log.append(f"pick {task}") or next(tries),
        drop=lambda task: log.append(f"drop {task}"),
    )
    eventually(lambda: operator.task("box").state == "done")
    assert [entry for entry in log if isinstance(entry, str)] == ["pick box"] * 2 + ["drop box"]
    assert (log[log.index("pick box") - 1], log[log.index("drop box") - 1]) == (2, 4)


def test_a_robot_that_is_loaded_already_does_not_pick_again(serve, cleanup):
    address, log = serve(), []
    operator = Operator(str(address), timeout=60)
    operator.submit("box", "0,0", "0,1")
    start_driving(
        cleanup, address, "0,0", move_to=id, pick=pytest.fail, drop=log.append, loaded=lambda: True
    )
    eventually(lambda: operator.task("box").state == "done")
    assert log == ["box"]


def test_a_robot_that_drives_with_a_strange_load_says_so_and_picks_nothing(serve, cleanup):
    operator = Operator(str(address := serve()), timeout=60)
    operator.submit("box", "0,5", "0,1")
    never = {"pick": pytest.fail, "drop": pytest.fail}
    start_driving(cleanup, address, "0,0", move_to=id, loaded=lambda: True, **never)
    eventually(lambda: "load" in operator.task("box").note)
    assert [robot.loaded for robot in operator.status().robots] == [True]
    assert operator.task("box").steps_done == 0


def test_a_slow_replan_is_counted_and_holds_up_no_release_or_answer(serve, cleanup):
    go_on = threading.Event()

    def slow_down(dispatcher):
        game = dispatcher.control.game
        replanning = game._replanning

        def slowly():
            while not go_on.wait(0.002):
                game.board.outlook["effort"] += SLICE_EFFORT
                yield
            yield from replanning()

        game._replanning = slowly

    address = serve(prepare=slow_down)
    operator = Operator(str(address), timeout=60)
    operator.submit("box", "0,2", "0,4")
    start_driving(cleanup, address, "0,0", move_to=id, pick=id, drop=id)
    eventually(lambda: operator.task("box").state == "done" and operator.status().step > 1)
    assert operator.status().figures.replans == 0
    go_on.set()
    operator.submit("other", "0,2", "0,4")
    eventually(lambda: operator.status().figures.late_replans)


def test_a_new_subscriber_gets_the_latest_policy_and_no_other_robots(serve):
    address, robots = serve(), [Robot("r1"), Robot("r10")]
    with Link(robots, str(address)) as link:
        for node, robot in enumerate(robots):
            robot.reached(node)
        eventually(lambda: link.exchange(0.05) is None or all(robot.policy for robot in robots))
        operator = Operator(str(address), timeout=60)
        with operator.subscribe("robot/r10/"), operator.subscribe("robot/r1/") as subscription:
            policy = subscription.receive(60)
            assert (policy.robot, policy.released) == ("r1", [0])
            assert subscription.receive(0.2) is None
        link.leave(robots[0])
        assert [robot.name for robot in operator.status().robots] == ["r10"]


@pytest.mark.slow
def test_the_commands_of_an_operator(serve, cleanup):
    address = serve(wait_for=2)
    at = ["--planner", str(address)]
    start(cleanup, *WARDROP, "robot", "[red]a@0,0", "b@2,0", "--speed", "50", *at)
    operator = Operator(str(address), timeout=60)
    for command in (["pause"], ["close", "1,1", "1,2"], ["task", "submit", "kept", "0,5", "2,5"]):
        assert wardrop(*command, *at, own_process=True).returncode == 0
    operator.submit("dropped", "0,1", "0,2")
    assert "cancelled" in wardrop("task", "cancel", "dropped", *at).stdout
    eventually(lambda: len(operator.status().robots) == 2)
    status = wardrop("status", *at).stdout
    assert all(text in status for text in ("paused", "Closed: 1,1 to 1,2", "[red]a"))
    refused = wardrop("task", "submit", "kept", "0,5", "2,4", *at)
    assert (refused.returncode, refused.stderr) == (
        1,
        "wardrop: task 'kept' exists, with other content\n",
    )
    assert wardrop("reopen", "1,2", "1,1", *at).returncode == wardrop("resume", *at).returncode == 0
    eventually(lambda: operator.task("kept").state == "done")
    [done] = json.loads(wardrop("task", "list", "--state", "done", "--json", *at).stdout)
    assert (done["id"], operator.status().closures) == ("kept", [])


def test_a_robot_node_loads_no_numerical_library():
    heavy = "{'numba', 'networkx', 'matplotlib', 'numpy', 'scipy'}"
    code = f"import sys, wardrop.cli, sim.robots.node; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def joined_robot():
    robot = Robot("r")
    robot.reached(1)
    robot.hear(Welcome("r", robot.speak().nonce, "s", "wall", "", 1.0))
    robot.speak()
    return robot


def policy(seq, released, session="s", heard=1, table=b""):
    return Policy("r", session, seq, heard, 1.0, released, 9, None, table)


def test_a_robot_takes_no_policy_that_is_old_or_of_another_session():
    robot = joined_robot()
    assert robot.hear(policy(2, [1, 2, 3]))
    assert not robot.hear(policy(1, [1, 7]))
    assert not robot.hear(policy(3, [1, 7], session="earlier"))
    assert not robot.hear(Refusal("not_joined", "", "r", "earlier"))
    assert robot.released == [2, 3]


def test_a_robot_off_its_route_waits_until_the_planner_has_heard_of_it():
    robot = joined_robot()
    robot.hear(policy(1, [1, 2]))
    robot.reached(5)
    assert robot.released == []
    assert not robot.hear(policy(2, [1, 2, 5, 6]))
    assert robot.hear(policy(3, [5, 4], heard=robot.speak().seq))


def test_the_likeliest_route_starts_after_the_release():
    rows = [(0, 0, 1, 2, 1), (1, 0, 1, 2, 1), (1, 0, 2, 3, 0.7), (1, 0, 2, 8, 0.3), (2, 0, 3, 4, 1)]
    planned = policy(1, [0, 1, 2], table=b"".join(POLICY_ROW.pack(*row) for row in rows))
    assert planned.likeliest_route() == [3, 4]
    assert planned.choices(1, 2) == pytest.approx({3: 0.7, 8: 0.3})


@pytest.mark.parametrize(("steps", "route"), [(1, []), (4, [3, 4])])
def test_the_likeliest_route_has_a_move_that_is_likely_only_over_several_steps(steps, route):
    waiting = [(0, 2, 2, 0.6), (0, 2, 3, 0.4), (0, 3, 4, 1)]
    rows = [(time, *row) for time in range(steps) for row in waiting[: 3 if time else 2]]
    planned = policy(1, [1, 2], table=b"".join(POLICY_ROW.pack(*row) for row in rows))
    assert planned.likeliest_route() == route


@pytest.mark.slow
def test_a_stop_has_the_parameters_of_its_station_and_over_them_those_of_its_task(serve):
    def equip(dispatcher):
        station = {"pick": {"stationType": "rack", "height": 1.0}}
        dispatcher.warehouse.graph.nodes[0, 0]["actions"] = station

    address, robot = serve(prepare=equip), Robot("r")
    submit = "task", "submit", "box", "0,0", "0,1", "--planner", address
    given = "pick.height=0.5", "loadId=007", 'drop.side="2"', "drop.slowly=true"
    assert wardrop(*submit, *(f"--parameter={text}" for text in given)).returncode == 0
    with Link([robot], str(address)) as link:
        robot.reached(0)
        pick = eventually(lambda: link.exchange(0.05) and robot.stop)
        assert pick.parameters == {"stationType": "rack", "height": 0.5, "loadId": "007"}
    drop = Operator(str(address), timeout=60).task("box").parameters["drop"]
    assert drop == {"loadId": "007", "side": "2", "slowly": True}
    assert "with other content" in wardrop(*submit).stderr
    assert "must be KEY=VALUE" in wardrop(*submit, "--parameter", "height").stderr


def test_a_robot_that_does_not_know_where_it_is_can_say_why(serve):
    address, robot = serve(), Robot("r")
    operator = Operator(str(address), timeout=60)

    def described():
        link.exchange(0.05)
        return [(r.state, r.note, r.loaded, r.battery) for r in operator.status().robots]

    with Link([robot], str(address)) as link:
        robot.describe("no map" + "!" * 300, loaded=True, battery=0.5)
        eventually(lambda: described() == [("joining", "no map" + "!" * 250, True, 0.5)])
        assert "50%" in wardrop("status", "--planner", address).stdout
        robot.describe()
        robot.reached(0)
        eventually(lambda: described() == [("idle", "", False, None)])
    assert not any(operator.status().figures.refused.values())
    with pytest.raises(InputError, match="between 0 and 1"):
        robot.describe(battery=80)
