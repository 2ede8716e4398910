"""Play a trial's script against its site, and judge it by the world's tally."""

import sched
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import msgspec

from bench.faults.operator import Ledger
from bench.faults.script import PLANNER, Fault, Trial, write_script
from bench.faults.site import OPERATOR, Site
from msgs.errors import WardropError
from sim.world.messages import Tally
from sim.world.node import fetch_tally

LOOK_SECONDS = 0.05
# With no delivery for this long the fleet has stalled. A first start compiles the planner.
PATIENCE_SECONDS = 300.0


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

    def failures(self) -> list[str]:
        """Every task was acknowledged in the end, so equal counts with no repeat mean once each."""
        counts = {
            "collisions": self.collisions,
            "picks or drops done twice": self.repeats,
            "acknowledged tasks lost": self.acknowledged - self.delivered,
            "deliveries unknown to the planner": self.delivered - self.done_by_planner,
        }
        return [f"{count} {what}" for what, count in counts.items() if count]


class Saboteur:
    """Strikes each fault when its move has come, and ends it when its time is up."""

    def __init__(self, trial: Trial, site: Site) -> None:
        self.struck: Counter[str] = Counter()
        self._site, self._forget = site, trial.forget
        self._script = deque(write_script(trial))
        self._endings = sched.scheduler()

    @property
    def finished(self) -> bool:
        return not self._script and self._endings.empty()

    def act(self, moves: int) -> None:
        self._endings.run(blocking=False)
        script, nodes = self._script, self._site.nodes
        while script and script[0].move <= moves and nodes[script[0].node].started:
            fault = script.popleft()
            self._endings.enter(fault.seconds, 0, self._strike(fault))
            self.struck[f"{fault.kind} {'planner' if fault.node == PLANNER else 'robots'}"] += 1

    def _strike(self, fault: Fault) -> Callable[[], None]:
        """Returns what ends the fault."""
        node, network = self._site.nodes[fault.node], self._site.network
        if fault.kind == "cut" and network:
            network.cut(fault.node)
            return lambda: network.heal(fault.node)
        if fault.kind == "freeze":
            node.freeze()
            return node.thaw
        node.kill()
        if self._forget and fault.node == PLANNER:
            for path in self._site.journal.parent.glob(f"{self._site.journal.name}*"):
                path.unlink()
        return node.start


def run_trial(trial: Trial, watch: Callable[[Tally], object] = lambda tally: None) -> Verdict:
    """Raises `WardropError` if a node crashes or the fleet stalls."""
    began = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="wardrop-faults-") as folder, ExitStack() as stack:
        site = Site(trial, Path(folder), stack)
        saboteur = Saboteur(trial, site)
        longest_pause = _see_through(trial, site, saboteur, watch)
        tally = fetch_tally(site.world)
        ledger = msgspec.json.decode(site.ledger.read_bytes(), type=Ledger)
    return Verdict(
        moves=tally.moves,
        collisions=tally.collisions,
        acknowledged=ledger.acknowledged,
        delivered=tally.delivered,
        repeats=tally.repeats,
        done_by_planner=ledger.done,
        faults=dict(sorted(saboteur.struck.items())) | {"close lane": ledger.closures},
        messages=dict(site.messages),
        longest_pause_seconds=round(longest_pause, 1),
        seconds=round(time.monotonic() - began, 1),
    )


def _see_through(
    trial: Trial, site: Site, saboteur: Saboteur, watch: Callable[[Tally], object]
) -> float:
    """Run until the operator has finished. Returns the longest pause between two deliveries."""
    delivered, delivered_at, longest_pause = 0, time.monotonic(), 0.0
    while not any(node.has_finished() for node in site.nodes.values()):
        time.sleep(LOOK_SECONDS)
        tally, now = fetch_tally(site.world, PATIENCE_SECONDS), time.monotonic()
        watch(tally)
        saboteur.act(tally.moves)
        if saboteur.finished and tally.moves >= trial.moves:
            site.nodes[OPERATOR].close_input()
        if tally.delivered > delivered:
            longest_pause = max(longest_pause, now - delivered_at if delivered else 0.0)
            delivered, delivered_at = tally.delivered, now
        elif now - delivered_at > PATIENCE_SECONDS:
            raise WardropError(f"stalled after {tally.moves} moves:\n{site.describe()}")
    if not site.ledger.exists():
        raise WardropError("a node has ended before its time")
    return longest_pause
