"""What a solver returns, and its file."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats
from planner.game.dynamic_programming import policy_of
from planner.game.game import MAX_ENTRIES

FORMAT_VERSION = 1
MAX_BYTES = 16 * MAX_ENTRIES


@dataclass(frozen=True, eq=False)
class History:
    """Entry k describes the joint density after k iterations; entry 0 is the start."""

    potential: Floats
    nash_gap: Floats
    norms: Floats  # [iteration, player]: the 2-norm of the player's density


@dataclass(frozen=True, eq=False)
class Solution:
    """A joint density and how it was found. `nash_gap` says how near an equilibrium it is."""

    method: str
    density: Floats  # [player, time, state, action]
    potential: float
    nash_gap: float
    history: History

    @property
    def iterations(self) -> int:
        return len(self.history.nash_gap) - 1

    @property
    def policy(self) -> Floats:
        """The probability of each action, indexed [player, time, state, action]."""
        return policy_of(self.density)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a NumPy .npz archive. A file that is already there survives a failure."""
        draft = Path(f"{path}.{os.getpid()}.part")
        try:
            with draft.open("wb") as file:
                np.savez_compressed(
                    file,
                    version=FORMAT_VERSION,
                    method=self.method,
                    density=self.density,
                    potential=self.history.potential,
                    nash_gap=self.history.nash_gap,
                    norms=self.history.norms,
                )
            draft.replace(path)
        except OSError as error:
            if draft.exists():
                draft.unlink()
            raise InputError(f"{path}: {error.strerror}") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Solution":
        """Read what `save` wrote."""
        try:
            with zipfile.ZipFile(path) as archive:
                return _read(archive)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror or error}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError):
            raise InputError(f"{path}: not a saved solution, or damaged") from None


def _read(archive: zipfile.ZipFile) -> Solution:
    def array(name: str) -> Floats:
        with archive.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_BYTES:,} bytes")
    if (version := int(array("version"))) > FORMAT_VERSION:
        raise InputError(f"solution format {version} is newer than {FORMAT_VERSION}; upgrade")
    density, potential, gap, norms = (
        array(name).astype(float) for name in ("density", "potential", "nash_gap", "norms")
    )
    fits = potential.shape == gap.shape and norms.shape == (*gap.shape, len(density))
    if density.ndim != 4 or gap.ndim != 1 or not gap.size or not fits:
        raise InputError("its arrays do not fit together")
    history = History(potential, gap, norms)
    return Solution(str(array("method")), density, float(potential[-1]), float(gap[-1]), history)
