"""The job of a whole run in simulated time, which operators and the view can reach."""

import math
import time
from contextlib import ExitStack, closing

from msgs.errors import InputError
from msgs.fields import Message
from planner.journal import Journal
from sim.scenario import Scenario
from sim.server import Server
from sim.simulation import RUN, Simulation
from wardrop.launcher.planning import PROGRESS_SECONDS, Progress, plan_recorder
from wardrop.launcher.processes import Parent
from wardrop.launcher.service import Service

STRIDE_SECONDS = 0.2  # of simulated time, between two statuses


def simulation_job(parent: Parent, scenario: Scenario, service: Service) -> None:
    """Tells its `Address` and `Progress`, and at the end its `Status`, `Account` and `Tally`."""
    with ExitStack() as stack:
        server = stack.enter_context(closing(Server(service.address, service.keys)))
        if recorder := plan_recorder(service, scenario, RUN, simulated_time=True):
            stack.enter_context(recorder)

        def tap(message: Message, now: float) -> None:
            server.publish(message)
            if recorder:
                recorder(message, now)

        readers = [recorder.note_event] if recorder else []
        simulation = Simulation(scenario, stack.enter_context(closing(Journal())), tap, readers)
        if simulation.dispatcher.next_round() == math.inf:
            wanted = scenario.settings.wait_for
            raise InputError(f"planner.wait_for: fewer than {wanted} robots are on the floor")
        parent.tell(server.address)
        stride = STRIDE_SECONDS / simulation.dispatcher.step_seconds
        last_step, pace = scenario.steps or math.inf, scenario.settings.pace
        due = next_progress = time.monotonic()
        while (left := last_step - simulation.step) > 1e-6 and not parent.asks_to_stop.is_set():
            simulation.wants_traffic = bool(recorder) or server.is_watched
            simulation.run(min(stride, left))
            if recorder or server.wants_status():
                tap(simulation.status(), simulation.now)
            due = max(due + stride * pace, time.monotonic())
            server.serve(simulation, due)
            if time.monotonic() >= next_progress:
                parent.tell(Progress(simulation.step, simulation.dispatcher.book.counts["done"]))
                next_progress = time.monotonic() + PROGRESS_SECONDS
    parent.tell(simulation.status())
    parent.tell(simulation.account())
    parent.tell(simulation.world.tally())
