"""Command-line options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Target = Annotated[
    str, Argument(help="A bundled name (warehouse, paper), a launch file, a map or a problem.")
]
Map = Annotated[
    str | None, Option("--map", metavar="FILE", help="Another map, with its stations and starts.")
]
Level = Annotated[
    str | None, Option(help="The level of the map to read, or all.", show_default="the largest")
]
Robots = Annotated[int | None, Option(help="How many simulated robots.")]
Steps = Annotated[int | None, Option(help="How many steps to run.")]
Seconds = Annotated[float | None, Option(help="How many seconds to run, in place of --steps.")]
Delay = Annotated[float | None, Option(help="The share of their driving that robots lose.")]
Seed = Annotated[int | None, Option(help="In simulated time, a seed gives the same run.")]
Clock = Annotated[
    str | None, Option(help="lockstep, wall (real time), or sim (wall in simulated time).")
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
