"""From what a person types to the name that is meant."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property

from msgs.driving import Floor
from msgs.errors import InputError

NEAR = 0.1  # metres by which typed coordinates may miss their node
MAX_CHOICES = 8
MAX_COMPARED = 2000  # names, for a suggestion: a planner must not be held up by a typing error

_NUMBER = r"\s*([-+]?(?:\d{1,9}(?:\.\d*)?|\.\d+))\s*"
_PAIR = re.compile(rf"\s*[(\[]?{_NUMBER},{_NUMBER}[)\]]?\s*")

Spot = tuple[float, float]


class Names:
    """The names of some things, each with its thing's number. The first of a name counts.

    `lacking` begins a refusal, as in "there is no robot". `spots` are the things' places in
    metres, for which their own names must come first and in order.
    """

    def __init__(
        self, lacking: str, named: Iterable[tuple[str, int]], spots: Sequence[Spot] = ()
    ) -> None:
        pairs = list(named)
        self.numbers = dict(reversed(pairs))
        self._lacking, self._spots = lacking, spots
        self._names = [name for name, _ in pairs]

    @classmethod
    def of(cls, kind: str, names: Iterable[str]) -> "Names":
        return cls(f"there is no {kind}", ((name, n) for n, name in enumerate(names)))

    @classmethod
    def of_floor(cls, floor: Floor) -> "Names":
        own = sorted(set(range(len(floor.nodes))).difference(floor.holding_points))
        named = [*((floor.nodes[n], n) for n in own), *floor.places]
        return cls(f"{floor.name} has no node", named, [(floor.x[n], floor.y[n]) for n in own])

    def spell(self, typed: str) -> str:
        """The one name that this can mean. Otherwise InputError offers the likeliest."""
        if typed in self.numbers:
            return typed
        if typed.strip() in self.numbers:
            return typed.strip()
        meant = self._alike.get(_plain(typed)) or [
            name for distance, name in self._nearest(typed) if distance <= NEAR
        ]
        if len({self.numbers[name] for name in meant}) == 1:
            return meant[0]
        hint = f"; it could be {_listed(meant)}" if meant else self._hint(typed)
        raise InputError(f"{self._lacking} {typed[:80]!r}{hint}")

    @cached_property
    def _alike(self) -> dict[str | Spot, list[str]]:
        alike: dict[str | Spot, list[str]] = {}
        for name in self._names:
            alike.setdefault(_plain(name), []).append(name)
        return alike

    @cached_property
    def _pairs_are_metres(self) -> bool:
        """On a grid they are rows and columns, and the next one is another place altogether."""
        pairs = zip(map(_pair, self._names), self._spots, strict=False)
        return all(pair is None or math.dist(pair, spot) <= NEAR for pair, spot in pairs)

    def _nearest(self, typed: str) -> list[tuple[float, str]]:
        pair = _pair(typed)
        if pair is None or not self._spots or not self._pairs_are_metres:
            return []
        distances = [math.dist(pair, spot) for spot in self._spots]
        reach = max(NEAR, min(distances))
        return sorted((d, self._names[n]) for n, d in enumerate(distances) if d <= reach)

    def _hint(self, typed: str) -> str:
        if nearest := self._nearest(typed):
            return f"; the nearest is {nearest[0][1]!r}, {nearest[0][0]:.2f} m away"
        if (pair := _pair(typed)) and (cells := [k for k in self._alike if isinstance(k, tuple)]):
            cell = min(cells, key=lambda cell: math.dist(cell, pair))
            return f"; the nearest is {self._alike[cell][0]!r}"
        words = [key for key in self._alike if isinstance(key, str)]
        if close := difflib.get_close_matches(str(_plain(typed[:80])), words[-MAX_COMPARED:]):
            return f"; did you mean {_listed([self._alike[key][0] for key in close])}?"
        choices = [self._alike[key][0] for key in words] or self._names
        return f"; choose from {_listed(choices)}" if choices else ""


def _pair(text: str) -> Spot | None:
    match = _PAIR.fullmatch(text.replace("\N{MINUS SIGN}", "-"))
    return (float(match[1]), float(match[2])) if match else None


def _plain(name: str) -> str | Spot:
    """What is left of a name without its letter case, its spacing and its way to write numbers."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return _pair(text) or " ".join(text.replace("_", " ").split())


def _listed(names: Sequence[str]) -> str:
    shown = [repr(name[:80]) for name in names[:MAX_CHOICES]]
    if len(names) > MAX_CHOICES:
        shown.append(f"{len(names) - MAX_CHOICES:,} more")
    return " or ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))
