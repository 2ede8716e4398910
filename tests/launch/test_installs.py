"""The planner runs wherever it is installed."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, WARDROP, eventually, wardrop

ONE_STEP = """
import networkx as nx, planner
print(planner.Planner(nx.path_graph(3)).step([0], [2]))
"""


@pytest.fixture
def install(tmp_path):
    """Runs Python on a copy of the packages."""
    for package in ("msgs", "planner"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignored)

    def run(code, **variables):
        kept = {k: v for k, v in os.environ.items() if "CACHE" not in k}
        options = {"cwd": tmp_path, "env": kept | variables, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, "-c", code], check=False, **options)

    return run


@pytest.mark.slow
def test_the_planner_runs_with_no_writable_cache_and_without_numbas_private_switch(
    install, tmp_path
):
    """Both at once, since each means compiling. The lack of a cache is told of once."""
    # A file in the place of each folder stops root as well.
    for package in tmp_path.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    without = "from numba.core.cpu import CPUTargetOptions as O\n"
    without += "delattr(next(c for c in O.__mro__ if '_nrt' in vars(c)), '_nrt')\n"
    result = install(without + ONE_STEP, HOME=os.devnull, NUMBA_OPT="0")
    assert (result.returncode, result.stdout) == (0, "[1]\n"), result.stderr
    assert result.stderr.count("NUMBA_CACHE_DIR") == len(result.stderr.splitlines()) == 1


@pytest.mark.slow
def test_a_kernel_is_compiled_again_when_a_constant_beside_it_changes(install, tmp_path):
    (tmp_path / "part").mkdir()
    source = "from part.tuning import N\nfrom planner.compiled import kernel\n"
    (tmp_path / "part/use.py").write_text(source + "@kernel\ndef get():\n    return N\n")
    for value in ("1", "22"):
        (tmp_path / "part/tuning.py").write_text(f"N = {value}\n")
        assert install("from part.use import get; print(get())").stdout == f"{value}\n"


@pytest.mark.slow
def test_a_planner_for_real_robots_loads_nothing_of_the_simulator(tmp_path):
    command = [sys.executable, "-X", "importtime", *WARDROP[1:], "planner", "warehouse"]
    command += ["--listen", "127.0.0.1:0"]
    log = tmp_path / "log"
    with log.open("w") as stream, subprocess.Popen(command, cwd=tmp_path, stderr=stream) as node:
        eventually(lambda: "listens on" in log.read_text() or node.poll() is not None)
        node.terminate()
    imported = {line.split("|")[-1].strip() for line in log.read_text().splitlines()}
    assert "planner.node.loop" in imported
    assert "sim" not in imported


def test_the_command_knows_its_version_and_shows_no_type_for_a_flag():
    assert wardrop("--version", own_process=True).stdout.startswith("wardrop 0.")
    text = wardrop("launch", "--help").stdout
    assert "--json" in text
    assert "bool" not in text.lower()
