"""wardrop launch"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from msgs.errors import InputError
from msgs.sockets import DEFAULT_ADDRESS, Address
from wardrop import options

app = typer.Typer()


@app.command()
def launch(
    target: options.Target,
    map_file: options.Map = None,
    level: options.Level = None,
    option: options.Variant = None,
    robots: options.Robots = None,
    steps: options.Steps = None,
    seconds: options.Seconds = None,
    delay: options.Delay = None,
    seed: options.Seed = None,
    clock: options.Clock = None,
    orders: options.Orders = None,
    flows: options.Flows = None,
    turning: Annotated[
        bool, typer.Option("--turning", help="In lockstep, a quarter turn takes a step.")
    ] = False,
    league_output: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the run to this new file, for the League's viewer."
        ),
    ] = None,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the run to this PNG file.")
    ] = None,
    view: Annotated[
        bool,
        typer.Option("--view", help="Serve the live view, with no end but one given here."),
    ] = False,
    http: options.Http = None,
    record: options.Record = None,
    listen: options.Listen = None,
    keys: options.Keys = None,
    unguarded: options.Open = False,
    journal: options.Journal = None,
    json: options.Json = False,
) -> None:
    """Run a planner and simulated robots, in real or in simulated time."""
    from sim.summary import summarise
    from wardrop.launcher.bridges import bridge_jobs
    from wardrop.launcher.display import Display, print_summary
    from wardrop.launcher.processes import Job
    from wardrop.launcher.rereading import Origin
    from wardrop.launcher.run import run_as_nodes, run_in_simulated_time
    from wardrop.launcher.service import check_keys, plan_service
    from wardrop.launcher.viewing import view_job, watchable
    from wardrop.launchfile.loading import load_launch
    from wardrop.terminal import aside, print_json
    from wardrop.view.listener import plan_listener

    overrides: dict[str, object] = {
        "map": map_file,
        "level": level,
        "option": option,
        "robots": robots,
        "steps": steps,
        "seconds": seconds,
        "delay": delay,
        "seed": seed,
        "turning": turning or None,
    }
    overrides |= {"clock": clock, "packages.orders": orders, "planner.listen": listen}
    overrides |= {"planner.keys": keys, "planner.journal": journal, "flows": flows}
    listener = plan_listener(http) if view or http else None
    loaded = load_launch(target, overrides)
    scenario = (
        watchable(loaded.scenario, endless=not (steps or seconds)) if listener else loaded.scenario
    )
    real = bool(loaded.file.real_robots)
    if not scenario.robots and not real:
        raise InputError(f"{target}: no robots; give --robots, or use `wardrop planner`")
    if real and scenario.demand and not loaded.file.packages.orders:
        aside.print(f"WARNING: {target} invents orders, and its real robots will be sent on them.")
    if picture and not picture.parent.is_dir():
        raise InputError(f"{picture}: there is no folder {picture.parent}")
    service = plan_service(
        loaded.file,
        default_address=DEFAULT_ADDRESS if real else "127.0.0.1:0",
        default_journal=Path(f"{scenario.name}.journal") if real else None,
        unguarded=unguarded,
        record=record,
        league_output=league_output,
    )
    is_one_process = loaded.file.clock == "sim"
    if service.keys and is_one_process:
        check_keys(service.keys, (), (), view=bool(listener))
    elif service.keys:
        names = [*(robot.name for robot in scenario.robots), *loaded.file.real_robots]
        check_keys(service.keys, names, scenario.devices, view=bool(listener))
    service = replace(service, origin=Origin(target, overrides, loaded.file, simulating=True))

    def more_jobs(planner: Address) -> Iterator[Job]:
        yield from bridge_jobs(loaded.file, planner, service.keys)
        if listener:
            yield Job("view", view_job, (listener, str(planner), service.keys))

    with Display(scenario, service, quiet=json) as display:
        run = run_in_simulated_time if is_one_process else run_as_nodes
        ending = run(scenario, service, display.show, more_jobs)
    summary = summarise(ending.status, ending.tally, ending.account)
    (print_json if json else print_summary)(summary)
    if picture:
        from sim.pictures.run import draw_run

        draw_run(picture, scenario, summary, ending.tally, display.deliveries)
        display.say(f"Drew {picture}.")
    if ending.interrupted:
        raise KeyboardInterrupt
