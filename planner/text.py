"""Read a user's text file however it was saved, and write a table for a spreadsheet."""

import codecs
import csv
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from msgs.errors import InputError

MAX_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(
    rb"""<\?xml[^>]{0,99}encoding=["'](iso-8859-(?:[1-9]|15)|windows-125[0-8]|shift_jis|gbk)["']""",
    re.IGNORECASE,
)
# Where a cell can begin, also for a spreadsheet that splits at semicolons or tabs.
_CELL, _FORMULA = r"(^|[;\t\r\n])", r"""(?=[\s"']*[=+\-@])"""
_UNGUARDED, _GUARDED = re.compile(_CELL + _FORMULA), re.compile(f"{_CELL}'{_FORMULA}")
_QUOTED = re.compile(r'="(.*)"', re.S)  # what keeps a spreadsheet from taking text for a number


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content, unless it is larger than the limit."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be the name of a file") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    return data


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, without a byte-order mark and with every line ending as a newline."""
    return decode(read_bytes(path, max_bytes), path)


def decode(data: bytes, path: Path) -> str:
    """What `read_text` gives for a file with this content."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text; save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped, each with its number in the file."""
    lines = enumerate(map(str.strip, text.split("\n")), start=1)
    return [(number, line) for number, line in lines if line]


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """A kill at any moment leaves the old file or the new one, whole."""
    draft = path.with_name(f".{path.name}.draft")
    with explaining(path):
        with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
            for cells in (rows[0], *(row.values() for row in rows)):
                csv.writer(file).writerow(map(_as_text, cells))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)


@contextmanager
def explaining(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def unguarded(cell: str) -> str:
    """The text that `write_csv` was given for a cell."""
    if quoted := _QUOTED.fullmatch(cell):
        return quoted[1]
    return _GUARDED.sub(r"\1", cell) if "'" in cell else cell


def _as_text(cell: object) -> object:
    return _UNGUARDED.sub(r"\1'", cell) if isinstance(cell, str) else cell


def _encoding(data: bytes) -> str:
    """The encoding that the file marks or declares, or else UTF-8."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if data[:4].count(0) == 2:  # UTF-16 with no mark: ASCII letters have a zero byte each
        return "utf-16-le" if data[0] else "utf-16-be"
    declared = _XML_ENCODING.match(data)
    return declared[1].decode() if declared else "utf-8"
