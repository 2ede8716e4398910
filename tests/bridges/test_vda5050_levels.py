"""Vehicles that ride lifts, whose `mapId` is their level."""

import pytest

from msgs.device import DeviceSession
from sim.world.building import Building
from sim.world.messages import Furnish, Operate
from tests.bridges.agv import Agv, Agv3, Bridged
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


class Told(RidingAgv):
    """Changes its map only when it is told its place, and takes no order on another."""

    word, scope = "initPosition", "INSTANT"

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.maps = {"A": "ENABLED", "B": "DISABLED"}
        listed = [{"actionType": self.word, "actionScopes": [self.scope]}]
        self.sheet = {"protocolFeatures": {"agvActions": listed}} if self.scope == "NODE" else {}
        self.refuses = lambda order: (
            {n["nodePosition"]["mapId"] for n in order["nodes"]} != {self.level}
        )

    def state(self):
        maps = [{"mapId": m, "mapVersion": "7", "mapStatus": s} for m, s in self.maps.items()]
        return super().state() | {"maps": maps}

    def _do_at_once(self, kind):
        if kind == "enableMap" and self.parameters["mapVersion"] == "7":
            self.maps[self.parameters["mapId"]] = "ENABLED"
        elif kind == self.word and self.scope == "INSTANT":
            self._place(self.parameters)
        else:
            return super()._do_at_once(kind)
        return "FINISHED"

    def _work(self):
        if self.running["actionType"] != self.word:
            super()._work()
            return
        self._place({p["key"]: p["value"] for p in self.running["actionParameters"]})
        self.actions[self.running["actionId"]], self.running = "FINISHED", None

    def _place(self, told):
        assert self.maps[told["mapId"]] == "ENABLED"
        assert (complex(told["x"], told["y"]), told["theta"]) == pytest.approx(
            (self.spot, self.theta)
        )
        self.level, self.last, self.overrides = told["mapId"], (told["lastNodeId"], 0), {}


class ToldOnNode(Told):
    scope = "NODE"


class Told3(Told, Agv3):
    word = "initializePosition"

    def says(self, now):
        for topic, message in super().says(now):
            if "mobileRobotPosition" in message:
                message["mobileRobotPosition"]["mapId"] = self.level
            yield topic, message


def lifts_of(rig):
    """The building, and a function that lets its lifts speak."""
    building = Building(Furnish.of(rig.dispatcher.floor))
    lifts = {name: DeviceSession(name, "nonce") for name in ("west", "east")}

    def operate():
        for name, lift in lifts.items():
            seen = building.operate(Operate.following(name, lift.request), rig.now)
            lift.hear(rig.ask(lift.speak(seen.open, seen.level, seen.mode)))

    return building, operate


@pytest.mark.parametrize(
    ("kind", "loses_place"), [(Told, False), (Told, True), (ToldOnNode, False), (Told3, False)]
)
def test_after_a_ride_a_vehicle_is_told_its_new_map_and_place(kind, loses_place, validate):
    rig = Rig(warehouse=tower())
    _, operate = lifts_of(rig)
    one = Bridged(rig, "a", "A1,1", kind, version=kind.version[:3])
    one.agv.level = "A"
    rig.submit("t", "A0,1", "B1,3")

    def done():
        operate()
        held = one.robot.held
        if loses_place and held[1:] and rig.layout.is_ride(*held[:2]) and one.agv.level == "A":
            one.agv.overrides = {"agvPosition": one.agv.position() | {"positionInitialized": False}}
            one.agv.maps["B"] = "ENABLED"
            one.say(
                "state",
                one.agv.state()
                | {"agvPosition": one.agv.overrides["agvPosition"] | {"mapId": "A"}},
            )
        return rig.task("t").state == "done"

    rig.until(done, 200)
    assert (rig.status("a").level, one.agv.rejected) == ("B", [])
    for topic, message in one.agv.inbox:
        validate(topic, message)


def test_vehicles_over_each_other_join_on_their_levels_and_change_them_with_the_lift(validate):
    rig = Rig(robots=2, warehouse=tower())
    building, operate = lifts_of(rig)
    up, down = on_level(rig, "up", "A1,1"), on_level(rig, "down", "B1,1")
    rig.submit("up", "A0,1", "B1,3", robot="up")
    rig.submit("down", "B0,4", "A1,2", robot="down")
    while {rig.task("up").state, rig.task("down").state} != {"done"}:
        assert rig.now < 200
        levels = up.agv.level, down.agv.level
        rig.tick()
        operate()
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
