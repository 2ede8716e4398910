"""A whole run in one process and in simulated time: the nodes' own objects, with no socket."""

import math
from collections.abc import Callable

from msgs.codec import ToPlanner
from msgs.driving import Hello, Policy, Reports, Welcome
from msgs.fields import Message, Refusal
from msgs.operating import Status
from msgs.robot import Robot
from planner.control.dispatcher import HEARTBEATS_IN_A_SILENCE
from planner.control.requests import answers
from planner.control.requests.status import describe_status
from planner.journal import Journal
from sim.robots.crew import Crew
from sim.robots.robot import new_client
from sim.scenario import Scenario
from sim.summary import Summary, summarise
from sim.world.messages import Body, Command, Stepped
from sim.world.world import Replies, World


class Simulation:
    """In lockstep it gives what `wardrop launch` gives. Under the wall clock, messages and
    replans take no time."""

    def __init__(self, scenario: Scenario, journal: Journal | None = None) -> None:
        self.now = 0.0
        self.dispatcher = scenario.dispatcher("simulation", journal)
        self.world = World()
        self.clients = {spec.name: new_client(spec) for spec in scenario.robots}
        self.cut_off: set[str] = set()  # robots whose messages are lost, both ways
        self._crew = Crew(scenario.robots, list(self.clients.values()), self.dispatcher.floor)
        self._with_news: dict[Robot, None] = {}
        self._next_heartbeat = 0.0
        for client in self.clients.values():
            client.on_news = self._with_news.setdefault
        self._command(self._crew.placements())
        self._exchange()

    @property
    def step(self) -> float:
        return self.dispatcher.clock.step(self.now)

    def run(self, steps: float, until: Callable[[], object] = lambda: False) -> bool:
        """Go on for some steps. True as soon as `until` holds."""
        end = self.step + steps
        while not until():
            if self.step >= end or self.dispatcher.next_round() == math.inf:
                return False
            self._turn()
        return True

    def ask(self, request: ToPlanner) -> Message:
        """An operator's request."""
        return answers.answer(self.dispatcher, request, self.now)[0]

    def status(self) -> Status:
        return describe_status(self.dispatcher, self.now)

    def summary(self) -> Summary:
        return summarise(self.status(), self.world.tally())

    def _turn(self) -> None:
        self.now = max(self.now, min(self.dispatcher.next_round(), self.world.next_event()))
        if self.now >= self._next_heartbeat:
            self._with_news.update(dict.fromkeys(self.clients.values()))
            heartbeat = self.dispatcher.settings.silence / HEARTBEATS_IN_A_SILENCE
            self._next_heartbeat = self.now + heartbeat
        self._feel(self.world.advance(self.now))
        self._exchange()
        if round := self.dispatcher.begin_round(self.now):
            round.budget = (
                None  # a deadline in real time would make the result depend on the machine
            )
            self.dispatcher.finish_round(round, round.solve(), self.now)
        self._exchange()

    def _exchange(self) -> None:
        """Pass messages until everyone is quiet."""
        while replies := [*self._speak(), *self.dispatcher.publish()]:
            heard = []
            for reply in replies:
                if (
                    isinstance(reply, Policy | Welcome | Refusal)
                    and reply.robot not in self.cut_off
                ):
                    client = self.clients.get(reply.robot or "")
                    heard += [client] if client and client.hear(reply) else []
            self._command(self._crew.react(heard))

    def _speak(self) -> list[Message]:
        speaking = [client for client in self._with_news if client.name not in self.cut_off]
        self._with_news.clear()
        replies = []
        for message in filter(None, map(Robot.speak, speaking)):
            request = message if isinstance(message, Hello) else Reports([message])
            replies += answers.answer(self.dispatcher, request, self.now)
        return replies

    def _command(self, commands: list[Command]) -> None:
        for command in commands:
            self._feel(self.world.command(b"crew", command, self.now))

    def _feel(self, replies: Replies) -> None:
        for _, sensation in replies:
            if isinstance(sensation, Body | Stepped):
                self._command(self._crew.feel(sensation))
