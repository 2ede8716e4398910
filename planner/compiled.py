"""How functions are compiled. None may call itself: cached recursion can crash numba.

`entry` and `inner` are for loops that pass tuples of arrays about. Counting references to each
array at each call would cost more than the work itself, so these count none and allocate nothing:
the caller brings the scratch space.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_lean: Any = partial(numba.njit, _nrt=False, no_cfunc_wrapper=True, error_model="numpy")


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter lock."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def entry(function: Function) -> Function:
    """A kernel that allocates nothing."""
    return cast(Function, _lean(cache=True, nogil=True)(function))


def inner(function: Function) -> Function:
    """A part of an entry. Keep it in its caller's file: the cache watches no other."""
    return cast(Function, _lean(no_cpython_wrapper=True, forceinline=True)(function))
