"""A whole run in one process and in simulated time: the nodes' own objects, with no socket."""

import math
from collections.abc import Callable

from msgs.codec import ToPlanner
from msgs.driving import MAX_REPORTS, Hello, Policy, Reports, Welcome
from msgs.fields import Message, Refusal
from msgs.operating import Status, Traffic
from msgs.robot import Robot
from planner.control.dispatcher import HEARTBEATS_IN_A_SILENCE
from planner.control.requests.status import describe_status
from planner.journal import Journal
from sim.planning import Replan, replan, serve
from sim.robots.crew import Crew
from sim.robots.robot import new_client
from sim.scenario import Scenario
from sim.summary import Summary, summarise
from sim.world.messages import Body, Command, Stepped
from sim.world.world import Replies, World

RUN = "simulation"
TRAFFIC_SECONDS = 1.0
ROUNDING = 1e-9


class Simulation:
    """In lockstep it gives what the processes of `wardrop launch` give. Under the wall clock,
    messages and replans take no time.

    `tap` is shown each message that the planner takes or gives, with the time in seconds.
    """

    def __init__(
        self,
        scenario: Scenario,
        journal: Journal | None = None,
        tap: Callable[[Message, float], None] | None = None,
    ) -> None:
        self.now = 0.0
        self.dispatcher = scenario.dispatcher(RUN, journal)
        self.world = World()
        self.clients = {spec.name: new_client(spec) for spec in scenario.robots}
        self.cut_off: set[str] = set()  # robots whose messages are lost, both ways
        self.wants_traffic = False  # for the tap
        self._tap = tap
        self._crew = Crew(scenario.robots, list(self.clients.values()), self.dispatcher.floor)
        self._with_news: dict[Robot, None] = {}
        self._next_heartbeat = self._next_traffic = 0.0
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
            left = end - self.step
            if left < ROUNDING or (due := self._next_event()) == math.inf:
                return False
            if self.dispatcher.settings.clock == "wall":
                due = min(due, self.now + left * self.dispatcher.step_seconds)
            self._turn(due)
        return True

    def ask(self, request: ToPlanner) -> Message:
        """An operator's request."""
        reply, *policies = self._serve(request)
        self._hear(policies)
        return reply

    def status(self) -> Status:
        status = describe_status(self.dispatcher, self.now)
        status.figures.late_replans = 0  # time waits for the planner
        return status

    def summary(self) -> Summary:
        return summarise(self.status(), self.world.tally())

    def _next_event(self) -> float:
        """Infinity if the planner waits for more robots than there are."""
        next_round = self.dispatcher.next_round()
        if self.dispatcher.settings.clock == "lockstep" or (
            next_round == math.inf and not self.step
        ):
            return next_round
        return min(next_round, self.world.next_event(), self._next_heartbeat)

    def _turn(self, due: float) -> None:
        if due > self.now:
            self.now = _whole_microseconds(due)
        if self.now >= self._next_heartbeat:
            self._with_news.update(dict.fromkeys(self.clients.values()))
            heartbeat = self.dispatcher.settings.silence / HEARTBEATS_IN_A_SILENCE
            self._next_heartbeat = round(self._next_heartbeat + heartbeat, 6)
        self._feel(self.world.advance(self.now))
        self._exchange()
        self._replan()
        self._exchange()

    def _exchange(self) -> None:
        """Pass messages until the robots are quiet."""
        while self._with_news:
            speaking = [client for client in self._with_news if client.name not in self.cut_off]
            self._with_news.clear()
            reports = []
            for message in filter(None, map(Robot.speak, speaking)):
                if isinstance(message, Hello):
                    self._send(message)
                else:
                    reports.append(message)
            for first in range(0, len(reports), MAX_REPORTS):
                self._send(Reports(reports[first : first + MAX_REPORTS]))

    def _send(self, request: ToPlanner) -> None:
        self._hear(self._serve(request))

    def _serve(self, request: ToPlanner) -> list[Message]:
        self._show([request])
        return self._show(serve(self.dispatcher, request, self.now))

    def _replan(self) -> None:
        if self.now >= self.dispatcher.next_round():
            self._show([Replan()])
            wanted = self.wants_traffic and self.now >= self._next_traffic
            news = self._show(replan(self.dispatcher, self.now, wants_traffic=wanted))
            if news and isinstance(news[0], Traffic):
                self._next_traffic = self.now + TRAFFIC_SECONDS
            self._hear(news)

    def _show(self, messages: list[Message]) -> list[Message]:
        if self._tap:
            for message in messages:
                self._tap(message, self.now)
        return messages

    def _hear(self, messages: list[Message]) -> None:
        heard = []
        for message in messages:
            if isinstance(message, Policy | Welcome | Refusal):
                client = self.clients.get(message.robot or "")
                if client and client.name not in self.cut_off and client.hear(message):
                    heard.append(client)
        if heard:
            self._command(self._crew.react(heard))

    def _command(self, commands: list[Command]) -> None:
        for command in commands:
            self._feel(self.world.command(b"crew", command, self.now))

    def _feel(self, replies: Replies) -> None:
        for _, sensation in replies:
            if isinstance(sensation, Body | Stepped):
                self._command(self._crew.feel(sensation))


def _whole_microseconds(seconds: float) -> float:
    """The first such time that is not earlier. A recording keeps it exactly."""
    nearest = round(seconds * 1e6)
    return (nearest + (nearest / 1e6 < seconds)) / 1e6
