"""Child processes that report to their parent and never outlive it.

A child reads its job from standard input, and stops when that closes, as it does if the parent
is killed. It writes its events to standard output. Both are pickles, between our own processes.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any, Self

from msgs.errors import WardropError
from wardrop import startup

GRACE_SECONDS = 5.0


@dataclass(frozen=True)
class Parent:
    """What a job has of the process that started it."""

    tell: Callable[[object], None]
    asks_to_stop: threading.Event


@dataclass(frozen=True)
class Job:
    """A function of a `Parent` and some arguments. A graceful one gets time to wind up."""

    name: str
    function: Callable[..., object]
    arguments: tuple[Any, ...] = ()
    graceful: bool = False


class Processes:
    """Started in order and stopped in reverse."""

    def __init__(self) -> None:
        self._children: list[tuple[Job, subprocess.Popen[bytes]]] = []
        self._events: queue.SimpleQueue[object] = queue.SimpleQueue()

    def start(self, job: Job) -> None:
        child = spawn(job.name)
        self._children.append((job, child))
        threading.Thread(target=self._attend, args=(job, child), daemon=True).start()

    def next_event(self, timeout: float | None = None) -> object:
        """What a child has told, or None after `timeout`. Raises if one has failed or died."""
        try:
            event = self._events.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(event, WardropError):
            raise event
        return event

    def ask_to_stop(self, name: str) -> None:
        for job, child in self._children:
            if job.name == name:
                _close(child.stdin)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            for job, child in reversed(self._children):
                if job.graceful:
                    _close(child.stdin)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        child.wait(GRACE_SECONDS)
                child.kill()
        finally:
            for _job, child in self._children:
                child.kill()
                child.wait()
                _close(child.stdin)

    def _attend(self, job: Job, child: "subprocess.Popen[bytes]") -> None:
        with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            if child.stdin and child.stdout:
                pickle.dump(job, child.stdin)
                child.stdin.flush()
                with child.stdout:
                    while True:
                        self._events.put(pickle.load(child.stdout))
        if code := child.wait():
            how = (
                f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}"
            )
            self._events.put(WardropError(f"the {job.name} node {how}"))


def spawn(name: str) -> "subprocess.Popen[bytes]":
    """In a session of its own, so that Ctrl-C reaches the parent alone."""
    code = f"import {__name__} as child; child.run_job()"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", code, f"wardrop {name}"],  # the name is for `ps` to show
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,
    )


def _close(stream: IO[bytes] | None) -> None:
    with contextlib.suppress(OSError):
        if stream:
            stream.close()


def run_job() -> None:
    """A child's main."""
    events = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can garble the events
    startup.begin()
    try:
        job: Job = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return

    def tell(event: object) -> None:
        with contextlib.suppress(BrokenPipeError):
            pickle.dump(event, events)
            events.flush()

    def stop_with_parent() -> None:
        os.read(0, 1)
        parent.asks_to_stop.set()
        time.sleep(GRACE_SECONDS if job.graceful else 0)
        os._exit(0)

    parent = Parent(tell, threading.Event())
    threading.Thread(target=stop_with_parent, daemon=True).start()
    try:
        job.function(parent, *job.arguments)
    except WardropError as error:
        tell(error)
    _close(events)
