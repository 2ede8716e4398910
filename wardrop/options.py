"""Command-line options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

Target = Annotated[
    str,
    Argument(help="A bundled name (warehouse, works, paper), a launch file, a map or a problem."),
]
Map = Annotated[
    str | None, Option("--map", metavar="FILE", help="Another map, with its stations and starts.")
]
Level = Annotated[
    str | None, Option(help="The level of the map to read, or all.", show_default="the largest")
]
Variant = Annotated[
    str | None, Option(metavar="NAME", help="Change the lanes as this option of the file says.")
]
Robots = Annotated[int | None, Option(help="How many simulated robots.")]
Steps = Annotated[int | None, Option(help="How many steps to run.")]
Seconds = Annotated[float | None, Option(help="How many seconds to run, in place of --steps.")]
Delay = Annotated[float | None, Option(help="The share of their driving that robots lose.")]
Seed = Annotated[int | None, Option(help="In simulated time, a seed gives the same run.")]
Clock = Annotated[
    str | None, Option(help="lockstep, wall (real time), or sim (wall in simulated time).")
]
Orders = Annotated[
    Path | None, Option(metavar="FILE", help="Play this CSV list of orders, and invent none.")
]
Flows = Annotated[
    Path | None, Option(metavar="FILE", help="Invent orders by this CSV from-to table.")
]
Json = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]

Planner = Annotated[str, Option(metavar="HOST:PORT", envvar="WARDROP_PLANNER", help="The planner.")]
Keys = Annotated[
    Path | None, Option(metavar="DIR", envvar="WARDROP_KEYS", help="A folder from `wardrop keys`.")
]
Listen = Annotated[
    str | None, Option(metavar="HOST:PORT", help="Where the planner listens; it also takes PORT+1.")
]
Open = Annotated[bool, Option("--open", help="Listen off loopback with no keys.")]
Journal = Annotated[
    Path | None, Option(metavar="FILE", help="Keep tasks, closures and releases through restarts.")
]
Record = Annotated[
    Path | None, Option(metavar="FILE", help="Keep every message in this new MCAP file.")
]
Http = Annotated[
    str | None, Option(metavar="HOST:PORT", help="Where the view listens; usually 127.0.0.1:7470.")
]


class TakesNodes(TyperCommand):
    """A command for which -1.5,2 is a node and no option, and so is 3, 4 without quotes."""

    _MARK = "\0"  # which no argument can hold

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        options = (p for p in self.params if not getattr(p, "is_flag", True))
        take_a_value = {flag for option in options for flag in option.opts}
        words: list[str] = []
        for word in args:
            before = words[-1] if words else ""
            if re.search(r"[0-9],\Z", before) and re.fullmatch(r"-?[0-9.]+", word):
                words[-1] += word
            elif re.match(r"-\.?[0-9]", word) and before not in take_a_value:
                words.append(self._MARK + word)
            else:
                words.append(word)
        rest = super().parse_args(ctx, words)
        for name, value in ctx.params.items():
            if isinstance(value, str):
                ctx.params[name] = value.removeprefix(self._MARK)
        return rest
