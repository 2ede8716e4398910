"""Have a running planner read its launch file and its map again."""

from typing import Literal

from msgspec import Struct

from msgs.fields import Message, Text
from msgs.operating import Command

MAX_NAMED = 100  # in one difference


class Reload(Command):
    """Send it again, with the same `id`, until it is done. A `trial` changes nothing."""

    id: Text
    trial: bool = False


class Difference(Struct, frozen=True):
    """Such as "nodes added", with their number and the first of their names."""

    what: str
    count: int
    names: tuple[str, ...]

    def __str__(self) -> str:
        shown = self.names[:10]
        rest = f" and {self.count - len(shown)} more" * (self.count > len(shown))
        return f"{self.what}: {', '.join(shown)}{rest}"


class Reloading(Message):
    """How far a reload has come. While it is "clearing", it `waits_for` some robots."""

    state: Literal["reading", "clearing", "done"]
    changes: tuple[Difference, ...] = ()
    warnings: tuple[str, ...] = ()
    waits_for: tuple[str, ...] = ()
