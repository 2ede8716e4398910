"""Printing for people and for programs. Nothing printed is read as markup."""

import sys
from collections.abc import Callable, Iterable, Sequence

import msgspec
from rich.console import Console
from rich.table import Table

from msgs.driving import Floor

out = Console(markup=False, highlight=False, emoji=False)
aside = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


def print_json(value: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")  # UTF-8 in any locale
    sys.stdout.buffer.flush()


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, pad_edge=False, show_header=any(headings))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else str(cell) for cell in row))
    out.print(table)


def place_names(floor: Floor) -> Callable[[str], str]:
    """From a node's name to what people call it."""
    places = {floor.nodes[node]: name for name, node in floor.places}
    return lambda node: places.get(node, node)
