"""What many tests need: the public data, outside programs, and the command line."""

import gc
import io
import itertools
import json
import logging
import os
import runpy
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path

import pytest

from wardrop.cli import main

ROOT = Path(__file__).parent.parent
WARDROP = [sys.executable, "-m", "wardrop"]
# Below those that the system hands out, so nothing takes one between two starts of a server.
PORTS, PORTS_A_PROCESS = range(20_000, 32_000), 300
FLOOR = "import networkx, planner; floor = networkx.grid_2d_graph(3, 3); "
FIRST_PLANS = (
    FLOOR + "planner.Controller(floor).update(0.0, [(0, 0)], None, [[(2, 2)]])",
    FLOOR + "planner.Planner(floor).step([(0, 0)], [(2, 2)])",
)


def need(found, what):
    """Skip for a user who lacks something; in CI, fail."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


def shared(relative):
    path = ROOT.parent / "shared" / relative
    need(path.exists(), f"../shared/{relative}")
    return path


def released(commit, folder, *paths):
    """Fill a folder with the files of an earlier release, or some of them."""
    archive = subprocess.run(["git", "archive", commit, *paths], cwd=ROOT, capture_output=True)
    need(archive.returncode == 0, f"a clone with the commit {commit}")
    folder.mkdir()
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def program(name):
    return need(shutil.which(name), f"the program {name}")


def wardrop(*arguments, cwd=None, own_process=False, **options):
    """Run the command to its end: in this process, which spares it a second of imports, unless it
    is to have its own, or `options` for one are given. Give each command one test with its own.
    """
    command = [*WARDROP, *map(str, arguments)]
    if own_process or options:
        return subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        stack.enter_context(chdir(cwd or "."))
        streams = [stack.enter_context(_captured(name)) for name in ("stdout", "stderr")]
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        patch.setattr(logging.root, "handlers", [])
        patch.setattr(sys, "argv", command[2:])
        with pytest.raises(SystemExit) as ending:
            main()
        if isinstance(code := ending.value.code or 0, str):
            print(code, file=sys.stderr)
            code = 1
        for stream in streams:
            stream.seek(0)
        return subprocess.CompletedProcess(command, code, *(stream.read() for stream in streams))


@contextmanager
def _captured(name):
    """A file in the place of a standard stream, for child processes too."""
    number = {"stdout": 1, "stderr": 2}[name]
    with tempfile.TemporaryFile("a+", buffering=1) as file, pytest.MonkeyPatch.context() as patch:
        usual = os.dup(number)
        os.dup2(file.fileno(), number)
        patch.setattr(sys, name, file)
        try:
            yield file
        finally:
            os.dup2(usual, number)
            os.close(usual)


def refereed(referee, *arguments):
    """The figures of an outside judge. It raises at a breach of its rules."""
    script = str(shared(referee))
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as printed:
        patch.setattr(sys, "argv", [script, *map(str, arguments)])
        patch.setattr(sys, "path", [str(Path(script).parent), *sys.path])
        runpy.run_path(script, run_name="__main__")
    return json.loads(printed.getvalue())


def is_free(port):
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True
    return False


def _own_ports():
    """A process lays claim to a stretch of ports by holding the first of them for UDP."""
    with socket.socket(type=socket.SOCK_DGRAM) as claim:
        for first in PORTS[::PORTS_A_PROCESS]:
            with suppress(OSError):
                claim.bind(("127.0.0.1", first))
                yield from itertools.cycle(range(first, first + PORTS_A_PROCESS, 3))


_ports = _own_ports()


def free_ports():
    """The first of three in a row, such as a planner's two and a view's."""
    tried = itertools.islice(_ports, PORTS_A_PROCESS)
    return next(port for port in tried if all(map(is_free, range(port, port + 3))))


def eventually(condition, seconds=120):
    """The condition's value, as soon as it is true."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


# Not a resource warning: that comes whenever the collector finds what some other test left open.
no_warnings = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
