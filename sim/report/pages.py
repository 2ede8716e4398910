"""Write a recording's report to a folder."""

import warnings
from pathlib import Path

from msgs.errors import InputError
from planner.maps import Warehouse
from planner.maps.resources import marks
from sim.recording.reader import Recording
from sim.report import plots
from sim.report.animation import save_animation
from sim.report.flows import plot_flows
from sim.report.history import History
from sim.report.hold_ups import plot_hold_ups


def drawn_warehouse(recording: Recording) -> Warehouse:
    """A recording keeps its doors, lifts and zones beside the graph, and not in it."""
    scenario = recording.scenario()
    nodes, lanes = marks(scenario.shared)
    return scenario.warehouse.amended(nodes=nodes, lanes=lanes)


def write_report(recording: Recording, folder: Path, start: int, steps: int) -> list[Path]:
    """The files written. The animation shows `steps` steps from `start`, or as many as remain."""
    warehouse = drawn_warehouse(recording)
    history = History(recording, warehouse, start, start + steps)
    first, last = history.steps[0], history.steps[-1]
    if last == first:
        raise InputError(f"{recording.path}: the run ended before its first step did")
    if steps and (start >= last or not history.trails):
        raise InputError(f"{recording.path}: has no robot at step {start}; it ends at {int(last)}")
    title = (
        f"{recording.setup.name}: {history.most_robots:,} robots, {history.units.span(last)},"
        f" {history.delivered:,} deliveries, {history.open:,} still open"
    )
    figures = {
        folder / "throughput.png": plots.plot_throughput(history),
        folder / "lead_times.png": plots.plot_lead_times(history),
        folder / "waits.png": plots.plot_waits(history),
        folder / "congestion.png": plots.plot_congestion(history, warehouse),
    }
    animation, hold_ups = folder / "animation.gif", folder / "hold_ups.png"
    if history.losses.is_known:
        figures[hold_ups] = plot_hold_ups(history.losses, warehouse)
    if history.account:
        figures[folder / "flows.png"] = plot_flows(history.account)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in (
            animation,
            hold_ups,
            folder / "flows.png",
        ):  # or one of another run would pass for this one's
            path.unlink(missing_ok=True)
        for path, figure in figures.items():
            figure.suptitle(title, weight="bold", parse_math=False)
            with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
                figure.savefig(path, dpi=130, bbox_inches="tight")
        if steps:
            begin = max(start, first)
            save_animation(animation, history, warehouse, begin, min(begin + steps, last))
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from None
    return [*figures, animation] if steps else [*figures]
