"""Parse JSON, YAML and XML within limits, and say which file a fault is in."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgs.errors import InputError
from planner.maps.values import shown


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name before each fault found inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{path}:", f"{path}, line ")):
            raise
        joint = "," if str(error).startswith("line ") else ":"
        raise InputError(f"{path}{joint} {error}") from None


def beside(path: Path, name: Any, what: str) -> Path:
    """The file that another names, perhaps with the backslashes of Windows."""
    if not isinstance(name, str) or not name.strip() or not name.isprintable():
        raise InputError(f"{what} must be the name of a file, not {shown(name)}")
    return path.parent / name.strip().replace("\\", "/")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError("nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number of thousands of digits") from None


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[Any, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {shown(key)} stands twice in one place")
    return result
