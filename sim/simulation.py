"""A whole run in one process and in simulated time: the nodes' own objects, with no socket."""

import math
from collections.abc import Callable, Iterable

from msgs.codec import ToPlanner
from msgs.device import DeviceSession
from msgs.devices import HEARTBEAT, DeviceRequest
from msgs.driving import MAX_REPORTS, Hello, Policy, Reports, Welcome
from msgs.events import Event
from msgs.fields import Message, Refusal
from msgs.robot import Robot
from msgs.watching import Status, Traffic
from planner.control.dispatcher import HEARTBEATS_IN_A_SILENCE
from planner.control.requests.status import describe_status
from planner.journal import Journal
from sim.figures import Account
from sim.ledger import Ledger
from sim.planning import Replan, replan, serve
from sim.robots.crew import Crew
from sim.robots.motion import RobotSpec
from sim.robots.robot import new_client
from sim.scenario import Scenario
from sim.summary import Summary, summarise
from sim.world.messages import Body, Command, Furnish, Operate, Stepped
from sim.world.world import Replies, World

RUN = "simulation"
TRAFFIC_SECONDS = 1.0


class Simulation:
    """In lockstep it gives what the processes of `wardrop launch` give. Under the wall clock,
    messages and replans take no time.

    `tap` is shown each message that the planner takes or gives, with the time in seconds. A
    subclass can put a network between the nodes, in `_send` and `_hear`. `readers` get the events.
    """

    def __init__(
        self,
        scenario: Scenario,
        journal: Journal | None = None,
        tap: Callable[[Message, float], None] | None = None,
        readers: Iterable[Callable[[Event], None]] = (),
    ) -> None:
        self.now = 0.0
        self.dispatcher = scenario.dispatcher(RUN, journal)
        self.ledger = Ledger(scenario.demand)
        self.dispatcher.events.readers += [self.ledger, *readers]
        self.world = World()
        self.clients: dict[str, Robot] = {}
        self.cut_off: set[str] = set()  # robots and devices whose messages are lost, both ways
        self.wants_traffic = False  # for the tap
        self._tap = tap
        self._crew = Crew(self.dispatcher.floor)
        self._with_news: dict[Robot, None] = {}
        self._next_heartbeat = self._next_traffic = 0.0
        self._command([Furnish.of(self.dispatcher.floor)])
        self._devices: dict[str, DeviceSession] = {}
        self._next_device_poll = 0.0 if scenario.devices else math.inf
        for device in scenario.devices:
            self.start_device(device)
        for spec in scenario.robots:
            self.switch_on(spec)
        self._exchange()

    @property
    def step(self) -> float:
        return self.dispatcher.step(self.now)

    def switch_on(self, spec: RobotSpec) -> None:
        """Add a robot, or restart one: it then remembers nothing, and finds its body as it is."""
        if before := self.clients.get(spec.name):
            self._with_news.pop(before, None)
        self.clients[spec.name] = client = new_client(spec)
        client.on_news = self._with_news.setdefault
        self._command([self._crew.add(spec, client)])

    def start_device(self, name: str) -> None:
        """Or restart it: it then remembers nothing, and finds its machine as it is."""
        self._devices[name] = DeviceSession(name, nonce=str(self.now))

    def run(self, steps: float, until: Callable[[], object] = lambda: False) -> bool:
        """Go on for some steps. True as soon as `until` holds."""
        if self.dispatcher.settings.clock == "wall":
            return self.run_seconds(steps * self.dispatcher.step_seconds, until)
        end = self.step + steps
        while not until():
            if self.step >= end or (due := self.dispatcher.next_round()) == math.inf:
                return False
            self._turn(_whole_microseconds(max(due, self.now)))
        return True

    def run_seconds(self, seconds: float, until: Callable[[], object] = lambda: False) -> bool:
        """Likewise, under the wall clock. How a run is cut into calls changes nothing in it."""
        end = round(self.now + seconds, 6)
        while not until():
            due = _whole_microseconds(max(self._next_event(), self.now))
            if due > end:
                self.now = end
                return False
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

    def account(self) -> Account:
        return self.ledger.close(self.dispatcher, self.now)

    def summary(self) -> Summary:
        return summarise(self.status(), self.world.tally(), self.account())

    def _next_event(self) -> float:
        news = self.world.next_event(), self._next_heartbeat, self._next_device_poll
        return min(self._next_replan(), *news)

    def _next_replan(self) -> float:
        return self.dispatcher.next_round()

    def _turn(self, now: float) -> None:
        self.now = now
        if self.now >= self._next_heartbeat:
            self._with_news.update(dict.fromkeys(self.clients.values()))
            heartbeat = self.dispatcher.settings.silence / HEARTBEATS_IN_A_SILENCE
            self._next_heartbeat = round(self._next_heartbeat + heartbeat, 6)
        self._feel(self.world.advance(self.now))
        if self.now >= self._next_device_poll:
            self._poll_devices()
        self._exchange()
        self._replan()
        self._exchange()

    def _poll_devices(self) -> None:
        self._next_device_poll = round(self.now + HEARTBEAT, 6)
        for name, device in self._devices.items():
            if name not in self.cut_off:
                seen = self.world.building.operate(Operate(name), self.now)
                self._send(device.speak(seen.open, seen.level, seen.mode))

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
        if self.now >= self._next_replan():
            self._show([Replan()])
            wanted = self.wants_traffic and self.now >= self._next_traffic
            news = self._show(replan(self.dispatcher, self.now, wants_traffic=wanted))
            if news and isinstance(news[0], Traffic):
                self._next_traffic = self.now + TRAFFIC_SECONDS
            self.ledger.look(self.dispatcher, self.now)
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
            elif isinstance(message, DeviceRequest) and message.device not in self.cut_off:
                (device := self._devices[message.device]).hear(message)
                self._command([Operate.following(message.device, device.request)])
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
