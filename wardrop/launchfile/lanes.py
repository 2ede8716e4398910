"""What a launch file changes in its map's lanes, and the options that it names."""

from collections.abc import Iterator

from msgs.errors import InputError
from msgs.names import Names
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.values import counted, shown, some
from wardrop.launchfile.lane_changes import Change, with_changes
from wardrop.launchfile.networks import floor_nodes
from wardrop.launchfile.schema import BASE, LaunchFile
from wardrop.launchfile.stations import find_nodes


def option_names(file: LaunchFile) -> list[str]:
    """The site with no option comes first."""
    return [*dict.fromkeys([BASE, *(name for table in file.lanes for name in table.options)])]


def unknown_in_lanes(file: LaunchFile, warehouse: Warehouse) -> Iterator[str]:
    """A misspelt type must not close a lane to all, nor a misspelt option pass for none."""
    types = [*file.vehicles, *warehouse.types, file.vehicle, *file.real_types.values()]
    types += [table.vehicle for table in file.robot]
    known = Names.of("vehicle type", dict.fromkeys(filter(None, types)))
    named = [("option", file.option, Names.of("option", option_names(file)))]
    for number, table in enumerate(file.lanes):
        named += [(f"lanes[{number}].vehicles", name, known) for name in table.types]
    for place, name, names in named:
        try:
            if (meant := names.spell(name)) != name:
                yield f"{place}: did you mean {meant!r}, and not {name!r}?"
        except InputError as error:
            yield f"{place}: {error}"


def with_own_lanes(file: LaunchFile, drawn: Warehouse) -> tuple[Warehouse, list[str]]:
    """By the tables of the chosen option and those of none, with notes on what they did."""
    changes = [
        Change(
            f"lanes[{number}]",
            find_nodes(drawn, ((f"lanes[{number}].along", node) for node in table.along)),
            table.width,
            table.one_way,
            table.closed,
            table.speed_limit,
            table.types,
        )
        for number, table in enumerate(file.lanes)
        if not table.options or file.option in table.options
    ]
    if not changes:
        return drawn, []
    warehouse = with_changes(drawn, changes)
    if len(main_part(warehouse)) < 2:
        raise InputError("lanes: they leave no two nodes that can be reached from each other")
    notes = [change.text for change in warehouse.changes]
    if lost := sorted(set(floor_nodes(drawn)).difference(floor_nodes(warehouse))):
        names = some([shown(drawn.names[node]) for node in lost])
        notes.append(f"That cuts off {counted(len(lost), 'node')}: {names}.")
    if file.option != BASE:
        notes = [f"The option {file.option!r}: {note}" for note in notes]
    if file.clock == "lockstep" and any(each.speed_limit for each in changes):
        notes.append("Lockstep keeps to no speed limit. Use --clock sim.")
    return warehouse, notes
