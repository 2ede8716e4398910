"""wardrop planner, robot and world: one node each, for separate machines."""

import contextlib
import signal
import threading
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from msgs.errors import InputError
from msgs.sockets import DEFAULT_ADDRESS, Address
from wardrop import options
from wardrop.launchfile.units import read_handling

app = typer.Typer()

DEFAULT_WORLD = "127.0.0.1:7460"
INVENTED_ORDERS = (
    "WARNING: {} is written for simulation. This planner invents orders, and sends every robot"
    " that joins on them, real ones too. Give --real-orders-only to stop that."
)


@app.command()
def planner(
    target: options.Target,
    map_file: options.Map = None,
    clock: options.Clock = None,
    wait_for: Annotated[
        int | None, typer.Option(help="Release nothing until this many robots have joined.")
    ] = None,
    steps: options.Steps = None,
    seconds: options.Seconds = None,
    seed: options.Seed = None,
    listen: options.Listen = None,
    keys: options.Keys = None,
    unguarded: options.Open = False,
    journal: options.Journal = None,
    record: options.Record = None,
    real_orders_only: Annotated[
        bool, typer.Option("--real-orders-only", help="Leave out the target's simulated orders.")
    ] = False,
) -> None:
    """Run the planner alone, for robots that join from elsewhere."""
    from wardrop.launcher.display import Display
    from wardrop.launcher.planning import planner_job
    from wardrop.launcher.processes import Parent
    from wardrop.launcher.rereading import Origin
    from wardrop.launcher.service import plan_service
    from wardrop.launchfile.loading import load_launch
    from wardrop.systemd.planner import watched

    overrides: dict[str, object] = {"map": map_file, "clock": clock, "steps": steps, "seed": seed}
    overrides |= {"seconds": seconds, "planner.listen": listen, "planner.wait_for": wait_for}
    overrides |= {"planner.keys": keys, "planner.journal": journal}
    loaded = load_launch(target, overrides, simulating=False)
    # A recording describes the file's simulated robots too.
    config = loaded.scenario if record else loaded.planner
    if not (steps or seconds):
        config = replace(config, steps=None)
    if real_orders_only:
        config = replace(config, demand=None)
    elif config.demand:
        config = replace(config, notes=[*config.notes, INVENTED_ORDERS.format(target)])
    service = plan_service(
        loaded.file,
        default_address=DEFAULT_ADDRESS,
        default_journal=Path(f"{config.name}.journal"),
        unguarded=unguarded,
        record=record,
    )
    origin = Origin(target, overrides, loaded.file, real_orders_only=real_orders_only)
    service, stopping = replace(service, origin=origin), threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    with Display(config, service, quiet=False) as display, watched() as tell_systemd:

        def tell(news: object) -> None:
            display.show(news)
            tell_systemd(news)

        planner_job(Parent(tell, stopping), config, service)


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
    delay: Annotated[float, typer.Option(help="The share of its driving that it loses.")] = 0.0,
    speed: Annotated[
        float | None, typer.Option(help="Metres a second.", show_default="its type's, or 1")
    ] = None,
    acceleration: Annotated[float | None, typer.Option(help="Metres a second squared.")] = None,
    turn_rate: Annotated[float | None, typer.Option(help="Radians a second.")] = None,
    handling: Annotated[
        str, typer.Option(help="What a pick or drop takes: steps, or seconds such as 5s.")
    ] = "0",
    vehicle: Annotated[str | None, typer.Option(help="The type that lanes may ask for.")] = None,
    action: Annotated[list[str] | None, typer.Option(help="One that it can do; repeat it.")] = None,
    seed: int = 0,
) -> None:
    """Run simulated robots that join a planner."""
    from msgs.link import floor_for
    from sim.robots.motion import RobotSpec
    from sim.robots.node import run_robots

    for name, value, most in (
        ("speed", speed, 1000),
        ("acceleration", acceleration, 1_000_000),
        ("turn-rate", turn_rate, 1_000_000),
    ):
        if value is not None and not 0 < value <= most:
            raise InputError(f"option {name}: {value} is not above 0 and at most {most}")
    try:
        steps, seconds = read_handling(int(handling) if handling.isdecimal() else handling)
    except ValueError as error:
        raise InputError(f"option {error}") from None
    like = RobotSpec("", "", delay, speed=speed or 1.0, vehicle=vehicle, handling=steps, seed=seed)
    like = replace(like, acceleration=acceleration, turn_rate=turn_rate, handling_seconds=seconds)
    like, specs = replace(like, actions=tuple(action or ())), []
    for text in robots:
        name, at, start = text.partition("@")
        if not at:
            raise InputError(f"{text!r} is not NAME@NODE, such as r1@4,0")
        specs.append(replace(like, name=name, start=start))
    with contextlib.suppress(KeyboardInterrupt):
        if vehicle and speed is None:
            floor = floor_for(specs[0].name, planner, keys)
            for own in (each for each in floor.vehicles if each.name == vehicle):
                rates = acceleration or own.acceleration, turn_rate or own.turn_rate
                specs = [
                    replace(spec, speed=own.speed, acceleration=rates[0], turn_rate=rates[1])
                    for spec in specs
                ]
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
