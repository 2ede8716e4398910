"""Commands that run in the background, on a small floor."""

import re
import signal
import tempfile
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import networkx as nx

from tests import forks
from tests.control.buildings import tower
from tests.support import ROOT, WARDROP, eventually

SAMPLE = ROOT / "tests/formats/recording-1.mcap"

MAP = """type octile
height 4
width 7
map
E.....E
.@@.@@.
.S...S.
.......
"""


def launch_file(folder, text="robots = 4\ndelay = 0.1\n"):
    (folder / "small.map").write_text(MAP)
    (folder / "small.toml").write_text(f'map = "small.map"\n{text}')
    return folder / "small.toml"


def tower_file(folder, text):
    """Two levels, A and B, with the lifts west and east, and a door on A."""
    graph, plain = tower().graph, nx.Graph()
    plain.add_edges_from((a, b) for a, b in graph.edges if a[0] == b[0])
    for node, data in graph.nodes.items():
        plain.nodes[node].update({key: v for key, v in data.items() if isinstance(v, str)})
        plain.nodes[node].update(zip("xy", map(float, data["pos"]), strict=True))
    nx.write_graphml(plain, folder / "tower.graphml")
    door = 'clock = "sim"\ndoor = [{ name = "gate", between = ["A1,2", "A1,3"] }]'
    (folder / "tower.toml").write_text(f'map = "tower.graphml"\nlevel = "all"\n{door}\n{text}')
    return folder / "tower.toml"


class Running:
    def __init__(self, arguments, folder, **options):
        self._out, self.errors = folder / "out", folder / "errors"
        self.process = forks.start([*WARDROP, *arguments], self._out, self.errors, **options)

    def says(self, pattern):
        """The first group of a pattern, once the command has written it to standard error."""

        def find():
            has_ended, said = self.process.poll() is not None, self.errors.read_text()
            match = re.search(pattern, said)
            assert match or not has_ended, f"it ended, having said: {said}"
            return match

        return eventually(find, 500)[1]

    @cached_property
    def planner(self):
        return self.says(r"listens on (\S+)\.\n")

    @cached_property
    def url(self):
        return self.says(r"The view is at (\S+)\n")

    def interrupt(self):
        """Ctrl-C. Returns what it printed."""
        self.process.send_signal(signal.SIGINT)
        self.process.wait()
        assert "Traceback" not in self.errors.read_text()
        return self._out.read_text()


@contextmanager
def running(*arguments, **options):
    with tempfile.TemporaryDirectory() as folder:
        command = Running(arguments, Path(folder), **options)
        try:
            yield command
        except Exception as error:
            error.add_note(f"wardrop {arguments[0]} said:\n{command.errors.read_text()[-4000:]}")
            raise
        finally:
            command.process.kill()
            command.process.wait()
