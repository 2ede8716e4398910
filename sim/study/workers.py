"""Measure runs in local processes or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from multiprocessing.connection import Connection

from msgs.errors import WardropError, require_extra
from sim.study.runs import Result, Run, measure

CONNECT_SECONDS = 15
LOOK_SECONDS = 1.0


@dataclass(frozen=True)
class Workers:
    """An executor, and how many runs it can work on at once, which on a cluster may change."""

    executor: Executor
    count: Callable[[], int]

    def measure(self, runs: Iterable[Run]) -> Iterator[tuple[Run, Result]]:
        """Results as they come. Few runs are sent ahead, since each carries its map."""
        unsent = iter(runs)
        sent: dict[Future[Result], Run] = {}
        try:
            while True:
                for run in islice(unsent, max(0, 2 * self.count() + 1 - len(sent))):
                    sent[self._submit(run)] = run
                if not sent:
                    return
                for future in wait(sent, LOOK_SECONDS, FIRST_COMPLETED).done:
                    yield sent.pop(future), future.result()
        except WardropError:
            raise
        except CancelledError:
            raise WardropError("the scheduler has dropped the runs; run again to resume") from None
        except Exception as error:
            cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(": ")
            raise WardropError(f"the workers failed ({cause}); run again to resume") from None

    def _submit(self, run: Run) -> Future[Result]:
        # A submission may start a process. On this thread Ctrl-C cannot cut that short, and the
        # process inherits the mask, so that it prints no traceback of its own.
        deaf = signal.SIG_BLOCK, [signal.SIGINT]
        with ThreadPoolExecutor(1, "submit", signal.pthread_sigmask, deaf) as thread:
            return thread.submit(self.executor.submit, measure, run).result()


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    """Processes that end with the block or with this process, however either ends."""
    # With no preloading, which would import from the user's working folder.
    context = multiprocessing.get_context("forkserver")
    lifeline, held_end = context.Pipe(duplex=False)
    with lifeline, ProcessPoolExecutor(count, context, _hold_on, (lifeline,)) as executor, held_end:
        yield Workers(executor, lambda: count)


def _hold_on(lifeline: Connection) -> None:
    def exit_when_let_go() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=exit_when_let_go, daemon=True).start()


@contextmanager
def cluster_workers(scheduler: str) -> Iterator[Workers]:
    """The workers of a Dask scheduler, which gives a dead worker's runs to the others."""
    require_extra("cluster", "distributed")
    from distributed import Client

    # It logs a traceback for a lost scheduler, which the user is told of in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WardropError(f"no Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield Workers(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
