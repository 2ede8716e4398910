import functools
import json
from contextlib import closing

import jsonschema
import pytest

from tests.bridges.processes import Site
from tests.support import shared


@pytest.fixture
def site(tmp_path):
    with closing(Site(tmp_path)) as site:
        yield site


@pytest.fixture(scope="session")
def validate():
    """Raises unless a message is valid under its topic's VDA 5050 2.1.0 schema."""
    folder = shared("data/vda5050")

    @functools.cache
    def validator(topic):
        return jsonschema.Draft202012Validator(json.loads((folder / f"{topic}.schema").read_text()))

    return lambda topic, message: validator(topic).validate(message)
