"""A folder of CURVE keys: planner.key, and NAME.key in robots/, operators/ and devices/.

Beside each public key lies its `.key_secret`, which only its owner needs.
"""

import os
from pathlib import Path
from typing import Literal, NamedTuple

import zmq
import zmq.auth
from zmq.utils import z85

from msgs.errors import InputError

Role = Literal["robots", "operators", "devices"]
ROLES: tuple[Role, ...] = ("robots", "operators", "devices")


class Holder(NamedTuple):
    """Whose key it is."""

    role: Role
    name: str


class Credentials(NamedTuple):
    """What a client needs to connect."""

    planner: bytes
    public: bytes
    secret: bytes


def create_key(folder: Path, name: str) -> bool:
    """Write a key pair that only this user can read. An existing one is kept: False."""
    if (folder / f"{name}.key").exists() or (folder / f"{name}.key_secret").exists():
        return False
    mask = os.umask(0o077)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        zmq.auth.create_certificates(folder, name)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    finally:
        os.umask(mask)
    return True


def planner_pair(folder: Path) -> tuple[bytes, bytes]:
    return _read_pair(folder / "planner.key_secret")


def credentials(folder: Path, role: Role, name: str) -> Credentials:
    planner, _ = _read(folder / "planner.key")
    return Credentials(planner, *_read_pair(folder / role / f"{name}.key_secret"))


def operator_credentials(folder: Path) -> Credentials:
    """Those of the first operator whose secret key is in the folder."""
    secrets = sorted((folder / "operators").glob("*.key_secret"))
    if not secrets:
        raise InputError(f"{folder}: no operator's secret key; `wardrop keys` makes one")
    return credentials(folder, "operators", secrets[0].stem)


def holders(folder: Path) -> dict[str, Holder]:
    """Everyone who may connect, by public key."""
    return {
        _read(path)[0].decode(): Holder(role, path.stem)
        for role in ROLES
        for path in sorted((folder / role).glob("*.key"))
    }


def _read_pair(path: Path) -> tuple[bytes, bytes]:
    public, secret = _read(path)
    if secret is None:
        raise InputError(f"{path}: holds no secret key")
    return public, secret


def _read(path: Path) -> tuple[bytes, bytes | None]:
    if not path.is_file():
        raise InputError(f"{path}: no such key; `wardrop keys` makes it")
    try:
        public, secret = zmq.auth.load_certificate(path)
        if all(len(z85.decode(key)) == 32 for key in (public, secret or public)):
            return public, secret
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, IndexError):
        pass
    raise InputError(f"{path}: not a CURVE key")
