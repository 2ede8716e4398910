"""A simulated site with a journal, and the things that people can do to it."""

import random
from collections import Counter
from dataclasses import replace
from pathlib import Path

from bench.busy import stations_of
from bench.faults.simulated import UnsyncedJournal
from msgs.ordering import Step, SubmitTask
from msgs.watching import RobotStatus
from planner.maps.resources import Resource
from sim.scenario import Scenario
from sim.simulation import Simulation
from sim.world.messages import Command, Handle

STRAY = "a stray load"


class Shift(Simulation):
    def __init__(self, scenario: Scenario, journal: Path) -> None:
        self.faults: Counter[str] = Counter()  # of the planner, as they are seen
        self._path, self._journal = journal, UnsyncedJournal(journal)
        super().__init__(scenario, self._journal)
        self.scenario, self.draw = scenario, random.Random(f"day {scenario.seed}")
        self.specs = {spec.name: spec for spec in scenario.robots}
        for robot in self.specs:
            self.world.fit_load_sensor(robot)
        self.orders: list[str] = []
        self.zones: list[Resource] = []  # that the next start of the planner adds to the map
        self.pauses = 0  # that last
        self._clock_ahead = 0.0
        self._stations = {
            name: stations_of(scenario.warehouse, scenario.settings.vehicle(name))
            for name in dict.fromkeys(spec.vehicle for spec in scenario.robots)
        }

    def any_robot(self) -> str:
        return self.draw.choice([*self.specs])

    def robot(self, name: str) -> RobotStatus:
        return next(robot for robot in self.status().robots if robot.name == name)

    def stops_for(self, robot: str) -> tuple[str, str]:
        """A pick and a drop that its type can serve."""
        picks, drops = self._stations[self.specs[robot].vehicle]
        pick, names = self.draw.choice(picks), self.scenario.warehouse.names
        return names[pick], names[self.draw.choice([drop for drop in drops if drop != pick])]

    def new_order(self, robot: str | None = None) -> SubmitTask:
        """Now and then one has a wait, a priority, a due time or a time to begin."""
        pick, drop = self.stops_for(robot or self.any_robot())
        waits, is_urgent, is_due, is_early = (self.draw.random() < 0.1 for _ in range(4))
        time_of_day = self.now + self._clock_ahead
        is_early &= self._clock_ahead <= 0  # or it would rightly wait for the hour to come again
        self.orders.append(str(len(self.orders)))
        return SubmitTask(
            self.orders[-1],
            steps=[Step("pick", pick), *[Step("wait", seconds=15)] * waits, Step("drop", drop)],
            robot=robot,
            priority=int(is_urgent),
            due=max(time_of_day + 300, 0) if is_due else None,
            not_before=max(time_of_day + 60, 0) if is_early else None,
        )

    def set_load(self, robot: str, load: str | None) -> None:
        self._feel(self.world.set_load(robot, load))

    def put_down(self, robot: str, node: int) -> None:
        spot = complex(*self.scenario.warehouse.positions[node])
        self._feel(self.world.put_down(robot, node, spot))

    def set_clock(self, by: float) -> None:
        self._clock_ahead += by
        self.dispatcher.book.set_clock(self._clock_ahead)

    def restart_planner(self) -> None:
        """Closing the journal loses what was not committed, as a kill would."""
        self._journal.close()
        self._journal = UnsyncedJournal(self._path)
        scenario = replace(self.scenario, shared=[*self.scenario.shared, *self.zones])
        self.dispatcher = scenario.dispatcher(f"at {self.now} {self.draw.random()}", self._journal)
        self.set_clock(0)

    def close(self) -> None:
        self._journal.close()

    def _command(self, commands: list[Command]) -> None:
        for command in commands:
            if isinstance(command, Handle) and command.action == "pick":
                self.faults["picks onto a load"] += self.world.body(command.robot).load is not None
        super()._command(commands)
