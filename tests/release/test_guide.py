"""The guided page, command by command, from the wheel and outside the checkout."""

import csv
import os
import re
import shlex
import socket
import subprocess
import sys
import zipfile
from contextlib import ExitStack, suppress
from itertools import dropwhile
from string import Template

import httpx
import pytest

from msgs import NoAnswerError, Operator
from tests.support import ROOT, WARDROP, eventually, shared

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/guide.md").read_text(), re.M | re.S)
FROM_THE_MAP_ON = list(dropwhile(lambda block: "$MAP" not in block[1], BLOCKS))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = folder.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(folder / "site")
    return folder / "site"


def free_ports():
    """Three in a row: the planner's two, and the view's."""
    while True:
        with ExitStack() as stack, suppress(OSError, OverflowError):
            sockets = [stack.enter_context(socket.socket()) for _ in range(3)]
            sockets[0].bind(("127.0.0.1", 0))
            first = sockets[0].getsockname()[1]
            for offset in (1, 2):
                sockets[offset].bind(("127.0.0.1", first + offset))
            return first


def answer(ask):
    with suppress(NoAnswerError, httpx.TransportError):
        return ask()
    return None


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize(
    ("site", "blocks"),
    [("ros/depot.yaml", BLOCKS), ("nav2/warehouse_graph.geojson", FROM_THE_MAP_ON)],
    ids=["occupancy map", "route graph"],
)
def test_every_command_works_and_the_fleet_size_holds(installed, tmp_path, site, blocks):
    port, variables = free_ports(), {"MAP": str(shared(f"data/layouts/{site}"))}
    planner, view = f"127.0.0.1:{port}", f"127.0.0.1:{port + 2}"
    env = os.environ | {"PYTHONPATH": str(installed), "WARDROP_PLANNER": planner}
    operator, printed = Operator(planner, timeout=1), {}

    def start(*command):
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=env))
        stack.callback(process.terminate)

    def type_in(line):
        _, verb, *words = (Template(word).substitute(variables) for word in shlex.split(line))
        if verb == "planner":
            start(*WARDROP, verb, *words)
            eventually(lambda: answer(operator.status), 600)
        elif verb == "view":
            start(*WARDROP, verb, *words)
            eventually(lambda: answer(lambda: httpx.get(f"http://{view}", trust_env=False)))
        else:
            options = {"cwd": tmp_path, "env": env, "capture_output": True, "text": True}
            result = subprocess.run([*WARDROP, verb, *words], check=False, **options)
            assert result.returncode == 0, (line, result.stderr)
            printed[line] = result.stdout
            if fleet := re.search(r"A fleet of (\d+) reaches", result.stdout):
                variables["ROBOTS"] = fleet[1]

    def output(part):
        [text] = (text for line, text in printed.items() if part in line)
        return text

    with ExitStack() as stack:
        for language, written in blocks:
            block = written.replace("127.0.0.1:7450", planner).replace("127.0.0.1:7470", view)
            if language == "csv":
                (tmp_path / "orders.csv").write_text(block)
            elif language == "python":
                start(sys.executable, "-c", block)
            for line in block.splitlines() if language == "sh" else ():
                type_in(line)
        eventually(lambda: operator.task("first").state == "done", 300)

    need = int(re.search(r"reaches (\d+) an hour", output("sweep"))[1])
    assert int(re.search(r"\((\d+) an hour", output("$ROBOTS"))[1]) >= need
    assert re.search(r"Deliveries +2 ", output("--orders"))
    exported = csv.DictReader((tmp_path / "tasks.csv").read_text().splitlines())
    assert [row["id"] for row in exported] == ["first", "001", "002"]
    for picture in ("map.png", "site.png", "run.png", "out/sweep/throughput.png"):
        assert (tmp_path / picture).exists()
