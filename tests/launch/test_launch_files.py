import pytest

from msgs import InputError
from planner.control.settings import Settings
from planner.maps.analysis import geometry, structure
from planner.tuning import Tuning
from sim.robots.motion import RobotSpec
from tests.support import ROOT, wardrop
from wardrop.launchfile.loading import load_launch

MAP = "type octile\nheight 3\nwidth 6\nmap\n....@.\n....@.\n....@.\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "floor.map").write_text(MAP)

    def load(text, overrides=None, encoding="utf-8", newline="\n"):
        path = tmp_path / "site.toml"
        path.write_text(f'map = "floor.map"\n{text}', encoding, newline=newline)
        return load_launch(str(path), overrides).scenario

    return load


def test_a_launch_file_of_version_1_opens_whole():
    launch = load_launch(str(ROOT / "tests/formats/launch-1.toml"))
    scenario, names = launch.scenario, launch.scenario.warehouse.names
    assert scenario.robots[0] == RobotSpec(
        "Zoë", "2,2", 0.3, 0, 0.5, 2, "forklift", 2, 0.5, 0.05, 7
    )
    assert [(r.name, r.delay, r.speed, r.vehicle) for r in scenario.robots[1:]] == [
        ("r1", 0.1, 2, "cart"),
        ("r2", 0.1, 2, "cart"),
    ]
    assert scenario.settings == Settings(
        "wall", 2, radius=0.4, speed=2, handling=1.0, rate=20, ahead=3, silence=2
    )
    assert (scenario.steps, scenario.tuning) == (40, Tuning(horizon=5, sweeps=2))
    demand = scenario.demand
    assert (demand.rate, demand.picks, demand.drops) == (0.5, ["3,4", "3,6"], ["0,3"])
    assert [names[spot] for spot in scenario.parking] == ["1,0"]
    assert launch.file.planner.journal == str(ROOT / "tests/formats/site.journal")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("delays = 3", "unknown key 'delays'; did you mean 'delay'?"),
        ("[planner]\nhorizont = 3", "unknown key 'horizont' in [planner]; did you mean 'horizon'?"),
        ("[[robot]]\nstrat = 3", "unknown key 'strat' in [robot]"),
        ("delay = 1.0", "delay: expected float < 1.0"),
        ("clock = 'WALL'", "clock: invalid value 'WALL'; choose from lockstep, wall"),
        ("packages.handling = '5 min'", 'seconds such as "5 s"'),
        ("packages.handling = '5'", 'seconds such as "5 s"'),
        ("acceleration = 0", "acceleration: expected float > 0"),
        ("steps = 5\nseconds = 5", "steps or seconds, not both"),
        ("delay = nan", "delay: expected float"),
        ("robots = 'many'", "robots: expected int"),
        ("robots = 13", "has room for 12, not 13"),
        ("robots = \n", "line 2"),
        ("clock = \u201csim\u201d", "TOML needs plain quotes"),
        ("robots =\u00a02", "'robots =\\xa02'"),
        ("version = 2", "needs a newer Wardrop"),
        ("x = " + "[" * 5000, "nested too deeply"),
        ("robot = 3", "robot: expected array"),
        ("[[robot]]\nname = 'a/b'", "robot[0].name: must hold no control character"),
        ("robots = 2\n[[robot]]\nname = 'r1'", "two robots are named r1"),
        ("[[robot]]\nstart = '0,0'\n[[robot]]\nstart = [0, 0]", "r0 and r1 both start on 0,0"),
        ("[[robot]]\nstart = '0,4'", "r0's start: floor.map has no node '0,4'"),
        ("[[robot]]\nstart = '0,5'", "r0's start: 0,5 is cut off"),
        ("[packages]\ndrop = ['1,5']", "packages.drop: 1,5 is cut off"),
        ("[[robot]]\npick = '0,0'", "r0 lacks a pick and a different drop"),
        ("clock = 'wall'\nslip = 0.1", "slip needs"),
        ("robots = 1\n[planner]\nhorizon = 500", "horizon"),
        (
            "clock = 'wall'\nradius = 0.6\n[[robot]]\nstart = '0,0'\n[[robot]]\nstart = '0,1'",
            "r0 and r1 start within two radii",
        ),
    ],
)
def test_what_cannot_run_is_refused_with_the_file_and_the_place(load, text, message):
    with pytest.raises(InputError) as refusal:
        load(text)
    assert message in str(refusal.value)
    assert "site.toml" in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(load, encoding):
    text = "\n\nrobots = 2\n[[robot]]\nname = 'Zoë'\n"
    assert load(text, encoding=encoding, newline="\r\n").robots == load(text).robots


def test_a_robot_moves_as_its_table_says_or_else_as_the_fleet(load):
    fleet = (
        "clock = 'sim'\nrobots = 2\nacceleration = 2\nturn_rate = 3\npackages.handling = '1.5 s'"
    )
    own, other = load(f"{fleet}\n[[robot]]\nacceleration = 4\npositions = false").robots
    assert (own.motion, own.positions) == ((1, 4, 3), False)
    assert (other.motion, other.positions) == ((1, 2, 3), True)
    assert (own.handling, own.handling_seconds) == (0, 1.5)


def test_in_lockstep_seconds_are_rounded_to_steps(load):
    scenario = load("robots = 1\nspeed = 2\nseconds = 10\npackages.handling = '1.6s'")
    assert (scenario.steps, scenario.robots[0].handling) == (20, 3)


def test_stations_are_chosen_and_shown_on_a_map_that_marks_none(load):
    scenario = load("robots = 2")
    assert any("pick station" in note for note in scenario.notes)
    assert all(name in " ".join(scenario.notes) for name in scenario.demand.picks)


def test_a_planner_alone_keeps_real_time_unless_the_file_says_otherwise():
    alone = [load_launch(name, simulating=False).scenario for name in ("warehouse", "paper")]
    assert [(s.settings.clock, s.settings.wait_for) for s in alone] == [
        ("wall", None),
        ("lockstep", 3),
    ]


def test_with_no_simulated_robots_there_are_no_simulated_packages(load):
    assert load("").demand is None


def test_another_map_brings_its_own_stations_and_starts(load):
    text = "robots = 2\n[packages]\npick = ['0,0']\n[[robot]]\nstart = '0,0'"
    scenario = load(text, {"map": str(ROOT / "launch/maps/racks.map")})
    assert (len(scenario.robots), len(scenario.demand.picks)) == (2, 96)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "nowhere: no such file, and not one of the bundled"),
        (["warehouse", "--delay", "2"], "options given: delay: expected float < 1.0"),
        (["warehouse", "--map", "gone.map"], "gone.map: No such file"),
        (["warehouse", "--listen", "here"], "'here' is not an address"),
    ],
)
def test_a_bad_command_gets_one_line(arguments, message):
    result = wardrop("launch", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_loading_analyses_the_map_once(monkeypatch):
    calls = []
    for module, name in ((structure, "adjacency"), (geometry.shapely, "points")):
        real = getattr(module, name)
        spy = lambda *a, real=real, **k: calls.append(real) or real(*a, **k)  # noqa: E731
        monkeypatch.setattr(module, name, spy)
    load_launch("warehouse", {"clock": "wall"}).scenario.dispatcher("run")
    assert len(calls) == len(set(calls)) == 2
