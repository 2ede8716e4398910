"""Find tasks by a part of what people know them by."""

from collections.abc import Iterable

from msgs.driving import Floor
from msgs.operating import Task


def matching(tasks: Iterable[Task], text: str, floor: Floor) -> list[Task]:
    """Those with the text in their id, robot, note or places. One with that very id is first."""
    part = text.casefold()
    nodes = {floor.nodes[node] for name, node in floor.places if part in name.casefold()}

    def fits(task: Task) -> bool:
        stops = [node for _, node in task.stops]
        fields = task.id, task.robot or "", task.note, *stops
        return any(part in field.casefold() for field in fields) or not nodes.isdisjoint(stops)

    return sorted(filter(fits, tasks), key=lambda task: task.id != text)
