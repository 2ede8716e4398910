"""Errors whose message is meant for the user, who sees it with no traceback."""

import importlib.util
from collections.abc import Sequence

from msgs.fields import Code

MAX_MISTAKES = 30  # in one message


class WardropError(Exception):
    """Something went wrong that the message explains in full."""


class InputError(WardropError, ValueError):
    """A file, argument or value cannot be used. The message names the place and the cause."""


class RefusedError(WardropError):
    """The planner will not do something. `code` is the refusal's code on the wire."""

    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(reason)
        self.code: Code = code

    def __reduce__(self) -> tuple[type, tuple[Code, str]]:
        return type(self), (self.code, str(self))


class NoAnswerError(WardropError):
    """The planner did not answer in time."""


def all_of(mistakes: Sequence[str]) -> str:
    """A message with a line for each."""
    more = ["and there are more"] * (len(mistakes) > MAX_MISTAKES)
    return "\n".join([*mistakes[:MAX_MISTAKES], *more])


def raise_all(mistakes: Sequence[str]) -> None:
    """Raise InputError if there is any."""
    if mistakes:
        raise InputError(all_of(mistakes))


def require_extra(extra: str, *modules: str) -> None:
    """Name the install command if a module of an optional extra is missing."""
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise WardropError(
                f"{module} is not installed; in a clone of Wardrop, run: pip install '.[{extra}]'"
            )
