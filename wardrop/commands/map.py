"""`wardrop map`: check a map and draw it."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wardrop import options

app = typer.Typer()


@app.command("map")
def check_map(
    file: Annotated[
        Path, typer.Argument(help="A map or a benchmark problem, in any known format.")
    ],
    png: Annotated[Path | None, typer.Option(help="Draw the map to this file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only a JSON object.")] = False,
    radius: Annotated[float, typer.Option(help="A robot's radius in metres.")] = 0.3,
    spacing: Annotated[
        float | None,
        typer.Option(help="Metres between the nodes of an occupancy map.", show_default="3 radii"),
    ] = None,
    keepout: Annotated[
        Path | None, typer.Option(help="The YAML file of an occupancy map's keep-out mask.")
    ] = None,
    level: options.Level = None,
) -> None:
    """Check a map: its nodes, lanes, stations, unreachable parts and dead ends."""
    from planner.maps.analysis.report import report_on_map

    report = report_on_map(file, radius=radius, spacing=spacing, keepout=keepout, level=level)
    if png:
        from sim.drawing import save_map_report

        save_map_report(report, png)
    typer.echo(json.dumps(report.as_json()) if as_json else report.as_text())
