"""wardrop planner, robot and world: one node each, for separate machines."""

import contextlib
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from msgs.errors import InputError
from msgs.sockets import DEFAULT_ADDRESS, Address
from wardrop import options

app = typer.Typer()

DEFAULT_WORLD = "127.0.0.1:7460"


@app.command()
def planner(
    target: options.Target,
    map_file: options.Map = None,
    clock: options.Clock = None,
    wait_for: Annotated[
        int | None, typer.Option(help="Release nothing until this many robots have joined.")
    ] = None,
    steps: options.Steps = None,
    seed: options.Seed = None,
    listen: options.Listen = None,
    keys: options.Keys = None,
    unguarded: options.Open = False,
    journal: options.Journal = None,
    record: options.Record = None,
) -> None:
    """Run the planner alone, for robots that join from elsewhere."""
    from dataclasses import replace

    from wardrop.launcher.display import Display
    from wardrop.launcher.planning import planner_job
    from wardrop.launcher.processes import Parent
    from wardrop.launcher.service import plan_service
    from wardrop.launchfile.loading import load_launch

    overrides: dict[str, object] = {"map": map_file, "clock": clock, "steps": steps, "seed": seed}
    overrides |= {"planner.listen": listen, "planner.wait_for": wait_for}
    overrides |= {"planner.keys": keys, "planner.journal": journal}
    loaded = load_launch(target, overrides, simulating=False)
    # A recording describes the file's simulated robots too.
    config = replace(loaded.scenario if record else loaded.planner, steps=steps)
    service = plan_service(
        loaded.file,
        default_address=DEFAULT_ADDRESS,
        default_journal=Path(f"{config.name}.journal"),
        unguarded=unguarded,
        record=record,
    )
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with Display(config, service, quiet=False) as display:
        planner_job(Parent(display.show, stopping), config, service)


@app.command()
def robot(
    robots: Annotated[
        list[str], typer.Argument(metavar="NAME@NODE...", help="Each robot, and where it starts.")
    ],
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    world: Annotated[
        str | None,
        typer.Option(metavar="HOST:PORT", help="A `wardrop world` to share with other robots."),
    ] = None,
    delay: Annotated[float, typer.Option(help="The chance that a move is late.")] = 0.0,
    speed: Annotated[float, typer.Option(help="Metres a second.")] = 1.0,
    handling: Annotated[int, typer.Option(min=0, help="Steps that a pick or drop takes.")] = 0,
    vehicle: Annotated[str | None, typer.Option(help="The type that lanes may ask for.")] = None,
    seed: int = 0,
) -> None:
    """Run simulated robots that join a planner."""
    from sim.robots.motion import RobotSpec
    from sim.robots.node import run_robots

    if not 0 < speed <= 1000:
        raise InputError(f"option speed: {speed} is not above 0 and at most 1000")
    specs = []
    for text in robots:
        name, at, start = text.partition("@")
        if not at:
            raise InputError(f"{text!r} is not NAME@NODE, such as r1@4,0")
        specs.append(
            RobotSpec(
                name, start, delay, speed=speed, vehicle=vehicle, handling=handling, seed=seed
            )
        )
    with contextlib.suppress(KeyboardInterrupt):
        run_robots(specs, planner, world and _world_endpoint(world), keys)


@app.command()
def world(
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Or ipc://PATH. It admits anyone who connects.")
    ] = DEFAULT_WORLD,
) -> None:
    """Hold the true positions of simulated robots. On Ctrl-C, print their collisions."""
    from sim.world.node import WorldNode
    from wardrop.terminal import aside, print_json

    node = WorldNode(_world_endpoint(listen))
    aside.print(f"The world listens on {node.endpoint.removeprefix('tcp://')}.")
    with contextlib.suppress(KeyboardInterrupt):
        node.serve()
    tally = node.world.tally()
    print_json({"moves": tally.moves, "delivered": tally.delivered, "collisions": tally.collisions})


def _world_endpoint(text: str) -> str:
    return text if text.startswith("ipc://") else Address.parse(text).requests
