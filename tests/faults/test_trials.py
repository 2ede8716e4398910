import os
import signal
import subprocess
import sys

import psutil
import pytest

from bench.faults.namespaces import namespaces
from bench.faults.script import CROSSDOCK, Trial
from bench.faults.trial import run_trial
from tests.support import ROOT, eventually, need, program

pytestmark = pytest.mark.slow

QUICK = {"moves": 800, "planner_kills": 2, "other_faults": 5, "crews": 3, "crew_size": 3}


@pytest.fixture(autouse=True)
def _linux():
    program("setpriv")


@pytest.fixture
def namespaces_of():
    program("ip"), program("nft")
    allowed = subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True)
    need(os.geteuid() == 0 and allowed.returncode == 0, "the right to make network namespaces")

    def listing(pid):
        names = subprocess.check_output(["ip", "netns", "list"], text=True).split()
        return [name for name in names if name.startswith(f"wardrop-{pid}-")]

    return listing


def test_a_lossy_network_freezes_and_kills_cost_no_collision_and_no_task():
    verdict = run_trial(Trial(**QUICK, map=CROSSDOCK))
    assert verdict.failures() == []
    assert verdict.moves >= 800
    assert verdict.delivered >= 20
    assert verdict.faults["kill planner"] == 2
    assert {"kill robots", "freeze robots", "freeze planner"} <= verdict.faults.keys()
    assert all(verdict.messages[harm] for harm in ("dropped", "delayed", "duplicated", "reordered"))


def test_nor_do_partitions_between_hosts_with_keys(namespaces_of):
    verdict = run_trial(Trial(**QUICK, map=CROSSDOCK, namespaces=True, longest_cut=5))
    assert verdict.failures() == []
    assert verdict.delivered >= 20
    assert verdict.faults["kill planner"] == 2
    assert {"kill robots", "cut robots", "cut planner"} <= verdict.faults.keys()
    assert namespaces_of(os.getpid()) == []


def test_a_cut_stops_packets_until_it_heals(namespaces_of):
    with namespaces(["here", "there"]) as network:

        def knock():
            code = (
                f"import socket; socket.create_connection(('{network.addresses['there']}', 9), 2)"
            )
            command = [*network.enter("here"), sys.executable, "-c", code]
            return subprocess.run(command, capture_output=True, text=True).stderr

        assert "ConnectionRefusedError" in knock()
        network.cut("there")
        assert "TimeoutError" in knock()
        network.heal("there")
        assert "ConnectionRefusedError" in knock()


def test_a_planner_that_loses_its_journal_is_found_out():
    verdict = run_trial(Trial(moves=300, planner_kills=1, other_faults=0, crews=2, forget=True))
    assert verdict.delivered < verdict.acknowledged
    assert any("tasks lost" in failure for failure in verdict.failures())


def test_an_interrupted_trial_leaves_no_process_and_no_namespace(namespaces_of):
    command = [sys.executable, "-m", "bench.faults", "--namespaces"]
    with psutil.Popen(command, cwd=ROOT) as bench:
        try:
            eventually(lambda: len(bench.children()) == 7)
            nodes, made = bench.children(), namespaces_of(bench.pid)
        finally:
            bench.send_signal(signal.SIGTERM)
    assert len(made) == 7
    assert namespaces_of(bench.pid) == []
    assert not any(node.is_running() for node in nodes)
