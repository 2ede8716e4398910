"""The one way in which a function is compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter lock.

    A kernel must not call itself: cached recursion can crash numba on the second run.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
