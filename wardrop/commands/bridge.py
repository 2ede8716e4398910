"""wardrop bridge vda5050 and ros2"""

import contextlib
from pathlib import Path
from typing import Annotated, Literal

import typer

from msgs.errors import InputError
from msgs.sockets import DEFAULT_ADDRESS, Address
from wardrop import options

app = typer.Typer()
bridge = typer.Typer(help="Connect real robots to a running planner.", no_args_is_help=True)
app.add_typer(bridge, name="bridge")

File = Annotated[str, typer.Argument(help="The launch file that the planner runs.")]
Planner = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        envvar="WARDROP_PLANNER",
        help="The planner, if not where the launch file has it listen.",
    ),
]


@bridge.command()
def vda5050(file: File, planner: Planner = None, keys: options.Keys = None) -> None:
    """Be the master control of the launch file's VDA 5050 vehicles.

    The broker's password comes from WARDROP_MQTT_PASSWORD, or from the file's password_file.
    """
    _run("vda5050", file, planner, keys)


@bridge.command()
def ros2(file: File, planner: Planner = None, keys: options.Keys = None) -> None:
    """Drive the launch file's ROS 2 robots."""
    _run("ros2", file, planner, keys)


def _run(
    kind: Literal["vda5050", "ros2"], target: str, planner: str | None, keys: Path | None
) -> None:
    from wardrop.launcher.bridges import run_bridge
    from wardrop.launchfile.reading import find_target, read_launch_file

    file = read_launch_file(find_target(target), {})
    table = file.vda5050 if kind == "vda5050" else file.ros2
    if table is None:
        raise InputError(f"{target}: has no [{kind}] table; docs/{kind}.md shows one")
    address = Address.parse(planner or file.planner.listen or DEFAULT_ADDRESS)
    if address.host == "0.0.0.0":
        address = address._replace(host="127.0.0.1")
    if keys is None and file.planner.keys:
        keys = Path(file.planner.keys)
    with contextlib.suppress(KeyboardInterrupt):
        run_bridge(table, file.vehicle, str(address), keys)
