"""Each of a member's records is written in one place."""

import ast
import dataclasses

import pytest

from planner.control.member import Assignment, Course
from planner.control.sessions import Session
from planner.control.space.reservation import Reservation
from tests.support import ROOT

CONTROL = ROOT / "planner/control"
# A planner has one or the other where two files are named for a record.
OWNERS = {
    Session: ("sessions.py",),
    Assignment: ("goals.py", "library.py"),
    Reservation: ("space/reservations.py", "space/occupancy.py", "space/lockstep.py"),
    Course: ("traffic.py", "rounds/lockstep.py"),
}
NO_RECORDS = ("self", "task", "device")


def written_in(path):
    """The attributes that a file assigns, or changes as lists, on what may be a record."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Attribute) and node.attr in ("append", "pop", "clear", "extend"):
            node = node.value
        elif not isinstance(getattr(node, "ctx", None), ast.Store):
            continue
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in NO_RECORDS:
            yield node.attr


@pytest.mark.parametrize("record", OWNERS)
def test_only_its_owner_writes_a_record(record):
    fields = {field.name for field in dataclasses.fields(record)}
    writers = {
        str(path.relative_to(CONTROL))
        for path in CONTROL.rglob("*.py")
        if fields.intersection(written_in(path))
    }
    assert writers <= set(OWNERS[record])
    assert writers or record is Session  # which only its own methods write
