"""Searching tasks."""

import random

import pytest
from msgspec.structs import replace

from msgs.driving import Floor
from msgs.ordering import Task
from wardrop.view.search import matching

NODES = ["0,0", "10,0", "0,01x", "cold_store", "n7"]
FLOOR = Floor("", "f", None, 0.3, NODES, [0, 0, 1, 2, 3], [10, 0, 1, 2, 3], [], [], [], [], [])
TASKS = [
    Task(f"to-{n}", [("drop", node)], 0, None, "done", None, "") for n, node in enumerate(NODES)
]


@pytest.mark.parametrize(
    ("typed", "found"),
    [
        ("Cold Store", [3]),
        ("  COLD_s", [3]),
        ("0,0", [0]),
        ("(0, 0)", [0]),
        ("0.0,0.0", [0]),
        ("10,0", [1]),
        ("goods in", [4]),
        ("TO-2", [2]),
        ("(", []),
        ("", [0, 1, 2, 3, 4]),
    ],
)
def test_a_place_is_searched_for_as_a_form_takes_it(typed, found):
    floor = replace(FLOOR, places=(("Goods_In", 4),))
    assert matching(TASKS, typed, floor) == [TASKS[n] for n in found]


def test_a_task_is_found_by_any_part_of_its_id_and_first_by_the_whole():
    chance = random.Random(0)
    ids = {"".join(chance.choices("aB_ ß.*[\\-", k=chance.randint(1, 6))) for _ in range(100)}
    tasks = [replace(TASKS[4], id=id) for id in sorted(ids)]
    for task in tasks:
        assert matching(tasks, task.id, FLOOR)[0] == task
        assert task in matching(tasks, task.id[chance.randrange(len(task.id)) :], FLOOR)
