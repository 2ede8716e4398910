import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest

from msgs.sockets import Address
from planner.node.loop import PlannerNode
from tests.control.sites import grid, scenario
from tests.support import eventually, free_ports, is_free

runs = itertools.count()


@contextmanager
def serving(keys=None, prepare=lambda dispatcher: None, warehouse=None, port=None, **settings):
    """A planner node on a thread. Yields its address."""
    stop, ready = threading.Event(), threading.Event()
    address = Address("127.0.0.1", port or free_ports())

    def serve():
        try:
            plan = scenario(
                warehouse or grid(3, 6), ["0,0"], **{"rate": 50.0, "silence": 30.0} | settings
            )
            dispatcher = plan.dispatcher(f"run{next(runs)}")
            prepare(dispatcher)
            with PlannerNode(dispatcher, address, keys=keys) as node:
                ready.set()
                while not stop.is_set():
                    node.turn(0.05)
        finally:
            ready.set()

    with ThreadPoolExecutor() as pool:
        served = pool.submit(serve)
        ready.wait()
        try:
            yield address
        finally:
            stop.set()
            served.result()  # raises if the planner has crashed
    eventually(lambda: is_free(address.port) and is_free(address.port + 1))


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(cleanup):
    return lambda **options: cleanup.enter_context(serving(**options))
