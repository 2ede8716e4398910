"""Start a command in a process of its own, without the seconds that its imports would take.

The process is forked from a server that has loaded the libraries and the kernels, and no more.
So are the nodes that it launches. What tests the start itself, such as the guide and the fault
trials, uses `subprocess`.
"""

import atexit
import multiprocessing
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from contextlib import chdir, suppress
from pathlib import Path

from tests.support import ROOT, WARDROP
from wardrop.cli import main
from wardrop.launcher import processes

_server = None  # a socket to it, which each forked process is given too


def server():
    """It loads in the background. A sweep in this process forks its workers from the same load."""
    global _server
    if not _server:
        _server, far_end = socket.socketpair(type=socket.SOCK_SEQPACKET)
        multiprocessing.set_forkserver_preload(["tests.preloaded"])
        process = multiprocessing.get_context("forkserver").Process(target=_serve, args=[far_end])
        with chdir(ROOT), far_end:
            process.start()
        atexit.register(process.kill)
    return _server


def start(command, out, errors=None, *, cwd=None, env=None):
    """Any command, which adds its output to these files. Returns a `Popen`, or the like."""
    command, errors = [*map(str, command)], errors or out
    with Path(os.devnull).open() as stdin, out.open("a") as stdout, errors.open("a") as stderr:
        if command[: len(WARDROP)] != WARDROP or "PYTHONPROFILEIMPORTTIME" in (env or {}):
            streams = {"stdin": stdin, "stdout": stdout, "stderr": stderr}
            return subprocess.Popen(command, cwd=cwd, env=env, **streams)
        return Forked(main, command[2:], [s.fileno() for s in (stdin, stdout, stderr)], cwd, env)


def spawn(name):
    """In the place of the launcher's own."""
    (stdin, to_child), (from_child, stdout) = os.pipe(), os.pipe()
    child = Forked(processes.run_job, [name], [stdin, stdout, 2])
    os.close(stdin), os.close(stdout)
    child.stdin, child.stdout = os.fdopen(to_child, "wb"), os.fdopen(from_child, "rb")
    return child


class Forked:
    def __init__(self, function, arguments, streams, cwd=None, env=None):
        order = function, arguments, sys.path, Path(cwd or ".").absolute(), dict(env or os.environ)
        heard, told = os.pipe()
        socket.send_fds(server(), [pickle.dumps(order)], [*streams, server().fileno(), told])
        os.close(told)
        news = os.fdopen(heard)
        self.pid, self.returncode = int(news.readline()), None
        self._listener = threading.Thread(target=self._await_end, args=[news], daemon=True)
        self._listener.start()

    def _await_end(self, news):
        with news:
            self.returncode = int(news.readline())

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._listener.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("wardrop", timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def terminate(self):
        self.send_signal(signal.SIGTERM)


def _serve(orders):
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while (message := socket.recv_fds(orders, 2**18, 5))[0]:
        order, files = message[:2]
        if not os.fork():
            orders.close()
            return _fork_and_tell(pickle.loads(order), *files)
        for file in files:
            os.close(file)
    return None


def _fork_and_tell(order, *files):
    """Only a parent learns how a process ended, so each has one that passes it on."""
    *given, told = files
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    if not (pid := os.fork()):
        os.close(told)
        return _run(*order, *given)
    for file in given:
        os.close(file)
    with suppress(BrokenPipeError):
        os.write(told, b"%d\n" % pid)
        os.write(told, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
    return None


def _run(function, arguments, path, cwd, env, *files):
    global _server
    *streams, to_server = files
    _server, processes.spawn = socket.socket(fileno=to_server), spawn
    for number, file in enumerate(streams):
        os.dup2(file, number)
        os.close(file)
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    sys.argv, sys.path, sys.stdin = arguments, path, os.fdopen(0, closefd=False)
    function()
