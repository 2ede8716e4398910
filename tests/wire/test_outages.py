"""A planner that is away or frozen, a connection that is half open, and a disk that is full."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import zmq

from msgs import Link, NoAnswerError, Operator, Robot
from msgs.codec import decode_request
from msgs.driving import Welcome
from msgs.sockets import bind, new_socket, waiting_frames
from tests.support import ROOT, WARDROP, eventually, need, program
from tests.wire.conftest import serving

ROUNDS = 1200  # the heartbeats of ten minutes


@pytest.fixture
def orphans(cleanup):
    """A link of robots that have joined a planner which is gone, and that planner's address."""
    robots = [Robot(f"r{number}") for number in range(200)]
    with serving() as address:
        link = cleanup.enter_context(Link(robots, str(address)))
    for robot in robots:
        robot.reached(0)
        robot.moved(0, 0)
        robot.hear(Welcome(robot.name, robot.speak().nonce, "session", "wall", "", 0.5))

    def report_often():
        for number in range(ROUNDS):
            for robot in robots:
                robot.moved(number, 0)
            link.exchange(0)

    return link, report_often, address


def read_until_current(link, planner):
    """The bytes that arrive before the robots' last position does."""
    size = 0

    def current():
        nonlocal size
        link.exchange(0)
        for _sender in waiting_frames(planner):
            payload = planner.recv()
            if decode_request(payload).reports[0].position.x == ROUNDS - 1:
                return True
            size += len(payload)
        return False

    eventually(current)
    return size


def test_nothing_is_queued_for_a_planner_that_is_down(orphans, cleanup):
    link, report_often, address = orphans
    report_often()
    planner = cleanup.enter_context(new_socket(zmq.ROUTER))
    bind(planner, address.requests)
    assert read_until_current(link, planner) == 0


def test_little_is_queued_for_a_planner_that_does_not_read(orphans, cleanup):
    link, report_often, address = orphans
    planner = cleanup.enter_context(new_socket(zmq.ROUTER))
    planner.rcvhwm, planner.rcvbuf = 1, 2**16
    bind(planner, address.requests)
    eventually(lambda: link.exchange(0) or planner.poll(0))
    report_often()
    assert 0 < read_until_current(link, planner) < 2**20  # of 20 MB


def unshare(*kinds):
    command = [program("unshare"), *kinds]
    allowed = os.geteuid() == 0 and not subprocess.run([*command, "true"], check=False).returncode
    need(allowed, "the right to make namespaces")
    return command


@pytest.mark.slow
def test_a_robot_goes_on_after_its_connections_were_left_half_open():
    program("ip"), program("nft")
    command = [*unshare("--net"), sys.executable, "-m", "tests.wire.roaming"]
    assert subprocess.check_output(command, cwd=ROOT, text=True).startswith("2 stops")


@pytest.mark.slow
def test_a_full_disk_stops_the_planner_with_one_line_and_loses_nothing(tmp_path, cleanup):
    mount = f"mount -t tmpfs -o size=2m none {tmp_path} && echo mounted && exec cat"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    holder = subprocess.Popen([*unshare("--mount"), "sh", "-c", mount], **pipes)
    assert cleanup.enter_context(holder).stdout.readline() == "mounted\n"
    ballast = Path(f"/proc/{holder.pid}/root{tmp_path}/ballast")
    ballast.write_bytes(bytes(2**20 + 2**19))

    def start_planner():
        command = [program("nsenter"), "--mount", "--target", str(holder.pid), *WARDROP, "planner"]
        command += [ROOT / "examples" / "crossing.map", "--listen", "127.0.0.1:0"]
        command += ["--journal", tmp_path / "journal"]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        planner = subprocess.Popen(command, stderr=subprocess.STDOUT, env=environment, **pipes)
        cleanup.enter_context(planner)
        cleanup.callback(planner.kill)
        lines = (re.search(r"listens on (\S+)\.", line) for line in planner.stdout)
        return planner, Operator(next(filter(None, lines))[1], timeout=2)

    planner, operator = start_planner()
    output = cleanup.enter_context(ThreadPoolExecutor()).submit(planner.stdout.readlines)
    cleanup.callback(planner.kill)
    acknowledged = set()
    while planner.poll() is None:
        try:
            acknowledged.add(operator.submit(f"t{len(acknowledged)}", "0,1", "6,7").id)
        except NoAnswerError:
            continue
    [line] = [line for line in output.result() if not re.search(r" (task|planner)\.\w+", line)]
    assert planner.returncode == 1
    assert line.startswith(f"wardrop: {tmp_path}/journal: the disk is full")

    ballast.unlink()
    _, operator = start_planner()
    assert {task.id for task in operator.tasks(limit=10_000)} == acknowledged != set()
