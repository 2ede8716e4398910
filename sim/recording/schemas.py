"""The topics of a recording, and JSON Schemas for their messages."""

from typing import Any

import msgspec

PROFILE = "wardrop"
FORMAT_VERSION = 2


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
