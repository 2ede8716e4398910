"""What many tests need: the public data, outside programs, and the command line."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
WARDROP = [sys.executable, "-m", "wardrop"]


def need(found, what):
    """Skip for a user who lacks something; in CI, fail."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")
    return found


def shared(relative):
    path = ROOT.parent / "shared" / relative
    need(path.exists(), f"../shared/{relative}")
    return path


def program(name):
    return need(shutil.which(name), f"the program {name}")


def wardrop(*arguments, **options):
    """Run the command to its end."""
    command = [*WARDROP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def eventually(condition, seconds=120):
    """The condition's value, as soon as it is true."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


# Not a resource warning: that comes whenever the collector finds what some other test left open.
no_warnings = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")
