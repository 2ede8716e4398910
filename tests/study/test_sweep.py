import csv
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client
from typer.testing import CliRunner

from msgs.errors import WardropError
from sim.study import workers
from tests.support import ROOT, WARDROP, eventually
from wardrop.cli import app

STUDY = ["--robots", "2,6", "--vary", "planner.horizon=2,4", "--delay", "0.1", "--seeds", "3"]
RUNS = 12


def sweep(*arguments):
    return CliRunner().invoke(app, ["sweep", *map(str, arguments)], catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def tables(folder):
    return [(folder / name).read_text() for name in ("runs.csv", "summary.csv")]


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def running(*command, **options):
    with psutil.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def site(write_site, tmp_path_factory):
    return write_site(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def local(site):
    """The folder of the study, run undisturbed in one local process."""
    assert sweep(site, *STUDY, "--jobs", 1, "--out", site.parent / "local").exit_code == 0
    return site.parent / "local"


@pytest.mark.slow
def test_a_sweep_sizes_a_fleet(site, local):
    summary = rows(local / "summary.csv")
    assert len(rows(local / "runs.csv")) == RUNS
    assert [(row["robots"], row["planner.horizon"], row["seeds"]) for row in summary] == [
        (robots, horizon, "3") for robots in "26" for horizon in "24"
    ]
    small, large = (float(row["deliveries_per_step"]) for row in summary[1::2])
    assert 0 < 1.5 * small < large < float(summary[3]["free_flow_limit"])
    assert (local / "throughput.png").stat().st_size > 10_000

    again = sweep(site, *STUDY, "--out", local, "--need", 1.01 * small)
    assert f"Found {RUNS} of {RUNS} runs" in again.output
    assert "Finished" not in again.output
    assert "With planner.horizon 4, a fleet of 6 reaches" in again.output


@pytest.mark.slow
def test_a_sweep_in_simulated_time_counts_by_the_hour(site, tmp_path):
    study = "--robots", "1,3", "--clock", "sim", "--seconds", 90, "--seeds", 1, "--jobs", 1
    output = sweep(site, *study, "--vary", "speed=2", "--out", tmp_path).output
    runs = rows(tmp_path / "runs.csv")
    assert [(row["steps"], row["seconds"]) for row in runs] == [("180.0", "90.0")] * 2
    for run, point in zip(runs, rows(tmp_path / "summary.csv"), strict=True):
        assert float(run["deliveries_per_hour"]) == 40 * int(run["deliveries"]) > 0
        assert point["deliveries_per_hour"] == run["deliveries_per_hour"]
        assert f" {40 * int(run['deliveries'])} " in output


@pytest.mark.slow
def test_the_first_releases_sweep_resumes_and_grows(site, tmp_path):
    sample = ROOT / "tests/formats/sweep-1-clocks.csv"
    (tmp_path / "runs.csv").write_bytes(sample.read_bytes())
    study = "--delay", 0.1, "--vary", "clock=lockstep,wall", "--vary", "packages.handling=1"
    study += "--seeds", 1, "--jobs", 1, "--out", tmp_path
    for found in (4, 6):
        output = sweep(site, "--robots", "2,4,5", *study).output
        assert f"Found {found} of 6 runs" in output
        assert "In 2 of the runs robots neither accelerated nor turned" in output
        kept = zip(rows(sample), rows(tmp_path / "runs.csv")[:4], strict=True)
        assert all(old.items() <= new.items() for old, new in kept)


@pytest.mark.slow
def test_workers_take_no_package_from_the_working_folder(site, tmp_path):
    (tmp_path / "sim").mkdir()
    (tmp_path / "sim/__init__.py").write_text("raise SystemExit('a package of the user')")
    script = Path(sys.executable).with_name("wardrop")
    command = [script, "sweep", site, "--robots", "2", "--seeds", "1", "--jobs", "1"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_process_and_resumes(site, local, tmp_path):
    command = *WARDROP, "sweep", site, *STUDY, "--jobs", 1, "--out", tmp_path
    with running(*command, stderr=subprocess.PIPE, text=True) as first:
        next(line for line in first.stderr if line.startswith("Finished"))
        first.suspend()
        children = first.children(recursive=True)
        first.kill()
        eventually(lambda: all(map(is_gone, children)))
    kept = len(rows(tmp_path / "runs.csv"))
    assert children
    assert 0 < kept < RUNS
    output = sweep(site, *STUDY, "--jobs", 2, "--out", tmp_path).output
    assert output.count("Finished") == RUNS - kept
    assert tables(tmp_path) == tables(local)


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["ctrl-c", "a worker dies"])
def test_a_stopped_sweep_says_why_and_leaves_no_process(site, tmp_path, stop):
    endless = "--robots", 2, "--steps", 10**9, "--jobs", 2, "--out", tmp_path
    with running(*WARDROP, "sweep", site, *endless, stderr=subprocess.PIPE, text=True) as process:

        def both_workers():
            found = [worker for child in process.children() for worker in child.children()]
            return len(found) == 2 and found

        worker, _ = eventually(both_workers)
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT) if stop == "ctrl-c" else worker.kill()
        errors = process.communicate()[1]
    assert process.returncode != 0
    assert ("stopped by SIGINT" if stop == "ctrl-c" else "run again to resume") in errors
    assert "Traceback" not in errors
    eventually(lambda: all(map(is_gone, children)))


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_results(site, local, tmp_path):
    dask = sys.executable, "-m", "dask"
    on_loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    joining = "--scheduler-file", tmp_path / "scheduler.json", *on_loopback
    with ExitStack() as stack:

        def start(*command, cwd=tmp_path):
            return stack.enter_context(running(*command, cwd=cwd))

        start(*dask, "scheduler", "--port", 0, *joining)
        victim, _ = (
            start(*dask, "worker", "--name", name, "--no-nanny", "--nthreads", 1, *joining)
            for name in ("victim", "survivor")
        )
        client = stack.enter_context(
            Client(scheduler_file=tmp_path / "scheduler.json", timeout=120)
        )
        client.wait_for_workers(2)
        known = client.scheduler_info()["workers"]
        address = next(address for address in known if known[address]["name"] == "victim")

        # The launch file's path is relative, so it means nothing where the workers are.
        options = "--scheduler", client.scheduler.address, "--out", tmp_path / "out"
        study = start(*WARDROP, "sweep", site.name, *STUDY, *options, cwd=site.parent)
        eventually(lambda: client.processing()[address])
        victim.suspend()  # so that it surely dies with runs in hand, once others are done
        eventually(lambda: rows(tmp_path / "out/runs.csv"))
        assert client.processing()[address]
        victim.kill()
        assert study.wait() == 0
    assert tables(tmp_path / "out") == tables(local)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--robots 2,lots", "robots: expected int"),
        ("--robots 2,,3", "is not KEY=V,V"),
        ("--robots 2,500", "has room for 40, not 500"),
        ("--robots 0", "no robots"),
        ("--robots 2 --delay NaN", "delay: expected float"),
        ("--robots 2 --vary robots=3", "given twice"),
        ("--robots 2 --clock sim --vary clock=wall", "given twice"),
        ("--robots 2 --steps 5 --seconds 5", "steps or seconds, not both"),
        ("--robots 2 --vary seed=1,2", "--seeds"),
        ("--robots 2 --vary steps.x=1", "is not KEY=V,V"),
        ("--robots 2 --vary planner=1 --vary planner.horizon=2", "planner"),
        ("--robots 2 --vary planner.horison=2", "did you mean 'horizon'"),
        ("--robots 2 --vary packages.rate=0", "no packages"),
        ("--robots 1,2 --seeds 5001", "10002 runs"),
        ("--robots 2 --need nan", "option need"),
        ("--robots 2 --jobs 2 --scheduler 127.0.0.1:1", "option jobs"),
    ],
)
def test_bad_options_are_refused_before_any_run(site, tmp_path, arguments, message):
    with pytest.raises(WardropError, match=message):
        sweep(site, *arguments.split(), "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_missing_scheduler_is_named(site, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(WardropError, match=f"no Dask scheduler at {address}"):
            sweep(site, "--robots", 2, "--scheduler", address, "--out", tmp_path)
