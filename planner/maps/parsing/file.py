"""A map's file, as each reader is shown it."""

import re
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from msgs.errors import InputError
from planner.maps.parsing.documents import parse_json, parse_xml, parse_yaml
from planner.maps.values import MAX_NODES
from planner.text import decode, read_bytes

# What starts a node in XML and JSON maps. Counting these is far quicker than parsing them.
_NODE_MARKS = ("<node ", "<point ", '"nodeId"', '"Point"', '"Translate2D"')
_JSON = re.compile(r'\s*(\[|\{\s*")')


@dataclass(frozen=True)
class MapFile:
    """The text is read and parsed once, however many readers look. Options are `load_map`'s."""

    path: Path
    radius: float = 0.3
    spacing: float | None = None
    keepout: str | PathLike[str] | None = None
    level: str | None = None

    @cached_property
    def text(self) -> str:
        if re.match(rb"P[1-6]\s|\x89PNG", data := read_bytes(self.path)):
            raise InputError("an image has no scale; give the YAML file that names it")
        text = decode(data, self.path)
        if not text.strip():
            raise InputError("is empty")
        if text.lstrip()[0] in "`/":
            raise InputError(
                "starts with a code fence or a comment that is no part of a map; remove it"
            )
        if re.match(r"\s*\(\s*format_version:", text):
            raise InputError("is in the older RON of Open-RMF's Site Editor; save it as .site.json")
        if (nodes := max(map(text.count, _NODE_MARKS))) > MAX_NODES:
            raise InputError(f"has {nodes:,} nodes; a map needs 1 to {MAX_NODES:,}")
        return text

    @cached_property
    def xml(self) -> Element | None:
        return parse_xml(self.text) if self._is_xml else None

    @cached_property
    def document(self) -> dict[str, Any]:
        """Its JSON or YAML, or nothing if that is no table of keys."""
        parsed = parse_json(self.text) if _JSON.match(self.text) else parse_yaml(self.text)
        return parsed if isinstance(parsed, dict) else {}

    def has_key(self, key: str) -> bool:
        """Whether it is JSON or YAML with this key at the top. Other text is not parsed."""
        likely = _JSON.match(self.text) or re.search(rf"\b{key}[\"']?[ \t]*:", self.text)
        return not self._is_xml and bool(likely) and key in self.document

    @property
    def _is_xml(self) -> bool:
        return self.text.lstrip().startswith("<")
