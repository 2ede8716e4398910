"""A site's flows: from its tables to orders that some robot can do."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from msgs.errors import MAX_MISTAKES, InputError, raise_all
from msgs.names import Names
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.values import composed, counted, shown, some
from planner.maps.warehouse import Role
from planner.tasks.demand import Flows, Packages, Pairing
from wardrop.launchfile.carriers import Carrier
from wardrop.launchfile.flow_table import Row, read_flow_table
from wardrop.launchfile.networks import floor_nodes
from wardrop.launchfile.robots import robot_tables
from wardrop.launchfile.schema import MAX_FLOWS, FlowTable, LaunchFile, Nodes
from wardrop.launchfile.units import MAX_RATE, read_hourly, read_seconds
from wardrop.launchfile.vehicles import named_types

MAX_NAME = 64


class Flow(NamedTuple):
    """A row with its nodes found. Those that it names outright are `insisted` on."""

    source: str  # where it is written, for messages
    name: str
    picks: list[int]
    drops: list[int]
    insisted: set[int]
    an_hour: float
    vehicle: str | None
    within: float | None


def own_flows(file: LaunchFile, warehouse: Warehouse) -> list[Flow]:
    """Those of the launch file and then those of its table. One with a rate of 0 is left out."""
    rows = [_row(number, table) for number, table in enumerate(file.flow)]
    if file.flows:
        rows += read_flow_table(Path(file.flows), warehouse.lookup)
    stations, flows, mistakes = _Stations(warehouse), dict[str, Flow](), list[str]()
    mapped = [*warehouse.types, *warehouse.graph.graph.get("vehicles", ())]
    types = Names.of("vehicle type", dict.fromkeys([*named_types(file), *mapped]))
    for row in (row for row in rows if row.an_hour):
        try:
            flow = _found(row, stations, types)
            if (first := flows.setdefault(flow.name, flow)) is not flow:
                raise InputError(f"{first.source} is called {flow.name!r} too; name them apart")
        except InputError as error:
            mistakes.append(f"{row.source}: {error}")
        if len(mistakes) > MAX_MISTAKES:
            break
    raise_all(mistakes)
    if len(flows) > MAX_FLOWS:
        raise InputError(f"a site may have {MAX_FLOWS:,} flows, not {len(flows):,}")
    if file.has_flows and not flows:
        raise InputError(f"{file.flows or 'flow'}: no flow has a rate above 0")
    return list(flows.values())


def stations_of(flows: Sequence[Flow], warehouse: Warehouse) -> dict[Role, set[int]]:
    floor = set(floor_nodes(warehouse))
    return {
        "pick": floor & {node for flow in flows for node in flow.picks},
        "drop": floor & {node for flow in flows for node in flow.drops},
    }


def untyped_ends(flows: Sequence[Flow]) -> list[list[int]]:
    """Robots with no type carry the flows only if they serve a node in each of these."""
    ends = [nodes for flow in flows for nodes in (flow.picks, flow.drops)]
    ends += [[node] for flow in flows for node in flow.insisted]
    return ends + [[] for flow in flows if flow.vehicle]


def plan_flows(
    file: LaunchFile, flows: Sequence[Flow], warehouse: Warehouse, robots: int, settings: Settings
) -> tuple[Flows, list[str]]:
    """With notes. Which stations are paired depends on the site's types, not on their numbers."""
    fleet = {table.vehicle or "" for table in robot_tables(file, robots)}
    asked = [flow.vehicle for flow in flows if flow.vehicle]
    types = dict.fromkeys([*named_types(file), *asked, *sorted(fleet)] or [""])
    carriers = {name: Carrier(warehouse, settings, name or None) for name in types}
    an_hour, names = 3600 / settings.step_seconds(warehouse), warehouse.names
    total = f"{sum(flow.an_hour for flow in flows):,.6g}"
    notes = [f"The site has {counted(len(flows), 'flow')}, with {total} orders an hour in all."]
    planned, mistakes = [], []
    for flow in flows:
        able = {flow.vehicle: carriers[flow.vehicle]} if flow.vehicle else carriers
        pairings = _pairings(flow, able, names)
        try:
            notes += _check(flow, pairings, able, names)
            _check_fleet(pairings, fleet)
            if flow.an_hour / an_hour > MAX_RATE:
                raise InputError(f"that is more than {MAX_RATE:,} orders a step")
        except InputError as error:
            mistakes.append(f"{flow.source}: {error}")
            continue
        picks, drops = ([names[node] for node in nodes] for nodes in (flow.picks, flow.drops))
        terms = flow.name, flow.vehicle, flow.within
        planned.append(Packages(flow.an_hour / an_hour, picks, drops, file.seed, pairings, *terms))
    raise_all(mistakes)
    return Flows(planned), notes


def _row(number: int, table: FlowTable) -> Row:
    source = f"flow {table.name!r}" if table.name else f"flow[{number}]"
    within = None if table.within is None else read_seconds("within", table.within)
    ends = _texts(table.pick), _texts(table.drop)
    return Row(source, *ends, read_hourly(str(table.rate)), table.name, table.vehicle, within)


def _texts(nodes: Nodes) -> list[str]:
    listed = nodes if isinstance(nodes, list) else [nodes]
    return [f"{node[0]},{node[1]}" if isinstance(node, tuple) else str(node) for node in listed]


def _found(row: Row, stations: "_Stations", types: Names) -> Flow:
    insisted: set[int] = set()
    picks = stations.find("pick", row.picks, insisted)
    drops = stations.find("drop", row.drops, insisted)
    if len(drops) == 1 and picks != drops:  # a station sends nothing to itself
        picks = [pick for pick in picks if pick not in drops]
    if picks == drops and len(picks) == 1:
        raise InputError("its pick and its drop are one node")
    vehicle = types.spell(row.vehicle) if row.vehicle else None
    name = row.name or f"{stations.spelt(row.picks)} to {stations.spelt(row.drops)}"
    name += f" by {vehicle}" if vehicle and not row.name else ""
    if row.name and (len(name) > MAX_NAME or re.search(r"[\x00-\x1f\x7f-\x9f]", name)):
        raise InputError(f"a flow's name has up to {MAX_NAME} characters, and no control character")
    return Flow(
        row.source, composed(name), picks, drops, insisted, row.an_hour, vehicle, row.within
    )


class _Stations:
    """Finds nodes by name, or by a pattern with * and ?."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse
        marked = {*warehouse.stations("pick"), *warehouse.stations("drop")}
        stations = [*warehouse.places.items(), *((warehouse.names[n], n) for n in marked)]
        self._choices = stations, [*warehouse.lookup.numbers.items()]
        self._matches: dict[str, set[int]] = {}

    def find(self, key: str, texts: Sequence[str], insisted: set[int]) -> list[int]:
        """By name, so that the draws do not depend on the order of the map's nodes."""
        nodes: set[int] = set()
        try:
            for text in texts:
                if self._is_pattern(text):
                    nodes |= self._matching(text)
                else:
                    nodes.add(node := self._warehouse.find(text))
                    insisted.add(node)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return sorted(nodes, key=self._warehouse.names.__getitem__)

    def spelt(self, texts: Sequence[str]) -> str:
        spell = self._warehouse.lookup.spell
        return some([text if self._is_pattern(text) else spell(composed(text)) for text in texts])

    def _is_pattern(self, text: str) -> bool:
        return bool(re.search("[*?]", text)) and text not in self._warehouse.lookup.numbers

    def _matching(self, text: str) -> set[int]:
        """Stations and places, so that "dock*" leaves out the node before a dock. Else any node."""
        if text not in self._matches:
            pattern = composed(text.strip()).casefold().replace("[", "[[]")
            found = (
                {node for name, node in named if fnmatchcase(name.casefold(), pattern)}
                for named in self._choices
            )
            self._matches[text] = next(filter(None, found), set())
        if not self._matches[text]:
            raise InputError(f"{self._warehouse.name} has no node that matches {shown(text)}")
        return self._matches[text]


def _pairings(flow: Flow, carriers: Mapping[str, Carrier], names: Sequence[str]) -> list[Pairing]:
    """No two share a pair of stations."""
    reach: dict[int, list[tuple[str, tuple[int, ...]]]] = {}
    for name, carrier in carriers.items():
        for picks, drops in carrier.groups(flow.picks, flow.drops):
            for pick in picks:
                reach.setdefault(pick, []).append((name, drops))
    alike: dict[tuple[tuple[str, tuple[int, ...]], ...], list[int]] = {}
    for pick, own in reach.items():
        alike.setdefault(tuple(own), []).append(pick)
    pairings = []
    for shared, senders in alike.items():
        reached = [(name, set(drops)) for name, drops in shared]
        by_types: dict[tuple[str, ...], list[int]] = {}
        for drop in flow.drops:
            by_types.setdefault(tuple(n for n, ends in reached if drop in ends), []).append(drop)
        for types, ends in by_types.items():
            starts = [pick for pick in senders if [pick] != ends]
            if types and starts:
                pairs = len(starts) * len(ends) - len({*starts} & {*ends})
                named = [names[n] for n in starts], [names[n] for n in ends]
                pairings.append(Pairing(pairs, *named, list(types)))
    return pairings


def _check(
    flow: Flow, pairings: Sequence[Pairing], carriers: Mapping[str, Carrier], names: Sequence[str]
) -> Iterator[str]:
    """Refuse a flow, or a station that it names, that no type serves. Yield notes on the rest."""

    def why(picks: Sequence[int], drops: Sequence[int]) -> str:
        return some([f"for {c}, {c.why_idle(picks, drops)}" for c in carriers.values()])

    if not pairings:
        raise InputError(f"no type can serve it: {why(flow.picks, flow.drops)}")
    senders = {name for each in pairings for name in each.picks}
    takers = {name for each in pairings for name in each.drops}
    unused = [(n, [n], flow.drops) for n in flow.picks if names[n] not in senders]
    unused += [(n, flow.picks, [n]) for n in flow.drops if names[n] not in takers]
    for node, picks, drops in unused:
        if node in flow.insisted:
            raise InputError(f"no type can serve {names[node]}: {why(picks, drops)}")
    pairs = len(flow.picks) * len(flow.drops) - len({*flow.picks} & {*flow.drops})
    if lost := pairs - round(sum(each.weight for each in pairings)):
        listed = some([*dict.fromkeys(shown(names[node]) for node, *_ in unused)])
        yield (
            f"No type can serve {lost:,} of the {pairs:,} pairs of stations of {flow.name!r},"
            f" so its orders go between the others.{f' Left out: {listed}.' * bool(unused)}"
        )


def _check_fleet(pairings: Sequence[Pairing], fleet: Collection[str]) -> None:
    for each in pairings if fleet else ():
        if not any(name in fleet for name in each.vehicles):
            name = each.vehicles[0]
            raise InputError(
                f"the fleet has no robot that can carry from {each.picks[0]} to {each.drops[0]};"
                f" set robots in [vehicles.{name}]"
            )
