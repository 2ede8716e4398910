"""People hold simulated robots up, and the planner, which is not told, publishes where."""

import math
import statistics
from types import SimpleNamespace

import msgspec
import networkx as nx
import numpy as np
import pytest

from msgs import InputError
from msgs.delays import DELAY_ROW, OTHER_LANES, RobotDelay, read_rows
from msgs.motion import Motion
from msgs.watching import Traffic
from planner.control.floor import describe_floor
from planner.control.learning import CountedDelays
from planner.control.requests.delays import describe_lanes, describe_robots
from planner.control.requests.status import describe_traffic
from planner.control.settings import Settings
from planner.fleet.realtime.habits import Habits
from sim.report.hold_ups import table_of
from sim.report.losses import Losses
from sim.simulation import Simulation
from sim.world.chassis import Chassis
from sim.world.messages import Place, Waypoint
from sim.world.people import People
from tests.recording.running import launch_file, tower_file
from wardrop.launchfile.loading import load_launch

RING = "type octile\nheight 3\nwidth 16\nmap\nS{0}E\n.{1}.\nS{0}E\n".format("." * 14, "@" * 14)
PEOPLE = 'people = [{ at = "crossing", every = "2 s", lasts = "3 s", radius = 1.5 }]'


def ring_file(folder, text=PEOPLE):
    """The other aisle is a long way round."""
    file = launch_file(folder, f'robots = 3\ndelay = 0.03\nplaces.crossing = "0,8"\n{text}\n')
    (folder / "small.map").write_text(RING)
    return file


def line_file(folder, text=""):
    """Two long lanes, with holding points."""
    graph = nx.path_graph(["west", "mid~dle", "east"])
    for x, node in enumerate(graph):
        graph.nodes[node].update(x=12.0 * x, y=0.0)
    nx.write_graphml(graph, folder / "line.graphml")
    settings = 'map = "line.graphml"\nclock = "sim"\nholding_points = true'
    (folder / "line.toml").write_text(f"{settings}\n{text}")
    return folder / "line.toml"


def hold_ups(seconds, among, delay):
    """The length of each, in so many seconds of driving."""
    chassis = Chassis(Place("r", 0, 0, 0, 0.3, Motion.usual(1.0, None, None), delay))
    chassis.extend([Waypoint(1, 1e6, 0, math.inf)])
    chassis.among, lengths = among, []
    for _ in range(10 * seconds):
        chassis.tick(0.1)
        if chassis.held_for:
            lengths.append(chassis.held_for)
            chassis.held_for = 0.0
            chassis.tick(0.1)
    return lengths


@pytest.mark.parametrize(("delay", "count", "mean"), [(0, 1000, 20), (0.5, 1800, 13.33)])
def test_people_hold_up_as_often_and_as_long_as_stated_on_top_of_the_delay(delay, count, mean):
    lengths = hold_ups(4000, [People(0, 0, None, 1, every=4, lasts=20)], delay)
    assert len(lengths) == pytest.approx(count, rel=0.1)
    assert statistics.mean(lengths) == pytest.approx(mean, rel=0.1)
    assert bool(hold_ups(500, [], delay)) == bool(delay)


def test_the_published_delays_find_the_people_and_not_the_quiet_lanes(tmp_path):
    launch = load_launch(str(ring_file(tmp_path)))
    unpeopled = load_launch(str(ring_file(tmp_path, 'clock = "sim"'))).planner
    assert (launch.planner.settings, launch.scenario.delay) == (unpeopled.settings, 0.03)
    simulation = Simulation(launch.scenario)
    floor = simulation.dispatcher.floor
    away = [
        math.dist((8, 2), ((floor.x[t] + floor.x[h]) / 2, (floor.y[t] + floor.y[h]) / 2))
        for t, h in zip(floor.tails, floor.heads, strict=True)
    ]
    worst = np.zeros(len(away))
    for _ in range(20):
        simulation.run_seconds(10)
        traffic = describe_traffic(simulation.dispatcher)
        for lane, row in traffic.lane_delays().items():
            worst[lane] = max(worst[lane], row.excess)
    assert worst.max() > 30
    assert away[worst.argmax()] < 2
    assert not worst[np.array(away) > 4.5].any()

    rows = traffic.lane_delays()
    assert rows.pop(OTHER_LANES).per_minute < 4
    near = sum(row.total_seconds for lane, row in rows.items() if away[lane] < 2.1)
    assert near > 0.5 * sum(row.total_seconds for row in rows.values())

    earlier = msgspec.defstruct("Traffic", [("congestion", bytes), ("standing_flow", bytes)])
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(traffic), type=earlier).congestion


def test_people_are_on_their_own_level_only(tmp_path):
    file = tower_file(tmp_path, 'robots = 1\npeople = [{ at = "B1,2", every = "0.5 min" }]')
    (people,) = load_launch(str(file)).scenario.robots[0].people
    assert people[2:] == ("B", 2, 30, 5)
    spot = complex(people.x, people.y)
    assert people.are_at(spot + 1.9, "B")
    assert not people.are_at(spot + 2.1, "B")
    assert not people.are_at(spot, "A")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('people = [{ at = "9,99", every = 5 }]', "people.at: .* has no node"),
        ('people = [{ at = "0,1" }]', "people.*every"),
        ('people = [{ at = "0,1", every = "often" }]', 'every is a time such as "10 s"'),
        ('people = [{ at = "0,1", every = "5 ms" }]', "every is a time"),
        ('people = [{ at = "0,1", every = nan }]', "every"),
        ('people = [{ at = "0,1", every = 5, lasts = 0 }]', "lasts is a time"),
        (f'clock = "lockstep"\n{PEOPLE}', 'people need clock = "sim" or "wall"'),
    ],
)
def test_a_mistake_in_the_table_is_named(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        load_launch(str(ring_file(tmp_path, text)))


def test_a_large_floor_s_rows_are_few_and_still_add_up(tmp_path):
    file = launch_file(tmp_path, "")
    (tmp_path / "small.map").write_text(
        "type octile\nheight 40\nwidth 40\nmap\n" + f"{'.' * 40}\n" * 40
    )
    delays = CountedDelays(load_launch(str(file)).planner.warehouse, 3.0)
    for lane in range(count := len(delays.rates)):
        delays.note_halt(lane, 1.0 + lane)
    delays.slowing[:] = np.linspace(2, 1, count)
    rows = read_rows(packed := describe_lanes(delays))
    assert len(packed) < 50_000
    assert {0, count - 1} <= rows.keys()
    assert sum(row.hold_ups for row in rows.values()) == count
    assert sum(r.total_seconds for r in rows.values()) == pytest.approx(count * (count + 1) / 2)


def test_only_robots_that_do_plainly_worse_than_the_others_are_named():
    habits = {name: Habits(1.4, halts=22, usual_halts=20) for name in "abc"}
    habits |= {"slow": Habits(4.2), "prone": Habits(1.4, halts=60, usual_halts=20)}
    members = [SimpleNamespace(name=n, course=SimpleNamespace(habits=h)) for n, h in habits.items()]
    assert describe_robots(members) == (RobotDelay("slow", 3, 1), RobotDelay("prone", 1, 2))


def test_the_report_adds_up_a_lane_s_pieces_both_ways_and_across_a_reload(tmp_path):
    warehouse = load_launch(str(line_file(tmp_path))).planner.warehouse
    floor, losses = describe_floor(warehouse, Settings(clock="wall"), []), Losses()
    there, back = (warehouse.pieces[warehouse.lane(*ends)] for ends in ((0, 1), (1, 0)))
    other = warehouse.lane(2, 1)
    for run in ([{there[0]: 1}, {there[0]: 4, there[-1]: 3}], [{back[1]: 2, other: 5}]):
        losses.begin(floor)
        for totals in run:
            rows = (DELAY_ROW.pack(lane, 0, 0, 0, 1, seconds) for lane, seconds in totals.items())
            losses.note(Traffic(b"", b"", b"".join(rows)))
    assert table_of(losses.places(warehouse, 8), losses.seconds, warehouse) == [
        ["1", "west ↔ mid~dle", "9", "64%", "3", "3.0 s"],
        ["2", "mid~dle ↔ east", "5", "36%", "1", "5.0 s"],
    ]
