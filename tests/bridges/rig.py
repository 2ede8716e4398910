"""The real planner and robot clients on a made-up clock, with no socket between them."""

from msgs.bridges.layout import Layout
from msgs.driving import Reports
from msgs.operating import RemoveRobot
from msgs.ordering import SubmitTask
from msgs.watching import GetStatus
from planner.control.requests import answers
from planner.control.settings import Settings
from planner.journal import Journal
from planner.maps import load_map
from sim.scenario import Scenario
from tests.control.sites import FEW_TEAMS, with_chargers
from tests.support import ROOT

TICK_SECONDS = 0.1


class Rig:
    """`parts` have a `robot`, and a `tick(now)` that runs their bridge and their body."""

    def __init__(self, robots=1, clock="wall", chargers=(), warehouse=None, vehicles=()):
        self.now, self.parts = 0.0, []
        warehouse = warehouse or load_map(ROOT / "examples" / "crossing.map")
        self.warehouse = with_chargers(warehouse, chargers)
        settings = Settings(clock=clock, wait_for=robots, radius=0.4, ahead=2, vehicles=vehicles)
        options = {"settings": settings, "tuning": FEW_TEAMS, "shared": self.warehouse.resources}
        self._scenario = Scenario("rig", self.warehouse, [], **options)
        self._journal = Journal()
        self.restart_planner()
        self.layout = Layout(self.dispatcher.floor)

    def restart_planner(self, *, forgetting=False):
        self._journal = Journal() if forgetting else self._journal
        self.dispatcher = self._scenario.dispatcher(f"at {self.now}", self._journal)

    def ask(self, request):
        return answers.answer(self.dispatcher, request, self.now)[0]

    def submit(self, id, pick, drop, robot=None):
        self.ask(SubmitTask(id, pick, drop, robot=robot))

    def remove(self, robot):
        self.ask(RemoveRobot(robot))

    def task(self, id):
        return self.dispatcher.book.get(id)

    def status(self, name):
        return next((r for r in self.ask(GetStatus()).robots if r.name == name), None)

    def spot(self, name):
        return self.layout.spots[self.layout.numbers[name]]

    def tick(self):
        self.now += TICK_SECONDS
        robots = {part.robot.name: part.robot for part in self.parts}
        for part in self.parts:
            part.tick(self.now)
            if message := part.robot.speak():
                request = Reports([message]) if part.robot.session else message
                for reply in answers.answer(self.dispatcher, request, self.now):
                    part.robot.hear(reply)
        self.dispatcher.play_round(self.now)
        while self.dispatcher.think(self.now):
            pass
        for policy in self.dispatcher.publish():
            robots[policy.robot].hear(policy)

    def run(self, seconds):
        for _ in range(round(seconds / TICK_SECONDS)):
            self.tick()

    def until(self, condition, seconds=120):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, self.ask(GetStatus()).robots
            self.tick()

    def until_done(self, *ids):
        self.until(lambda: all(self.task(id).state == "done" for id in ids), 120 * len(ids))


def toward(spot, goal, metres):
    return goal if abs(goal - spot) <= metres else spot + (goal - spot) / abs(goal - spot) * metres
