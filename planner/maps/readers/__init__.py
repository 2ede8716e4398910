"""One module for each map format. A new module here is found and used with no other change."""

import importlib
import pkgutil
from functools import cache
from typing import Protocol, cast

from planner.maps.parsing.file import MapFile
from planner.maps.problem import Problem
from planner.maps.warehouse import Warehouse


class Reader(Protocol):
    """What such a module has."""

    FORMAT: str  # as in "expected ..."

    def recognises(self, file: MapFile) -> bool:
        """Whether the content is of this format. No two readers may claim one file."""

    def read(self, file: MapFile) -> Warehouse | Problem:
        """Raises `InputError` with the place and the cause; the loader adds the file's name."""


@cache
def all_readers() -> list[Reader]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [cast(Reader, importlib.import_module(f"{__name__}.{name}")) for name in names]
