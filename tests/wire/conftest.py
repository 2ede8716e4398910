import itertools
import threading
from contextlib import ExitStack, contextmanager

import pytest

from msgs.sockets import Address
from planner.node.loop import PlannerNode
from tests.control.sites import grid, scenario

runs = itertools.count()


@contextmanager
def serving(keys=None, prepare=lambda dispatcher: None, warehouse=None, port=0, **settings):
    """A planner node on a thread. Yields its address."""
    stop, ready, found = threading.Event(), threading.Event(), []

    def serve():
        try:
            plan = scenario(
                warehouse or grid(3, 6), ["0,0"], **{"rate": 50.0, "silence": 30.0} | settings
            )
            dispatcher = plan.dispatcher(f"run{next(runs)}")
            prepare(dispatcher)
            with PlannerNode(dispatcher, Address("127.0.0.1", port), keys=keys) as node:
                found.append(node.address)
                ready.set()
                while not stop.is_set():
                    node.turn(0.05)
        finally:
            ready.set()

    thread = threading.Thread(target=serve)
    thread.start()
    ready.wait()
    try:
        yield found[0]
    finally:
        stop.set()
        thread.join()


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    return lambda **options: cleanup.enter_context(serving(**options))
