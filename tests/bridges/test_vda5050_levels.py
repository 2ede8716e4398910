"""Vehicles that ride lifts, whose `mapId` is their level."""

from msgs.device import DeviceSession
from sim.world.building import Building
from sim.world.messages import Furnish, Operate
from tests.bridges.agv import Agv, Bridged
from tests.bridges.rig import Rig
from tests.control.buildings import tower


class RidingAgv(Agv):
    """It is on the map of the last node that it reached."""

    level = None

    def _has_reached(self, node):
        if reached := super()._has_reached(node):
            self.level = node["nodePosition"]["mapId"]
        return reached

    def says(self, now):
        for topic, message in super().says(now):
            if "agvPosition" in message:
                message["agvPosition"]["mapId"] = self.level
            yield topic, message


def on_level(rig, name, start):
    bridged = Bridged(rig, name, start, RidingAgv)
    bridged.agv.level = start[0]
    return bridged


def test_vehicles_over_each_other_join_on_their_levels_and_change_them_with_the_lift(validate):
    rig = Rig(robots=2, warehouse=tower())
    building = Building(Furnish.of(rig.dispatcher.floor))
    lifts = {name: DeviceSession(name, "nonce") for name in ("west", "east")}
    up, down = on_level(rig, "up", "A1,1"), on_level(rig, "down", "B1,1")
    rig.submit("up", "A0,1", "B1,3", robot="up")
    rig.submit("down", "B0,4", "A1,2", robot="down")
    while {rig.task("up").state, rig.task("down").state} != {"done"}:
        assert rig.now < 200
        levels = up.agv.level, down.agv.level
        rig.tick()
        for name, lift in lifts.items():
            seen = building.operate(Operate.following(name, lift.request), rig.now)
            lift.hear(rig.ask(lift.speak(seen.open, seen.level, seen.mode)))
        for one, level in zip((up, down), levels, strict=True):
            if one.agv.level != level:
                cabin = building.machines["west" if one.agv.spot.real < 0 else "east"]
                assert (cabin.is_open, cabin.level) == (True, one.agv.level)
    assert (rig.status("up").level, rig.status("down").level) == ("B", "A")
    assert up.agv.rejected == down.agv.rejected == []
    for topic, message in up.agv.inbox:
        validate(topic, message)


def test_a_vehicle_on_a_map_that_is_no_level_says_so():
    rig = Rig(warehouse=tower())
    on_level(rig, "a", "A1,1").agv.level = "cellar"
    rig.run(5)
    assert "'cellar', which is none of the floor's levels" in rig.status("a").note
