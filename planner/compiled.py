"""How functions are compiled. None may call itself: cached recursion can crash numba.

`entry` and `inner` are for loops that pass tuples of arrays about. Counting references to each
array at each call would cost more than the work itself, so these count none and allocate nothing:
the caller brings the scratch space.
"""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import UserProvidedCacheLocator

log = logging.getLogger(__name__)

_WARNED = "_WARDROP_NO_CACHE"  # set for child processes, so that a launch says it once

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and run without the interpreter lock."""
    return _kept(function)


def entry(function: Function) -> Function:
    """A kernel that allocates nothing."""
    return _kept(function, **_lean())


def inner(function: Function) -> Function:
    """A part of an entry. Keep it in its caller's folder: the cache watches no other."""
    options: Any = _lean() | {"no_cpython_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", forceinline=True, **options)(function))


@cache
def _lean() -> dict[str, Any]:
    """`_nrt` is numba's private switch for counting references. Without it kernels are slower."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"no_cfunc_wrapper": True, "_nrt": False}
    return {"no_cfunc_wrapper": True}


def _kept(function: Function, **options: Any) -> Function:
    """numba watches only a kernel's own file, so each state of its folder gets its own cache."""
    config: Any = numba.config
    root, usual = _cache_root(), (config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES)
    config.CACHE_LOCATOR_CLASSES = f"{__name__}.{_ByContent.__name__}"
    if root:
        config.CACHE_DIR = str(root / _digest(Path(inspect.getfile(function)).parent))
    try:
        jit = numba.njit(cache=bool(root), nogil=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = usual


class _ByContent(UserProvidedCacheLocator):
    """Two installs of the same source share their compiled code, wherever they lie."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return ""


@cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return f"{folder.name}-{hashlib.sha256(sources).hexdigest()[:12]}"


@cache
def _cache_root() -> Path | None:
    """The first folder that can be written to."""
    beside, home = Path(__file__).with_name("__pycache__"), os.environ.get("XDG_CACHE_HOME")
    for place in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), beside, home or "~/.cache")):
        with suppress(OSError, RuntimeError):  # the latter if the user has no home
            folder = Path(str(place), "wardrop-kernels").expanduser()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    if not os.environ.get(_WARNED):
        os.environ[_WARNED] = "1"
        log.warning(
            "there is nowhere to keep compiled code, so every start compiles it again;"
            " set NUMBA_CACHE_DIR to a folder that can be written to"
        )
    return None
