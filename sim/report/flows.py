"""A report's page on each flow and type: what was delivered, late and open, and the time spent."""

from matplotlib.figure import Figure

from sim.figures import NOT_SETTLED, Account, tables
from sim.pictures.floor import COLOURS

MAX_ROWS = 40  # of one table
MAX_NAME = 48
ROW_INCHES = 0.27


def plot_flows(account: Account) -> Figure:
    """The flows with the most late and open orders come first, if not all fit."""
    flows = list(account.flows.items())
    if left_out := max(len(flows) - MAX_ROWS, 0):
        flows = sorted(flows, key=lambda pair: -pair[1].late - pair[1].open)[:MAX_ROWS]
    shown = tables({**dict(flows), "all orders": account.total}, account.types)
    heights = [len(table) + 1 for table in shown]
    figure = Figure(figsize=(9, ROW_INCHES * sum(heights) + 1), layout="constrained")
    axes = figure.subplots(len(shown), height_ratios=heights, squeeze=False)[:, 0]
    for ax, table in zip(axes, shown, strict=True):
        ax.set(xlim=(0, 1), ylim=(len(table), -1))
        ax.set_axis_off()
        ax.axhline(0.5, color=COLOURS["lane"], lw=1)
        for y, (name, *cells) in enumerate(table):
            weight = "normal" if y else "bold"
            name = (
                name if len(name) <= MAX_NAME else f"{name[: MAX_NAME - 1]}\N{HORIZONTAL ELLIPSIS}"
            )
            ax.text(0, y, name, va="center", size=9, weight=weight, parse_math=False)
            for column, cell in enumerate(cells, 1):
                x = 0.28 + 0.72 * column / len(cells)
                ax.text(x, y, cell, ha="right", va="center", size=9, weight=weight)
    notes = [f"{left_out:,} more flows are not shown."] * bool(left_out)
    figure.supxlabel("\n".join(notes + [NOT_SETTLED] * (not account.settled)), size=9)
    return figure
