"""Play a trial's script against its rig, and judge it by the world's tally."""

import sched
import tempfile
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import msgspec

from bench.faults.operator import Ledger
from bench.faults.rig import Rig
from bench.faults.script import PLANNER, Trial, write_script
from bench.faults.simulated import SimulatedRig
from msgs.errors import WardropError
from sim.world.messages import Tally


class Verdict(msgspec.Struct):
    moves: int
    collisions: int
    acknowledged: int
    delivered: int
    repeats: int
    done_by_planner: int
    faults: dict[str, int]
    messages: dict[str, int]
    longest_pause_seconds: float  # between two deliveries
    seconds: float
    breaches: int = 0

    def failures(self) -> list[str]:
        """Every task was acknowledged in the end, so equal counts with no repeat mean once each."""
        counts = {
            "collisions": self.collisions,
            "forbidden turns or lanes": self.breaches,
            "picks or drops done twice": self.repeats,
            "acknowledged tasks lost": self.acknowledged - self.delivered,
            "deliveries unknown to the planner": self.delivered - self.done_by_planner,
        }
        return [f"{count} {what}" for what, count in counts.items() if count]


class Saboteur:
    """Strikes each fault when its move has come, and ends it when its time is up."""

    def __init__(self, trial: Trial, rig: Rig | SimulatedRig) -> None:
        self.struck: Counter[str] = Counter()
        self._rig = rig
        self._script = deque(write_script(trial))
        self._endings = sched.scheduler(rig.now)

    @property
    def finished(self) -> bool:
        return not self._script and self._endings.empty()

    def act(self, moves: int) -> None:
        self._endings.run(blocking=False)
        script = self._script
        while script and script[0].move <= moves and self._rig.is_up(script[0].node):
            fault = script.popleft()
            self._endings.enter(fault.seconds, 0, self._rig.strike(fault))
            self.struck[f"{fault.kind} {'planner' if fault.node == PLANNER else 'robots'}"] += 1


def run_trial(trial: Trial, watch: Callable[[Tally], object] = lambda tally: None) -> Verdict:
    """Raises `WardropError` if a node crashes or the fleet stalls."""
    with tempfile.TemporaryDirectory(prefix="wardrop-faults-") as folder, ExitStack() as stack:
        rig = (SimulatedRig if trial.simulated else Rig)(trial, Path(folder), stack)
        saboteur, began = Saboteur(trial, rig), rig.now()
        ledger, longest_pause = _see_through(trial, rig, saboteur, watch)
        tally = rig.go_on()
    return Verdict(
        moves=tally.moves,
        collisions=tally.collisions,
        acknowledged=ledger.acknowledged,
        delivered=tally.delivered,
        repeats=tally.repeats,
        done_by_planner=ledger.done,
        faults=dict(sorted(saboteur.struck.items())) | {"close lane": ledger.closures},
        messages=dict(rig.messages),
        longest_pause_seconds=round(longest_pause, 1),
        seconds=round(rig.now() - began, 1),
        breaches=tally.breaches,
    )


def _see_through(
    trial: Trial, rig: Rig | SimulatedRig, saboteur: Saboteur, watch: Callable[[Tally], object]
) -> tuple[Ledger, float]:
    """Run until the operator has finished. Also gives the longest pause between two deliveries."""
    delivered, delivered_at, longest_pause = 0, rig.now(), 0.0
    while not (ledger := rig.final_ledger()):
        tally, now = rig.go_on(), rig.now()
        watch(tally)
        saboteur.act(tally.moves)
        if saboteur.finished and tally.moves >= trial.moves:
            rig.wind_up()
        if tally.delivered > delivered:
            longest_pause = max(longest_pause, now - delivered_at if delivered else 0.0)
            delivered, delivered_at = tally.delivered, now
        elif now - delivered_at > rig.patience:
            raise WardropError(f"stalled after {tally.moves} moves:\n{rig.describe()}")
    return ledger, longest_pause
