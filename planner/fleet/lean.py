"""Compile the planner's inner loops with no reference counts and no wrappers they do not need.

These functions pass tuples of arrays about. Counting references to each array at each call would
cost more than the work itself, so they allocate nothing: the caller brings the scratch space.
"""

from functools import partial
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import NDArray

from planner.compiled import Function

Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, which spares compiled code a test for negative ones

_lean: Any = partial(numba.njit, _nrt=False, no_cfunc_wrapper=True, error_model="numpy")


def entry(function: Function) -> Function:
    """A kernel that Python calls. It is cached on disk and runs without the interpreter lock."""
    return cast(Function, _lean(cache=True, nogil=True)(function))


def inner(function: Function) -> Function:
    """A part of a kernel. Keep it in its caller's file: the cache watches no other."""
    return cast(Function, _lean(no_cpython_wrapper=True, forceinline=True)(function))
