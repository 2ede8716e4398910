"""The guided page, command by command, from the wheel and outside the checkout."""

import csv
import os
import re
import shlex
import subprocess
import sys
import zipfile
from contextlib import ExitStack, suppress
from itertools import dropwhile
from string import Template

import httpx
import pytest

from msgs import NoAnswerError, Operator
from tests.support import ROOT, WARDROP, eventually, free_ports, shared

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/guide.md").read_text(), re.M | re.S)
FROM_THE_MAP_ON = list(dropwhile(lambda block: "$MAP" not in block[1], BLOCKS))
LITTLE_THOUGHT = "\n[planner]\nrate = 2\nsweeps = 1\n"  # its skill is not on trial here


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = folder.glob("*.whl")
    zipfile.ZipFile(wheel).extractall(folder / "site")
    return folder / "site"


def answer(ask):
    with suppress(NoAnswerError, httpx.TransportError):
        return ask()
    return None


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.parametrize(
    ("site", "blocks", "need"),  # each need takes two robots
    [("ros/depot.yaml", BLOCKS, 50), ("nav2/warehouse_graph.geojson", FROM_THE_MAP_ON, 25)],
    ids=["occupancy map", "route graph"],
)
def test_every_command_works_and_the_fleet_size_holds(installed, tmp_path, site, blocks, need):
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
            if verb == "init":
                with (tmp_path / "site.toml").open("a") as file:
                    file.write(LITTLE_THOUGHT)
            if fleet := re.search(r"A fleet of (\d+) reaches", result.stdout):
                variables["ROBOTS"] = fleet[1]

    def output(part):
        [text] = (text for line, text in printed.items() if part in line)
        return text

    with ExitStack() as stack:
        for language, written in blocks:
            block = written.replace("127.0.0.1:7450", planner).replace("127.0.0.1:7470", view)
            block = block.replace("--need 50/h", f"--need {need}/h")
            if language == "csv":
                (tmp_path / "orders.csv").write_text(block)
            elif language == "python":
                start(sys.executable, "-c", block)
            for line in block.splitlines() if language == "sh" else ():
                type_in(line)
        eventually(lambda: operator.task("first").state == "done", 300)

    assert f"reaches {need} an hour" in output("sweep")
    assert int(re.search(r"\((\d+) an hour", output("$ROBOTS"))[1]) >= need
    assert re.search(r"Deliveries +2 ", output("--orders"))
    exported = csv.DictReader((tmp_path / "tasks.csv").read_text().splitlines())
    assert [row["id"] for row in exported] == ["first", "001", "002"]
    for picture in ("map.png", "site.png", "run.png", "out/sweep/throughput.png"):
        assert (tmp_path / picture).exists()
