"""Which stops each type of vehicle may make, and the tasks that no robot could ever do."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from msgs.errors import InputError, RefusedError
from msgs.names import Names
from msgs.ways import OTHER_TYPE
from planner.arrays import Ints
from planner.maps import Warehouse
from planner.tasks.steps import Step

Actions = dict[str, dict[str, Any]]  # each with its parameters


class Abilities:
    """By the map alone: closures and robots come and go."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        self._types = None, *warehouse.types, OTHER_TYPE
        self._actions = lru_cache(256)(self._read_actions)
        self.chargers = lru_cache(256)(self._find_chargers)
        self._lanes = lru_cache(256)(self._read_lanes)
        self._leads = lru_cache(10_000)(self._search)
        stands = [stand for kind in self._types for stand in self._actions(kind).items()]
        self.ruled_nodes = {node for node, _ in stands}
        # An action that the map never mentions is a matter for the robots alone.
        self._ruled_actions = {"pick", "drop"}.union(*(actions for _, actions in stands))

    def allows(self, vehicle: str | None, node: int, step: Step) -> bool:
        own = self._actions(vehicle).get(node)
        is_ruled = bool(step.load or step.skill) and step.action in self._ruled_actions
        return own is None or not is_ruled or step.action in own

    def _find_chargers(self, vehicle: str | None) -> tuple[int, ...]:
        """All but those at which the map lets other types charge, and not this one."""

        def charges(kind: str | None, node: int) -> bool:
            return "charge" in self._actions(kind).get(node, ())

        return tuple(
            node
            for node in self._warehouse.chargers
            if node not in self._actions(vehicle)
            or charges(vehicle, node)
            or not any(charges(kind, node) for kind in self._types)
        )

    def parameters(self, vehicle: str | None, node: int, action: str) -> dict[str, Any]:
        """The station's, for this type."""
        actions = self._actions(vehicle).get(node)
        if actions is None:
            actions = self._warehouse.graph.nodes[self._warehouse.nodes[node]].get("actions", {})
        return actions.get(action, {})

    def check_type(self, vehicle: str, declared: Collection[str], joined: Collection[str]) -> None:
        """On a site that declares no types, a robot of any may yet join."""
        known = [*dict.fromkeys([*declared, *self._warehouse.types, *joined])]
        if declared and vehicle not in known:
            meant = Names.of("vehicle type", known).spell(vehicle)
            raise InputError(f"there is no vehicle type {vehicle!r}; did you mean {meant!r}?")

    def check_steps(self, steps: Sequence[tuple[int, Step]], vehicle: str | None) -> None:
        """Refuse steps, each with its node, that this type cannot do; with None, that none can."""
        causes = []
        for kind in (vehicle,) if vehicle else self._types:
            if not (cause := self._obstacle(kind, steps)):
                return
            causes.append((kind, cause))
        if vehicle:
            raise RefusedError("conflict", f"no {vehicle} can do this task: {causes[0][1]}")
        named = [f"for {kind}, {cause}" for kind, cause in causes[1:-1]]
        is_same = len({cause for _, cause in causes}) == 1
        why = causes[0][1] if is_same or not named else "; ".join(named[:4])
        raise RefusedError("conflict", f"no robot can do this task: {why}")

    def _obstacle(self, vehicle: str | None, steps: Sequence[tuple[int, Step]]) -> str:
        for node, step in steps:
            if not self.allows(vehicle, node, step):
                return f"the map allows no {step.action} at {step.node}"
        parts = self._lanes(vehicle)[1]
        for (start, step), (end, following) in pairwise(steps):
            if parts[start] != parts[end] and not self._leads(vehicle, start, end):
                return f"no lanes lead from {step.node} to {following.node}"
        return ""

    def _read_actions(self, vehicle: str | None) -> dict[int, Actions]:
        stands = self._warehouse.rules(vehicle).stands
        return {node: stand.actions for node, stand in stands if stand.actions is not None}

    def _read_lanes(self, vehicle: str | None) -> tuple[csr_array, Ints]:
        """Its graph, and for each node the part within which all can reach each other."""
        lanes, is_open = self._warehouse.lanes, self._warehouse.open_to(vehicle)
        ends, size = (lanes.tail[is_open], lanes.head[is_open]), len(self._warehouse.nodes)
        graph = csr_array((np.ones(len(ends[0])), ends), shape=(size, size))
        return graph, connected_components(graph, connection="strong")[1]

    def _search(self, vehicle: str | None, start: int, end: int) -> bool:
        return end in breadth_first_order(self._lanes(vehicle)[0], start)[0]
