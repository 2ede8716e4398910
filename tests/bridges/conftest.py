import functools
import json
import re
from contextlib import closing

import jsonschema
import pytest

from tests.bridges.processes import Site
from tests.support import shared


@pytest.fixture
def site(tmp_path):
    with closing(Site(tmp_path)) as site:
        yield site


def closed(schema):
    """The standard's schemas let any key pass, and real stacks do not."""
    if isinstance(schema, list):
        return [closed(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {key: closed(value) for key, value in schema.items()}
    return copy | {"additionalProperties": False} if "properties" in schema else copy


@pytest.fixture(scope="session")
def validate():
    """Raises unless a message is valid under its topic's schema, of 3.0.0 or else of 2.1.0.

    With `strictly`, it may hold no key that the schema does not define. A message of 2.0 may
    have that version's other spelling of two keys.
    """
    folder = shared("data/vda5050")

    @functools.cache
    def validator(topic, is_version_3, strictly):
        text = (folder / ("3.0.0" if is_version_3 else "") / f"{topic}.schema").read_text()
        schema = json.loads(re.sub(r",(\s*[}\]])", r"\1", text))  # some have trailing commas
        return jsonschema.Draft202012Validator(closed(schema) if strictly else schema)

    def check(topic, message, *, strictly=True):
        if message["version"].startswith("2.0"):
            message = json.loads(json.dumps(message).replace("DeviationXy", "DeviationXY"))
            message = {"actions" if k == "instantActions" else k: v for k, v in message.items()}
        validator(topic, message["version"].startswith("3"), strictly).validate(message)

    return check
