"""Find tasks by a part of what people know them by."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from msgs.driving import Floor
from msgs.errors import InputError
from msgs.names import Names
from msgs.ordering import Task

_PAIR = re.compile(r"[(\[]?[-+\d. ]+,[-+\d. ]+[)\]]?")


def matching(tasks: Iterable[Task], text: str, floor: Floor) -> list[Task]:
    """Those with the text in their id, robot, note or places. One with that very id is first.

    A place may be written in any way that a task's form takes.
    """
    if not text:
        return list(tasks)
    part, names = _plain(text), Names.of_floor(floor)
    # A pair is a whole name: 0,0 is no part of 10,0.
    edges = (r"(?<![\d.-])", r"(?!\.?\d)") if _PAIR.fullmatch(part) else ("", "")
    pattern = re.compile(re.escape(part).join(edges))

    @cache
    def has_part(field: str) -> bool:
        return bool(pattern.search(_plain(field)))

    nodes = {node for name, node in names.numbers.items() if has_part(name)}
    with contextlib.suppress(InputError):
        nodes.add(names.numbers[names.spell(text)])

    def fits(task: Task) -> bool:
        stops = [node for _, node in task.stops]
        fields = task.id, task.robot or task.only_robot or "", task.note, *stops
        return any(map(has_part, fields)) or not nodes.isdisjoint(map(names.numbers.get, stops))

    return sorted(filter(fits, tasks), key=lambda task: task.id != text)


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())
