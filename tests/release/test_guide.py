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
from tests.support import ROOT, WARDROP, eventually, free_ports, shared, wardrop

BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/guide.md").read_text(), re.M | re.S)
FROM_THE_MAP_ON = list(dropwhile(lambda block: "$MAP" not in block[1], BLOCKS))
LITTLE_THOUGHT = "planner = { rate = 2, sweeps = 1 }\n"  # its skill is not on trial here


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
    "graph", [None, "nav2/depot_graph.geojson"], ids=["occupancy map", "route graph"]
)
def test_every_command_works_and_the_fleet_size_holds(installed, tmp_path, graph):
    """The route graph keeps the stations that were chosen for it, and simulates in this process."""
    site = shared(f"data/layouts/{graph}") if graph else ROOT / "examples/hall.yaml"
    port, file = free_ports(), tmp_path / "site.toml"
    planner, view = f"127.0.0.1:{port}", f"127.0.0.1:{port + 2}"
    env = os.environ | {"PYTHONPATH": str(installed), "WARDROP_PLANNER": planner}
    operator, printed = Operator(planner, timeout=1), {}

    def start(*command):
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=env))
        stack.callback(process.terminate)

    def type_in(line):
        _, verb, *words = (Template(word).substitute(MAP=site) for word in shlex.split(line))
        if verb == "planner":
            start(*WARDROP, verb, *words)
            eventually(lambda: answer(operator.status), 600)
        elif verb == "view":
            start(*WARDROP, verb, *words)
            eventually(lambda: answer(lambda: httpx.get(f"http://{view}", trust_env=False)))
        else:
            by_wheel = not graph or verb in ("task", "status")
            result = wardrop(verb, *words, cwd=tmp_path, **{"env": env} if by_wheel else {})
            assert result.returncode == 0, (line, result.stderr)
            printed[line] = result.stdout
            if verb == "init":
                edit(r"\A", LITTLE_THOUGHT)
            elif verb == "sweep":
                fleet = re.search(r"The smallest fleet .*", result.stdout)[0]
                for count, name in re.findall(r"(\d+) \N{MULTIPLICATION SIGN} (\w+)", fleet):
                    edit(rf"(?<={name}]\nrobots = )1", count)

    def edit(pattern, new):
        text, count = re.subn(pattern, new, file.read_text(), count=1, flags=re.M | re.S)
        assert count, pattern
        file.write_text(text)

    def output(part):
        [text] = (text for line, text in printed.items() if part in line)
        return text

    with ExitStack() as stack:
        for language, written in FROM_THE_MAP_ON if graph else BLOCKS:
            block = written.replace("127.0.0.1:7450", planner).replace("127.0.0.1:7470", view)
            if block.startswith("[places]") and not graph:
                edit(r"^\[places].*", block)
            elif block.startswith("[vehicles"):
                edit(r"^robots = .*?\n(.*)", rf"\1\n{block}")
            elif language == "csv":
                (tmp_path / "orders.csv").write_text(block)
            elif language == "python":
                start(sys.executable, "-c", block)
                # Its shape is new, and the planner answers nobody while it measures that.
                eventually(lambda: (status := answer(operator.status)) and status.step)
            for line in block.splitlines() if language == "sh" else ():
                type_in(line)
        eventually(lambda: operator.task("first").state == "done", 300)

    assert "With one cart fewer, the flow 'totes' " in output("sweep")
    assert re.search(r"^totes +\d\d+ +\d+ +0 ", output("--seed 9"), re.M), "some are late"
    assert re.search(r"Deliveries +2 ", output("--orders"))
    exported = csv.DictReader((tmp_path / "tasks.csv").read_text().splitlines())
    assert [row["id"] for row in exported] == ["first", "001", "002"]
    for picture in ("map.png", "site.png", "run.png", "out/sweep/study.html"):
        assert (tmp_path / picture).exists()
