"""A trial's nodes in one process and in simulated time, with the proxy's network between them."""

import math
import random
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from bench.faults.floor import place_crews, write_launch_file
from bench.faults.operator import CLOSED_AT_ONCE, TASKS_A_ROBOT, Draws, Ledger
from bench.faults.proxy import Channel
from bench.faults.rig import delete_journal
from bench.faults.script import PLANNER, Fault, Trial
from msgs import operating, ordering
from msgs.codec import ToPlanner, decode_answer, decode_request, encode
from msgs.fields import Message
from planner.journal import Journal
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from sim.simulation import Simulation
from sim.world.messages import Tally

SLOWEST, FASTEST = 3.0, 5.0  # metres a second; a trial's cost grows with its seconds
SETTINGS = f"speed = {(SLOWEST + FASTEST) / 2}\nplanner.rate = 5"
LOOK_SECONDS = 0.5
RESEND_SECONDS = 2.0
CLOSURE_SECONDS = 10.0
OPERATOR = b"operator"


class UnsyncedJournal(Journal):
    """No power is cut in a trial, and waiting for the disk would take most of its time."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._db.execute("PRAGMA synchronous = OFF")


class LossySimulation(Simulation):
    """Messages travel as bytes, and the planner can be killed, frozen or cut off."""

    def __init__(self, scenario: Scenario, journal: Path) -> None:
        self.messages: Counter[str] = Counter()
        self.acknowledged: set[str] = set()  # tasks
        self.planner_faults: Counter[str] = Counter()  # those that last, by kind
        self._scenario, self._path, self._starts = scenario, journal, 1
        self._journal = UnsyncedJournal(journal)
        self._up, self._down = (
            Channel(random.Random(f"{way} {scenario.seed}"), self.messages) for way in "ud"
        )
        self._unread: deque[bytes] = deque()
        super().__init__(scenario, self._journal)

    @property
    def answers(self) -> bool:
        return not self.planner_faults.total()

    def submit(self, task: ordering.SubmitTask) -> None:
        self._up.put([OPERATOR, encode(task)], self.now)

    def kill_planner(self) -> None:
        """Closing the journal loses what was not committed."""
        self._journal.close()
        self._unread.clear()

    def start_planner(self) -> None:
        self._journal, self._starts = UnsyncedJournal(self._path), self._starts + 1
        self.dispatcher = self._scenario.dispatcher(f"start {self._starts}", self._journal)

    def _next_replan(self) -> float:
        stopped = self.planner_faults["kill"] or self.planner_faults["freeze"]
        return math.inf if stopped else super()._next_replan()

    def _send(self, request: ToPlanner) -> None:
        self._up.put([b"robots", encode(request)], self.now)

    def _hear(self, messages: list[Message]) -> None:
        for message in () if self.planner_faults["cut"] else messages:
            receiver = getattr(message, "robot", None) or ""
            self._down.put([receiver.encode(), encode(message)], self.now)

    def _exchange(self) -> None:
        """A message arrives at the first turn after its delay, a tenth of a second apart."""
        faults = self.planner_faults
        while True:
            super()._exchange()
            arrived = [payload for _, payload in self._up.take(self.now)]
            self._unread += () if faults["kill"] or faults["cut"] else arrived
            while self._unread and not faults["freeze"]:
                self._hear(self._serve(decode_request(self._unread.popleft())))
            heard = [decode_answer(payload) for _, payload in self._down.take(self.now)]
            if not heard:
                return
            self.acknowledged.update(m.id for m in heard if isinstance(m, ordering.Task))
            super()._hear(heard)


class SimulatedOperator:
    """Sends each task by the lossy way until it is acknowledged, and closes and reopens lanes."""

    def __init__(self, simulation: LossySimulation, trial: Trial) -> None:
        self.winding_up = False
        self._simulation, self._backlog = simulation, TASKS_A_ROBOT * trial.robots
        self._draws = Draws(simulation.dispatcher.floor, trial.seed)
        self._submitted = self._closures = 0
        self._unanswered: list[tuple[float, ordering.SubmitTask]] = []  # when to send each
        self._closed: deque[operating.Closure] = deque()
        self._next_closure = CLOSURE_SECONDS

    def act(self) -> None:
        simulation = self._simulation
        self._unanswered = [u for u in self._unanswered if u[1].id not in simulation.acknowledged]
        if simulation.answers:
            self._change_closures()
            wanted = self._backlog - len(self._unanswered) - len(simulation.dispatcher.book)
            for _ in range(0 if self.winding_up else wanted):
                task = ordering.SubmitTask(f"order-{self._submitted}", *self._draws.stops())
                self._unanswered.append((simulation.now, task))
                self._submitted += 1
        for place, (due, task) in enumerate(self._unanswered):
            if due <= simulation.now:
                simulation.submit(task)
                self._unanswered[place] = simulation.now + RESEND_SECONDS, task

    def final_ledger(self) -> Ledger | None:
        book = self._simulation.dispatcher.book
        if not self.winding_up or self._unanswered or len(book):
            return None
        return Ledger(self._submitted, book.counts["done"], self._closures)

    def _change_closures(self) -> None:
        simulation = self._simulation
        if not self.winding_up and simulation.now >= self._next_closure:
            self._closed.append(operating.Closure(*self._draws.lane()))
            simulation.ask(operating.SetClosure(self._closed[-1], closed=True))
            self._closures += 1
            self._next_closure = simulation.now + CLOSURE_SECONDS
        while len(self._closed) > (0 if self.winding_up else CLOSED_AT_ONCE):
            simulation.ask(operating.SetClosure(self._closed.popleft(), closed=False))


class SimulatedRig:
    """What a `Rig` is to a trial. The same seed gives the same trial."""

    patience = 900.0  # seconds with no delivery

    def __init__(self, trial: Trial, folder: Path, stack: ExitStack) -> None:
        scenario, crews = place_crews(trial, write_launch_file(trial, folder, SETTINGS))
        self._trial, self._journal = trial, folder / "floor.journal"
        self._chance = random.Random(f"crews {trial.seed}")
        self._crews = {
            crew: self._equip(robots, positions=number > 0)
            for number, (crew, robots) in enumerate(crews.items())
        }
        robots = [robot for crew in self._crews.values() for robot in crew]
        self._simulation = LossySimulation(replace(scenario, robots=robots), self._journal)
        stack.callback(self._simulation.kill_planner)
        self._operator = SimulatedOperator(self._simulation, trial)
        self._silenced: Counter[str] = Counter()  # by robot, the faults that last
        self.messages = self._simulation.messages
        self.final_ledger = self._operator.final_ledger

    def now(self) -> float:
        return self._simulation.now

    def go_on(self) -> Tally:
        self._operator.act()
        self._simulation.run_seconds(LOOK_SECONDS)
        return self._simulation.world.tally()

    def is_up(self, node: str) -> bool:
        return node != PLANNER or not self._simulation.planner_faults["kill"]

    def strike(self, fault: Fault) -> Callable[[], None]:
        """Returns what ends the fault."""
        if fault.node == PLANNER:
            return self._strike_planner(fault.kind)
        crew, simulation = self._crews[fault.node], self._simulation
        if fault.kind == "stall":
            simulation.world.hold_up(self._chance.choice(crew).name, fault.seconds)
            return lambda: None

        def silence(change: int) -> None:
            self._silenced.update({robot.name: change for robot in crew})
            simulation.cut_off = set(+self._silenced)

        silence(+1)
        for robot in crew if fault.kind == "kill" else ():
            simulation.switch_on(robot)
        return lambda: silence(-1)

    def wind_up(self) -> None:
        self._operator.winding_up = True

    def describe(self) -> str:
        status = self._simulation.status()
        return "\n".join(map(str, [*status.robots, *status.closures]))

    def _strike_planner(self, kind: str) -> Callable[[], None]:
        simulation = self._simulation
        simulation.planner_faults[kind] += 1
        if kind == "kill":
            simulation.kill_planner()
            if self._trial.forget:
                delete_journal(self._journal)

        def end() -> None:
            simulation.planner_faults[kind] -= 1
            if kind == "kill":
                simulation.start_planner()

        return end

    def _equip(self, crew: list[RobotSpec], *, positions: bool) -> list[RobotSpec]:
        draw = self._chance.uniform
        traits = {"speed": draw(SLOWEST, FASTEST), "delay": draw(0, 0.15), "positions": positions}
        traits |= {"acceleration": draw(4, 12), "turn_rate": draw(4, 8)}
        traits |= {"handling_seconds": draw(0.5, 2)}
        return [replace(robot, **traits) for robot in crew]
