"""Where a planner listens, to whom, and what it keeps."""

import os
from dataclasses import dataclass
from pathlib import Path

from msgs.errors import InputError, require_extra
from msgs.sockets import Address
from wardrop.launchfile.schema import LaunchFile


@dataclass(frozen=True)
class Service:
    address: Address
    keys: Path | None
    journal: Path | None
    record: Path | None = None


def plan_service(
    file: LaunchFile,
    *,
    default_address: str,
    default_journal: Path | None,
    unguarded: bool,
    record: Path | None = None,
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
        _check_recordable(record)
    journal = Path(planner.journal) if planner.journal else default_journal
    keys = Path(planner.keys) if planner.keys else None
    return Service(address, keys, journal if file.clock == "wall" else None, record)


def _check_recordable(path: Path) -> None:
    require_extra("record", "mcap")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and a recording overwrites nothing: choose another name")
    if not os.path.lexists(path.parent):
        raise InputError(f"{path}: there is no folder {path.parent}")
