"""Print Markdown tables, a row at a time."""

import sys
from collections.abc import Callable

from msgs.errors import WardropError


def row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def print_tables(*tables: Callable[[], None]) -> None:
    """Those that the command line names, or all."""
    named = {table.__name__: table for table in tables}
    if unknown := set(sys.argv[1:]) - set(named):
        sys.exit(f"there is no table {min(unknown)}; choose from {', '.join(named)}")
    try:
        for name in sys.argv[1:] or named:
            named[name]()
    except WardropError as error:
        sys.exit(str(error))
