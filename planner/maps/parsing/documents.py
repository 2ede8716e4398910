"""Parse JSON, YAML and XML within limits, and say which file a fault is in."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

import yaml
from defusedxml import DefusedXmlException, ElementTree

from msgs.errors import InputError
from planner.maps.values import shown

MAX_DEPTH = 64
MAX_XML_ELEMENTS = 4_000_000
MAX_YAML_VALUES = 2_000_000  # counting each alias as all that it stands for

_TOO_MANY = f"more than the limit of {MAX_YAML_VALUES:,} values"
_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Put the file's name before each fault found inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{path}:", f"{path}, line ")):
            raise
        cause = str(error).removeprefix(f"{path.name}: ")
        joint = "," if cause.startswith("line ") else ":"
        raise InputError(f"{path}{joint} {cause}") from None


def beside(path: Path, name: Any, what: str) -> Path:
    """The file that another names, perhaps with the backslashes of Windows."""
    if not isinstance(name, str) or not name.strip() or not name.strip().isprintable():
        raise InputError(f"{what} must be the name of a file, not {shown(name)}")
    return path.parent / name.strip().replace("\\", "/")


def parse_json(text: str) -> Any:
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number of thousands of digits") from None
    _check_depth(document)
    return document


def parse_xml(text: str) -> Element:
    """The root element, with namespaces taken off the tags."""
    if text.count("<") - text.count("</") > MAX_XML_ELEMENTS:
        raise InputError(f"more than the limit of {MAX_XML_ELEMENTS:,} XML elements")
    body = text.lstrip()
    parser = ElementTree.XMLParser(target=_XmlBuilder())
    try:
        parser.feed(body)
        root: Element = parser.close()
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(body))
        raise InputError(f"line {line}: not valid XML: {ErrorString(error.code)}") from None
    except DefusedXmlException:
        raise InputError("declares XML entities, which are refused as unsafe") from None
    return root


class _XmlBuilder(TreeBuilder):
    """Stops the parser at the first element that lies too deep."""

    depth = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(_TOO_DEEP)
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])


def parse_yaml(text: str) -> Any:
    """Lists, dictionaries, None and text. Tags are ignored.

    Scalars stay text, as they do for the C++ programs that these files are written for: to YAML
    1.1 a waypoint named `no` would be False, `010` would be 8, and `5e-2` would not be a number.
    """
    text = text.replace(":\u00a0", ": ")  # as copied from a web page
    if sum(map(text.count, (",", "- ", ": "))) > MAX_YAML_VALUES:  # each comes before a value
        raise InputError(_TOO_MANY)
    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        documents = _YamlReader(events).documents()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise InputError("not a text file: it holds control characters") from None
    if len(documents) > 1:
        raise InputError(f"holds {len(documents)} YAML documents, where a map is one")
    return documents[0] if documents else None


class _YamlReader:
    """Builds values from the parser's events, so that limits apply before any work is done."""

    def __init__(self, events: Iterable[Any]) -> None:
        self.events = iter(events)
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def documents(self) -> list[Any]:
        values = (self._value(e, 1) for e in self.events if isinstance(e, yaml.NodeEvent))
        return [value for value in values if value is not None]

    def _value(self, event: Any, depth: int) -> Any:
        before, value, size = self.count, None, 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _fault(event, f"the alias {shown(event.anchor)} has no anchor before it")
            value, size = self.anchors[event.anchor]
        elif isinstance(event, yaml.CollectionStartEvent):
            value = self._collection(event, depth)
        elif event.style or event.value not in ("", "~", "null", "Null", "NULL"):
            value = event.value
        self.count += size
        if self.count > MAX_YAML_VALUES:
            raise _fault(event, _TOO_MANY)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _collection(self, start: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise _fault(start, _TOO_DEEP)
        items = []
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            items.append(self._value(event, depth + 1))
        if isinstance(start, yaml.SequenceStartEvent):
            return items
        if not all(isinstance(key, str) and key != "<<" for key in items[::2]):
            raise _fault(start, "a key here is empty, compound or a merge (<<)")
        return _without_repeats(list(zip(items[::2], items[1::2], strict=True)))


def _fault(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {shown(key)} stands twice in one place")
    return result


def _json_children(value: Any) -> Iterable[Any]:
    children = value.values() if isinstance(value, dict) else value
    return (child for child in children if isinstance(child, dict | list))


def _check_depth(root: Any) -> None:
    level = [root] if isinstance(root, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in _json_children(parent)]
    if level:
        raise InputError(_TOO_DEEP)
