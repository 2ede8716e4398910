"""Checks that turn a badly stated game into one clear message."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from msgs.errors import InputError
from planner.arrays import Floats

SUM_TOLERANCE = 1e-9


def finite(values: ArrayLike, name: str) -> Floats:
    """A copy of `values` as floats, none of them NaN or infinite."""
    try:
        array = np.asarray(values).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be real numbers in a rectangular array") from None
    if not np.isfinite(array).all():
        place = first_where(~np.isfinite(array))
        raise InputError(f"{name}{list(place) or ''} is {array[place]}, not a finite number")
    return array


def distributions(values: ArrayLike, name: str) -> Floats:
    """A copy of `values` in which each row along the last axis is a probability distribution."""
    array = np.atleast_1d(finite(values, name))
    if (array < 0).any():
        place = first_where(array < 0)
        raise InputError(f"{name}{list(place)} is {array[place]:g}, a negative probability")
    sums = np.asarray(array.sum(axis=-1))
    if (wrong := abs(sums - 1) > SUM_TOLERANCE).any():
        place = first_where(wrong)
        raise InputError(f"{name}{list(place) or ''} sums to {sums[place]:.12g}, not 1")
    return array


def require_shape(array: Floats, shape: tuple[int, ...], name: str) -> None:
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the game needs {shape}")


def require_broadcast(array: Floats, shape: tuple[int, ...], name: str) -> None:
    try:
        np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}"
        ) from None


def require_count(value: object, name: str, least: int = 0) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_positive(value: object, name: str) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}")


def first_where(flags: ArrayLike) -> tuple[int, ...]:
    """The index of the first flag that is set."""
    return tuple(map(int, np.unravel_index(np.argmax(flags), np.shape(flags))))
