"""Commands that run in the background, on a small floor."""

import re
import signal
import subprocess
from contextlib import contextmanager

import networkx as nx

from tests.control.buildings import tower
from tests.support import ROOT, WARDROP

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
    def __init__(self, process):
        self.process = process
        self._said = ""

    def says(self, pattern):
        """The first group of a pattern, once the command has written it to standard error."""
        while not (match := re.search(pattern, self._said)):
            line = self.process.stderr.readline()
            assert line, f"it ended, having said: {self._said}"
            self._said += line
        return match[1]

    @property
    def planner(self):
        return self.says(r"listens on (\S+)\.\n")

    @property
    def url(self):
        return self.says(r"The view is at (\S+)\n")

    def interrupt(self):
        """Ctrl-C. Returns what it printed."""
        self.process.send_signal(signal.SIGINT)
        out, errors = self.process.communicate()
        assert "Traceback" not in self._said + errors
        return out


@contextmanager
def running(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*WARDROP, *map(str, arguments)], **pipes, **options) as process:
        try:
            yield Running(process)
        finally:
            process.kill()
