"""Benchmark problems: a grid with starts and tasks."""

import re
from os.path import isfile
from pathlib import Path
from typing import Any

from msgs.errors import InputError
from planner.maps.parsing.documents import beside, parse_json, reading
from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.readers.grid import read_grid
from planner.maps.values import mapping, positive, shown, whole
from planner.maps.warehouse import Warehouse
from planner.text import numbered_lines, read_text

FORMAT = "a MovingAI scenario, a League of Robot Runners problem"

_SCENARIO = re.compile(r"\s*(version[ \t]+[\d.]+\s*\n|\d+[ \t]+\S[^\n]{0,999}\.map[ \t]+\d)", re.I)
_LEAGUE_KEY = re.compile(r'"(mapFile|agentFile|taskFile)"\s*:')
_STRATEGIES = {"roundrobin": True, "roundrobin_fixed": True, "greedy": False}
FREE_TURNS = "The League's robots take a step to turn. Turning is not modelled without --turning."
_NOT_MODELLED = {
    "agentCounter": "agentCounter is not modelled: a move takes one step.",
    "agentSize": "agentSize is not modelled: a robot fills one cell.",
    "delayConfig": "delayConfig is not modelled: set the chance of a delay yourself.",
}


def recognises(file: MapFile) -> bool:
    league = file.text.lstrip().startswith("{") and _LEAGUE_KEY.search(file.text)
    return bool(league or _SCENARIO.match(file.text))


def read(file: MapFile) -> Problem:
    """A League of Robot Runners problem (2023, 2024 or 2026) or a MovingAI scenario."""
    if _SCENARIO.match(file.text):
        return _scenario(file.text, file.path)
    return _league(mapping(parse_json(file.text), "a problem"), file.path)


def _league(settings: dict[str, Any], path: Path) -> Problem:
    for key in ("mapFile", "agentFile", "taskFile", "teamSize"):
        if key not in settings:
            raise InputError(f"the problem has no {key}")
    warehouse = _load_grid(beside(path, settings["mapFile"], "mapFile"))
    warnings = [FREE_TURNS, *(note for key, note in _NOT_MODELLED.items() if key in settings)]
    agents = _read_list(beside(path, settings["agentFile"], "agentFile"), warehouse, warnings)
    tasks = _read_list(beside(path, settings["taskFile"], "taskFile"), warehouse, warnings)
    if any(len(stops) > 1 for stops in agents):
        raise InputError("agentFile must have one cell a line")
    robots = whole(settings["teamSize"], "teamSize")
    if not 0 < robots <= len(agents):
        raise InputError(f"teamSize is {robots}, but agentFile has starts for 1 to {len(agents)}")
    starts = [start for (start,) in agents]
    _check_apart(starts[:robots], warehouse)
    revealed = positive(settings.get("numTasksReveal", 1), "numTasksReveal")
    round_robin = _is_round_robin(settings, tasks)
    return Problem(warehouse, starts, robots, tasks, round_robin, revealed, warnings)


def _is_round_robin(settings: dict[str, Any], tasks: list[tuple[int, ...]]) -> bool:
    """The 2023 edition names a strategy. Later ones have a version, many stops and a pool."""
    later = "version" in settings or any(len(stops) > 1 for stops in tasks)
    default = "greedy" if later else "roundrobin"
    strategy = settings.get("taskAssignmentStrategy", default)
    if not isinstance(strategy, str) or strategy not in _STRATEGIES:
        known = ", ".join(_STRATEGIES)
        raise InputError(f"taskAssignmentStrategy is {shown(strategy)}, not one of {known}")
    return _STRATEGIES[strategy]


def _read_list(path: Path, warehouse: Warehouse, warnings: list[str]) -> list[tuple[int, ...]]:
    """A count, then on each line some cells, each written as row × width + column."""
    _, width = warehouse.graph.graph["shape"]
    cells = enumerate(warehouse.graph)
    known = {str(row * width + column): node for node, (row, column) in cells}

    def node(word: str, line: int) -> int:
        if word in known:
            return known[word]
        row, column = divmod(whole(word, f"line {line}: a cell"), width)
        return _node_at(warehouse, row, column, line)

    with reading(path):
        lines = [(at, line) for at, line in numbered_lines(read_text(path)) if line[0] != "#"]
        if len(lines) < 2:
            raise InputError("needs a count, and then at least one line of cells")
        count = whole(lines[0][1], f"line {lines[0][0]}: the count")
        entries = [
            tuple([node(word, at) for word in line.rstrip(",").split(",")])
            for at, line in lines[1:]
        ]
    if count != len(entries):
        warnings.append(f"{path.name} announces {count:,} lines but has {len(entries):,}.")
    return entries


def _scenario(text: str, path: Path) -> Problem:
    """Each line is: bucket, map, width, height, start x and y, goal x and y, distance."""
    lines = [(at, line.split()) for at, line in numbered_lines(text)]
    lines = [(at, words) for at, words in lines if words[0].lower() != "version"]
    if not lines:
        raise InputError("the scenario has no robots")
    for at, words in lines:
        if len(words) < 9:
            raise InputError(f"line {at}: {len(words)} columns, where a scenario has 9")
        if words[1:-7] != lines[0][1][1:-7]:
            raise InputError(f"line {at}: names another map than the lines before it")
    named = beside(path, " ".join(lines[0][1][1:-7]), "the map")
    warehouse = _load_grid(named if isfile(named) else path.parent / named.name)  # noqa: PTH113
    starts, tasks = [], []
    for at, words in lines:
        width, height, *ends = (whole(word, f"line {at}: a size or cell") for word in words[-7:-1])
        if (height, width) != warehouse.graph.graph["shape"]:
            raise InputError(f"line {at}: {warehouse.name} is not {width} wide and {height} high")
        starts.append(_node_at(warehouse, ends[1], ends[0], at))
        tasks.append((_node_at(warehouse, ends[3], ends[2], at),))
    robots = _count_apart(starts)
    warnings = ["A scenario has one goal a robot. A longer run goes round its list of goals."]
    if robots < len(starts):
        warnings.append(f"Only the first {robots:,} robots have starts of their own.")
    return Problem(warehouse, starts, robots, list(tasks), True, 1.0, warnings)


def _load_grid(path: Path) -> Warehouse:
    with reading(path):
        return Warehouse(read_grid(read_text(path)), name=path.name)


def _node_at(warehouse: Warehouse, row: int, column: int, line: int) -> int:
    if (row, column) not in warehouse.index:
        raise InputError(f"line {line}: row {row}, column {column} is blocked or off the map")
    return warehouse.index[row, column]


def _count_apart(starts: list[int]) -> int:
    """How many robots there are before the first that shares a start."""
    taken: set[int] = set()
    for start in starts:
        if start in taken:
            break
        taken.add(start)
    return len(taken)


def _check_apart(starts: list[int], warehouse: Warehouse) -> None:
    if (robot := _count_apart(starts)) < len(starts):
        other, name = starts.index(starts[robot]), warehouse.names[starts[robot]]
        raise InputError(f"robots {other} and {robot} both start on {name}")
