"""Start a command in a process of its own, without the seconds that its imports would take.

The process is forked from a server that has loaded the libraries and the kernels, and no more.
What tests the start itself, such as the guide and the fault trials, uses `subprocess`.
"""

import multiprocessing
import multiprocessing.forkserver
import os
import signal
import subprocess
import sys
from contextlib import chdir

from tests.support import ROOT, WARDROP
from wardrop.cli import main


def start_server():
    """It loads in the background. A sweep in this process forks its workers from it too."""
    multiprocessing.set_forkserver_preload(["tests.preloaded"])
    with chdir(ROOT):
        multiprocessing.forkserver.ensure_running()


def start(command, out, errors=None, *, cwd=None, env=None):
    """Any command, which adds its output to these files. Returns a `Popen`, or the like."""
    command, errors = [*map(str, command)], errors or out
    with out.open("a") as stdout, errors.open("a") as stderr:
        if command[: len(WARDROP)] != WARDROP or "PYTHONPROFILEIMPORTTIME" in (env or {}):
            streams = {"stdin": subprocess.DEVNULL, "stdout": stdout, "stderr": stderr}
            return subprocess.Popen(command, cwd=cwd, env=env, **streams)
    start_server()
    process = Forked(target=_run, args=(command, out, errors, cwd, dict(env or os.environ)))
    process.start()
    return process


class Forked(multiprocessing.get_context("forkserver").Process):
    def poll(self):
        return self.exitcode

    def wait(self, timeout=None):
        self.join(timeout)
        assert self.exitcode is not None, "it did not end"
        return self.exitcode

    def send_signal(self, number):
        os.kill(self.pid, number)


def _run(command, out, errors, cwd, env):
    for number, path in ((1, out), (2, errors)):
        with path.open("a") as file:
            os.dup2(file.fileno(), number)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd or ".")
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    sys.argv = command[2:]
    main()
