"""`wardrop map` and `wardrop init`: check a site, draw it, and start its launch file."""

import json
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from msgs.errors import InputError
from msgs.vehicles import Vehicle
from wardrop import options
from wardrop.terminal import aside, out

if TYPE_CHECKING:
    from planner.maps.analysis.report import MapReport
    from planner.shapes.poses import PoseGraph

app = typer.Typer()

RADIUS = 0.3

Radius = Annotated[float, typer.Option(help="A robot's radius in metres.")]
Spacing = Annotated[
    float | None,
    typer.Option(help="Metres between the nodes of an occupancy map.", show_default="3 radii"),
]
Keepout = Annotated[
    Path | None, typer.Option(help="The YAML file of an occupancy map's keep-out mask.")
]


@app.command("map")
def check_map(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="A map or a problem in any known format, or a launch file.")
    ],
    png: Annotated[Path | None, typer.Option(help="Draw the map to this file.")] = None,
    graphml: Annotated[
        Path | None,
        typer.Option(metavar="OUT", help="Write the site, as configured, to this file."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only a JSON object.")] = False,
    radius: Radius = RADIUS,
    spacing: Spacing = None,
    keepout: Keepout = None,
    level: options.Level = None,
    option: options.Variant = None,
    holding_points: Annotated[
        bool | None,
        typer.Option(help="Add nodes along the lanes.", show_default="as the launch file says"),
    ] = None,
) -> None:
    """Check a map or a launch file: its nodes, lanes, stations, unreachable parts and dead ends."""
    from planner.maps.analysis.report import report_on_map

    given: dict[str, Any] = {"spacing": spacing, "keepout": keepout, "level": level}
    if site := _launch_file(file):
        source = context.get_parameter_source("radius")
        is_given = source is not None and source.name != "DEFAULT"
        given |= {"radius": radius if is_given else None, "holding_points": holding_points}
        report, sources = _report_on_site(site, given | {"option": option})
    elif option:
        raise InputError(f"{file}: --option needs a launch file, and this is a map")
    else:
        sources = [file]
        report = report_on_map(file, radius=radius, **given)
        types = [_mapped_type(report, name, radius) for name in report.warehouse.types]
        report = _with_unserved(report, types)
        if holding_points:
            report = _with_points(report, max((t.reach + t.margin for t in types), default=radius))
    if graphml:
        _write_site(report, graphml, sources)
    if png:
        from sim.pictures.site import save_map_report

        save_map_report(report, png)
    typer.echo(json.dumps(report.as_json()) if as_json else report.as_text())


@app.command()
def init(
    map_file: Annotated[Path, typer.Argument(metavar="MAP", help="A map in any known format.")],
    file: Annotated[Path, typer.Option("--out", help="The new launch file.")] = Path("site.toml"),
    radius: Radius = RADIUS,
    spacing: Spacing = None,
    keepout: Keepout = None,
    level: options.Level = None,
) -> None:
    """Write a short launch file for a map, with comments."""
    from planner.maps.analysis.report import report_on_map
    from planner.text import explaining
    from wardrop.launchfile.template import first_launch_file

    def beside(path: Path) -> str:
        absolute, folder = path.parent.resolve() / path.name, file.parent.resolve()
        return str(absolute) if path.is_absolute() else os.path.relpath(absolute, folder)

    if file.suffix.lower() != ".toml":
        raise InputError(f"{file}: the name of a launch file ends in .toml")
    report = report_on_map(map_file, radius=radius, spacing=spacing, keepout=keepout, level=level)
    paths = {key: beside(path) for key, path in (("map", map_file), ("keepout", keepout)) if path}
    given: dict[str, Any] = {**paths, "level": level, "spacing": spacing, "radius": radius}
    text = first_launch_file(report, {key: v for key, v in given.items() if v is not None})
    with explaining(file), file.open("x", encoding="utf-8", errors="backslashreplace") as new:
        new.write(text)
    out.print(f"Wrote {file}. Set its places, then look at them with:", soft_wrap=True)
    out.print(f"wardrop map {file} --png {file.with_suffix('.png')}", soft_wrap=True)


def _launch_file(file: Path) -> Path | None:
    from wardrop.launchfile.reading import bundled

    if file.suffix.lower() == ".toml":
        return file
    site = bundled().get(str(file))
    return None if site and file.exists() else site


def _write_site(report: "MapReport", path: Path, sources: list[Path]) -> None:
    from planner.maps.readers.graphml.writing import write_graphml
    from planner.text import explaining

    with explaining(path):
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(f"{path}: the site is read from this file; write it to another")
    write_graphml(report.warehouse, path)
    if report.warehouse.holding_points:
        aside.print(f"{path} has no holding points. `holding_points = true` adds them again.")


def _report_on_site(path: Path, overrides: dict[str, Any]) -> tuple["MapReport", list[Path]]:
    """With the launch file and its map."""
    from planner.maps.analysis.report import look_over
    from wardrop.launchfile.loading import load_launch

    launch = load_launch(str(path), overrides)
    config = launch.planner
    report = look_over(config.warehouse.drawn, launch.problem, launch.file.radius)
    known = {*config.warehouse.warnings, *(launch.problem.warnings if launch.problem else ())}
    notes = [note for note in config.notes if note not in known]
    report = replace(
        report,
        stations=replace(report.stations, park=config.parking, notes=notes),
        given_names=report.given_names
        | {config.warehouse.find(name): name for name in reversed(launch.file.places)},
        warnings=[w for w in report.warnings if w in config.notes or w not in known],
    )
    names = dict.fromkeys(
        [*(each.name for each in config.settings.vehicles), *config.warehouse.types]
    )
    report = _with_unserved(report, [config.settings.vehicle(name) for name in names])
    if launch.file.holding_points and launch.file.clock == "lockstep":  # as in real time
        report = _with_points(report, launch.file.radius)
    else:
        report = replace(report, warehouse=config.warehouse)
    return report, [path, Path(launch.file.map)]


def _with_points(report: "MapReport", radius: float) -> "MapReport":
    from planner.maps.loader import with_points_for_some

    return replace(report, warehouse=with_points_for_some(report.warehouse, radius))


def _mapped_type(report: "MapReport", name: str, radius: float) -> Vehicle:
    given = report.warehouse.graph.graph.get("vehicles", {}).get(name, {})
    has_shape = given.keys() & {"footprint", "radius", "length"}
    return Vehicle(name, **given if has_shape else given | {"radius": radius})


def _with_unserved(report: "MapReport", types: list[Vehicle]) -> "MapReport":
    from planner.maps.analysis.unserved import unserved_stations
    from planner.shapes.poses import pose_graph

    look = partial(unserved_stations, report.warehouse, report.stations)
    found = [] if types else [*look(None, lambda node: "")]
    for vehicle in types:
        found += look(vehicle.name, partial(_why_not, pose_graph(report.warehouse, vehicle)))
    return replace(report, unserved=found)


def _why_not(poses: "PoseGraph", node: int) -> str:
    return "" if node in poses.served else poses.why_not(node)
