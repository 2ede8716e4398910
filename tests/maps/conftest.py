import shutil

import pytest

from tests.maps.helpers import SAMPLES


@pytest.fixture
def samples(tmp_path):
    """A copy of the samples that a test may spoil."""
    return shutil.copytree(SAMPLES, tmp_path / "samples")
