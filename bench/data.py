"""The folder of public files that the benchmarks run on. python -m bench.data checks it."""

import hashlib
import os
import sys
from pathlib import Path

from msgs.errors import InputError

VARIABLE = "WARDROP_DATA"
HELP = "docs/benchmarks.md says where to get each file"
DIGESTS = dict(map(str.split, Path(__file__).with_name("digests.txt").read_text().splitlines()))


def public(name: str) -> Path:
    """The file of this name, at any depth, so that whole repositories can be put in the folder.

    They use some names more than once, so digests.txt says which file the figures come from.
    """
    if not (found := _files_named(name)):
        raise InputError(_lacking([name]))
    for path in found:
        if _digest(path) == DIGESTS.get(name):
            return path
    if name in DIGESTS:
        print(f"{found[0]} is not the file that the published figures come from", file=sys.stderr)
    return found[0]


def present(pattern: str) -> list[Path]:
    """Files that a benchmark takes too, if the folder has any."""
    return sorted(_folder().glob(pattern))


def _folder() -> Path:
    return Path(os.environ.get(VARIABLE) or "data").expanduser()


def _files_named(name: str) -> list[Path]:
    return sorted(_folder().resolve().rglob(name))


def _lacking(names: list[str]) -> str:
    where = f"under {_folder()}, the folder named by {VARIABLE}"
    return f"there is no {', '.join(names)} {where}; {HELP}"


def _digest(path: Path) -> str:
    return hashlib.sha256(b"".join(path.read_bytes().split())).hexdigest()[:12]


if __name__ == "__main__":
    if missing := [name for name in DIGESTS if not _files_named(name)]:
        sys.exit(_lacking(missing))
    print(f"All {len([*map(public, DIGESTS)])} files are under {_folder()}.")
