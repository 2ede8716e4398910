"""A bridge and its vehicles follow a map that is reloaded while they drive."""

import pytest

from tests.bridges.agv import Agv, Agv2
from tests.bridges.hall import Hall
from tests.bridges.test_vda5050_floors import RADIUS, STARTS, start

pytestmark = pytest.mark.slow


def test_vehicles_go_on_with_their_orders_and_reach_a_new_node(site):
    fleet = {"v20": Agv2(STARTS[0]), "v21": Agv(STARTS[1])}
    start(site, dict.fromkeys(fleet, ""))
    with Hall(site.port, fleet) as hall:
        site.until_ready(2)
        site.submit([*fleet] * 2)
        floor = site.folder / "crossing.map"
        floor.write_text(floor.read_text().replace(".@@...@@.", "..@...@@.", 1))
        site.operator.reload()
        site.operator.submit("new", "2,1", "6,1")
        site.until_done(5)
        kinds = [event.kind for event in site.operator.events()]
    assert "robot.out_of_service" not in kinds[kinds.index("map.reloaded") :]
    assert sum(len(agv.handled) for agv in fleet.values()) == 10
    assert not any(agv.rejected for agv in fleet.values())
    assert hall.closest >= 2 * RADIUS
