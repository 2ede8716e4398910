import pytest

FLOOR = """type octile
height 5
width 9
map
E.......E
..S.S.S..
..@@@@@..
..S.S.S..
E.......E
"""


@pytest.fixture(scope="session")
def write_site():
    """Writes a small floor and a launch file for it, and returns the launch file's path."""

    def write(folder, settings=""):
        (folder / "floor.map").write_text(FLOOR)
        (folder / "site.toml").write_text(f'map = "floor.map"\nsteps = 60\n{settings}')
        return folder / "site.toml"

    return write
