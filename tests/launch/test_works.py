"""The bundled site with long lanes."""

import pytest

from msgs.ordering import SubmitTask
from sim.simulation import Simulation
from tests.control.sites import LITTLE_THOUGHT
from wardrop.launchfile.loading import load_launch


@pytest.mark.slow
def test_the_bundled_site_uses_its_lift_its_door_and_its_chargers():
    options = {"robots": 2, "packages.rate": 0, "battery.minutes": 10, "battery.charge_minutes": 1}
    simulation = Simulation(load_launch("works", options | LITTLE_THOUGHT).scenario)
    for pick in ("cold_store", "mezzanine"):
        simulation.ask(SubmitTask(pick, pick, "dock_1"))
    book, charging = simulation.dispatcher.book, simulation.dispatcher.work.charging
    assert simulation.run_seconds(900, lambda: book.counts["done"] == 2 and charging.charges)
    summary = simulation.summary()
    assert summary.lift_rides
    assert (summary.collisions, summary.breaches, summary.stranded) == (0, 0, 0)
