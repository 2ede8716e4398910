"""Compile the planner's inner loops with no reference counts and no wrappers they do not need.

These functions pass tuples of arrays about. Counting references to each array at each call would
cost more than the work itself, so they allocate nothing: the caller brings the scratch space.
"""

from typing import cast

import numba
import numpy as np
from numpy.typing import NDArray

from planner.compiled import Function

Singles = NDArray[np.float32]

_LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk and runs without the interpreter lock."""
    return cast(Function, numba.njit(cache=True, nogil=True, **_LEAN)(function))


def inner(function: Function) -> Function:
    """A part of a kernel. Keep it in its caller's file: the cache watches no other."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_LEAN)(function))
