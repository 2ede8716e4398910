"""The folder of public files that the benchmarks run on."""

import os
from pathlib import Path

from msgs.errors import InputError

VARIABLE = "WARDROP_DATA"
HELP = "docs/performance-lockstep.md says where to get it"


def public(name: str) -> Path:
    """The file of this name, at any depth, so that whole repositories can be put in the folder."""
    folder = Path(os.environ.get(VARIABLE) or "data").expanduser()
    if found := min(folder.rglob(name), default=None):
        return found.resolve()
    raise InputError(f"there is no {name} under {folder}, the folder named by {VARIABLE}; {HELP}")
