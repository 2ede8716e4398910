"""`wardrop map`: check a map and draw it."""

import json
from pathlib import Path
from typing import Annotated

import typer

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
    level: Annotated[
        str | None, typer.Option(help="The level to read.", show_default="the largest")
    ] = None,
) -> None:
    """Check a map: its nodes, lanes, stations, unreachable parts and dead ends."""
    from planner.maps.survey import survey_map

    survey = survey_map(file, radius=radius, spacing=spacing, keepout=keepout, level=level)
    if png:
        from sim.drawing import save_survey

        save_survey(survey, png)
    typer.echo(json.dumps(survey.as_json()) if as_json else survey.as_text())
