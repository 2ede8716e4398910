"""What many tests need: the public data, outside programs, and the command line."""

import os
import shutil
import subprocess
import sys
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
