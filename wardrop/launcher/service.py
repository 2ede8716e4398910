"""Where a planner listens, to whom, and what it keeps."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from msgs.errors import InputError, require_extra
from msgs.keys import credentials, operator_credentials
from msgs.sockets import Address
from wardrop.launcher.rereading import Origin
from wardrop.launchfile.schema import LaunchFile


@dataclass(frozen=True)
class Service:
    address: Address
    keys: Path | None
    journal: Path | None
    record: Path | None = None
    league_output: Path | None = None
    origin: Origin | None = None  # for a reload


def plan_service(
    file: LaunchFile,
    *,
    default_address: str,
    default_journal: Path | None,
    unguarded: bool,
    record: Path | None = None,
    league_output: Path | None = None,
) -> Service:
    planner = file.planner
    address = Address.parse(planner.listen or default_address)
    if not (address.is_loopback or planner.keys or unguarded):
        raise InputError(
            f"anyone who can reach {address} could drive the fleet: give --keys"
            " (`wardrop keys` makes them), or --open on a network that you trust"
        )
    if planner.journal and file.clock != "wall":
        raise InputError('a journal needs clock = "wall": simulated time cannot be taken up again')
    if record:
        require_extra("record", "mcap")
        _check_new(record, "a recording")
    if league_output:
        if not file.turning:
            raise InputError("--league-output needs --turning: the League's robots turn")
        _check_new(league_output, "the League's output")
    journal = Path(planner.journal) if planner.journal else default_journal
    keys = Path(planner.keys) if planner.keys else None
    return Service(address, keys, journal if file.clock == "wall" else None, record, league_output)


def check_keys(folder: Path, robots: Iterable[str], devices: Iterable[str], *, view: bool) -> None:
    """A node of a launch that lacked its key would end the run, with robots under way."""
    for name in robots:
        credentials(folder, "robots", name)
    for name in devices:
        credentials(folder, "devices", name)
    if view:
        operator_credentials(folder)


def _check_new(path: Path, what: str) -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and {what} overwrites nothing: choose another name")
    if not os.path.lexists(path.parent):
        raise InputError(f"{path}: there is no folder {path.parent}")
