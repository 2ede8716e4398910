"""The folder of public files that the benchmarks run on."""

import hashlib
import os
import sys
from pathlib import Path

from msgs.errors import InputError

VARIABLE = "WARDROP_DATA"
HELP = "docs/performance-lockstep.md says where to get it"


def public(name: str) -> Path:
    """The file of this name, at any depth, so that whole repositories can be put in the folder.

    They use some names more than once, so digests.txt says which file the figures come from.
    """
    folder = Path(os.environ.get(VARIABLE) or "data").expanduser()
    if not (found := sorted(folder.resolve().rglob(name))):
        raise InputError(
            f"there is no {name} under {folder}, the folder named by {VARIABLE}; {HELP}"
        )
    known = Path(__file__).with_name("digests.txt").read_text().splitlines()
    for path in found:
        if f"{name} {_digest(path)}" in known:
            return path
    print(f"{found[0]} is not the file that the published figures come from", file=sys.stderr)
    return found[0]


def _digest(path: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes().split())).hexdigest()[:12]
