"""The topics of a recording, and JSON Schemas for their messages."""

from typing import Any

import msgspec

from msgs.events import Event
from msgs.fields import Message
from msgs.ordering import Task

PROFILE = "wardrop"
FORMAT_VERSION = 3
DRAFT_7 = "http://json-schema.org/draft-07/schema#"


class Ended(Message):
    """A task is done, has failed or is cancelled."""

    task: Task


class Logged(Message):
    """An event of the planner's."""

    event: Event


class Inherited(Message):
    """A task that was open in the journal when the recording began."""

    task: Task


def topic_of(kind: type[msgspec.Struct]) -> str:
    return f"/{kind.__struct_config__.tag}"


def schema_of(kind: type[msgspec.Struct]) -> dict[str, Any]:
    """A schema that stands alone and has no reference, so that simple tools can read it."""
    (root,), parts = msgspec.json.schema_components([kind], ref_template="{name}")

    def inline(value: Any) -> Any:
        if isinstance(value, list):
            return [inline(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$ref" in value:
            return inline(parts[value["$ref"]])
        if "pattern" in value:  # Python's end of text, as JSON Schema spells it
            value = value | {"pattern": value["pattern"].replace(r"\Z", "$")}
        return {key: inline(item) for key, item in value.items()}

    schema: dict[str, Any] = inline(root)
    return schema


def recorded_schema(kind: type[msgspec.Struct]) -> dict[str, Any]:
    """The exact schema behind a reference, and beside that an outline.

    A validator of draft 7 follows the reference and ignores its siblings. Lichtblick does the
    opposite, and needs one plain type for each field.
    """
    exact = schema_of(kind)
    pointer = {"$schema": DRAFT_7, "$ref": "#/definitions/exact"}
    return pointer | (_outline(exact) or {}) | {"definitions": {"exact": _in_draft_7(exact)}}


def _outline(schema: dict[str, Any]) -> dict[str, Any] | None:
    """What a value is unless it is null. None if it has several types, or is a list of lists."""
    if "anyOf" in schema:
        return _common([each for each in schema["anyOf"] if each.get("type") != "null"])
    if "enum" in schema:
        is_text = all(isinstance(value, str | None) for value in schema["enum"])
        return {"type": "string" if is_text else "number"}
    if schema.get("type") == "object":
        fields = {name: _outline(each) for name, each in schema.get("properties", {}).items()}
        for name in schema.get("propertyNames", {}).get("enum", ()):
            fields[name] = _outline(schema.get("additionalProperties", {}))
        return {"type": "object", "properties": {name: f for name, f in fields.items() if f}}
    if schema.get("type") == "array":
        item = _common(schema.get("prefixItems") or [schema.get("items", {})])
        is_plain = item and item["type"] != "array" and "contentEncoding" not in item
        return {"type": "array", "items": item} if is_plain else None
    if schema.get("type", "null") == "null":
        return None
    return {key: schema[key] for key in ("type", "contentEncoding") if key in schema}


def _common(schemas: list[dict[str, Any]]) -> dict[str, Any] | None:
    first, *rest = map(_outline, schemas)
    return first if all(other == first for other in rest) else None


def _in_draft_7(value: Any) -> Any:
    """It has other words for a tuple."""
    if isinstance(value, list):
        return [_in_draft_7(item) for item in value]
    if not isinstance(value, dict):
        return value
    words = {"prefixItems": "items", "items": "additionalItems"} if "prefixItems" in value else {}
    return {words.get(key, key): _in_draft_7(item) for key, item in value.items()}
