"""Errors whose message is meant for the user, who sees it with no traceback."""

import importlib.util


class WardropError(Exception):
    """Something went wrong that the message explains in full."""


class InputError(WardropError, ValueError):
    """A file, argument or value cannot be used. The message names the place and the cause."""


def require_extra(extra: str, *modules: str) -> None:
    """Name the install command if a module of an optional extra is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise WardropError(
                f"{module} is not installed; in a clone of Wardrop, run: pip install '.[{extra}]'"
            )
