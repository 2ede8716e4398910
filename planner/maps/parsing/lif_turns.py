"""Where a vehicle may turn on the spot. LIF says so for each end of an edge, and in which sense."""

import math
from collections import defaultdict
from itertools import product
from typing import NamedTuple

from msgs.errors import InputError
from msgs.ways import Path, turn
from planner.maps.parsing.draft import Draft
from planner.maps.parsing.lif_uses import ROTATIONS, Record
from planner.maps.rules.uses import Attributes, way_back
from planner.maps.rules.vehicle import way_of
from planner.maps.values import shown

BEND = math.radians(20)  # a smaller change of heading is no turn on the spot

_SENSES = {"NONE": (), "CCW": (1,), "CW": (-1,), "BOTH": (1, -1)}


class _End(NamedTuple):
    tail: str
    head: str
    use: Attributes
    senses: tuple[int, ...]


class Turns:
    """A node has one rule for a type, so a turn that is forbidden there forbids all the others."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        # The edges that leave, and those that arrive, by node and type.
        self._ends: dict[str, dict[str, tuple[list[_End], list[_End]]]] = defaultdict(dict)

    def add(
        self, tail: str, head: str, vehicle: str, use: Attributes, given: Record, *, both_ways: bool
    ) -> None:
        for side, (node, key) in enumerate(zip((tail, head), ROTATIONS, strict=True)):
            if (word := str(given.get(key) or "BOTH").strip().upper()) not in _SENSES:
                raise InputError(f"{key} is {shown(given[key])}, not NONE, CCW, CW or BOTH")
            ends = self._ends[node].setdefault(vehicle, ([], []))
            ends[side].append(_End(tail, head, use, _SENSES[word]))
            if both_ways:
                ends[1 - side].append(_End(head, tail, way_back(use), _SENSES[word]))

    def types_on(self, node: str) -> list[str]:
        return [*self._ends[node]]

    def may_turn(self, node: str, vehicle: str, heading: float | None) -> bool:
        """`heading` is the one that a stop there needs."""
        leaving, arriving = self._ends[node].get(vehicle, ([], []))
        if all(len(end.senses) == 2 for end in (*leaving, *arriving)):
            return True
        stop = set() if heading is None else {(heading, _SENSES["BOTH"])}
        pairs = product(self._headings(arriving, -1) | stop, self._headings(leaving, 0) | stop)
        verdicts = {self._allows(node, turn(a, b), {*s} & {*t}) for (a, s), (b, t) in pairs}
        if {True, False} <= verdicts:
            self._draft.remark("Forbade all turns on nodes where only some are forbidden", node)
        return True in verdicts and False not in verdicts

    def _allows(self, node: str, angle: float, senses: set[int]) -> bool | None:
        """Vehicles turn by the shorter way. None if this is no turn."""
        if abs(angle) <= BEND:
            return None
        if abs(angle) > math.pi - BEND and len(senses) == 1:
            self._draft.remark("Vehicles are not told in which sense to turn round", node)
            return True
        return (1 if angle > 0 else -1) in senses

    def _headings(self, ends: list[_End], at: int) -> set[tuple[float, tuple[int, ...]]]:
        """To half a degree, so that a node with very many edges has few pairs."""
        found = set()
        for tail, head, use, senses in ends:
            start, end = (complex(*self._draft.nodes[node]["pos"]) for node in (tail, head))
            if (path := Path(start, end, way_of(use))).length:
                found.add((round(path.poses[at].heading, 2), senses))
        return found
