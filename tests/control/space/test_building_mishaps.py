"""Whatever operators and devices do for a while, the work gets done and no device stays taken."""

import random

import pytest

from msgs.operating import SetEnabled, SetPaused
from msgs.ordering import AbortTask, RedirectTask
from planner.journal import Journal
from tests.control.buildings import cabins, corridor_with_door, floor_with_zone, tower
from tests.control.sites import Site, kill_planner, scenario

FLOORS = {
    "tower": (tower, ["A1,1", "B1,1", "A1,4"]),
    "zone": (floor_with_zone, ["0,0", "3,0", "0,6"]),
    "door": (corridor_with_door, ["0,8", "0,16", "4,10"]),
}


class Shift:
    def __init__(self, floor, seed, path):
        make, self.starts = FLOORS[floor]
        self.warehouse, self.path, self.rng = make(), path, random.Random(seed)
        self.site = Site(self.warehouse, self.starts, Journal(path), robot={"delay": 0.1})
        self.site.run_seconds(1)
        in_lifts = cabins(self.warehouse)
        self.places = [name for n, name in enumerate(self.warehouse.names) if n not in in_lifts]
        self.ids = [self.site.submit(str(n), *self.rng.sample(self.places, 2)).id for n in range(8)]
        self.closed, self.machines = set(), self.site.world.building.machines

    def abort(self):
        if task := self.site.robot(self.rng.choice([*self.site.clients])).task:
            self.site.order(AbortTask(task))

    def redirect(self):
        self.site.ask(RedirectTask(self.rng.choice(self.ids), self.rng.choice(self.places)))

    def close(self):
        self.closed.add(node := self.rng.choice(self.warehouse.names))
        self.site.close(node)

    def pause(self):
        self.site.order(SetPaused(True))

    def cut(self):
        self.site.cut_off.add(self.rng.choice([*self.site.clients, *self.machines]))

    def fire(self):
        if self.machines:
            self.machines[self.rng.choice([*self.machines])].mode = "fire"

    def kill(self):
        kill_planner(self.site, scenario(self.warehouse, self.starts), self.path)

    def mend(self):
        self.site.cut_off.clear()
        self.site.order(SetPaused(False))
        for robot in self.site.clients:
            self.site.ask(SetEnabled(robot, True))
        for machine in self.machines.values():
            machine.mode = "normal"
        while self.closed:
            self.site.close(self.closed.pop(), closed=False)

    def is_over(self):
        return all(self.site.task(id).state in ("done", "cancelled") for id in self.ids)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("floor", FLOORS)
def test_after_any_mishaps_the_work_ends_and_all_is_given_back(floor, seed, tmp_path):
    shift = Shift(floor, seed, tmp_path / "site.journal")
    site, rng = shift.site, shift.rng
    mishaps = shift.abort, shift.redirect, shift.close, shift.pause, shift.cut, shift.fire
    for _ in range(20):
        site.run_seconds(rng.uniform(0.1, 8))
        rng.choice([*mishaps, shift.kill, shift.mend, shift.mend])()
    site.run_seconds(2)
    shift.mend()
    assert site.run_seconds(900, until=shift.is_over), site.status()
    site.run_seconds(60)
    world, status = site.world, site.status()
    assert (world.collisions, world.repeats, world.building.breaches) == (0, 0, 0)
    assert {robot.state for robot in status.robots} == {"idle"}, status
    assert not [each for each in status.devices if each.robot or each.state != "normal"]
    inside = {shift.warehouse.names[n] for each in shift.warehouse.resources for n in each.nodes}
    assert not inside.intersection(robot.released[0] for robot in status.robots)
