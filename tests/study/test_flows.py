"""From a site's flows to its orders."""

import copy
from collections import Counter

import msgspec
import pytest

from msgs import InputError
from planner.journal import Journal
from planner.tasks import demand
from planner.tasks.demand import Packages
from sim.recording.setup import Setup, describe_setup, restore_scenario
from sim.simulation import Simulation
from tests.study.sites import TYPES, book_of, flow, load, orders

PALLETS = flow("pallets", ["rack_*"], "dock", "120/h", vehicle="forklift", within="10 min")
TOTES = flow("totes", "shelf", ["belt", "süd"], "2/min")


def test_a_flow_has_its_rate_its_stations_its_type_and_its_due_time(tmp_path):
    launch = load(tmp_path, TYPES + PALLETS + TOTES)
    assert launch.file.clock == "sim"
    pairs = Counter(order[1:] for order in orders(copy.deepcopy(launch.planner), 36_000))
    expected = [("rack_1", "dock"), ("rack_2", "dock"), ("shelf", "belt"), ("shelf", "Süd")]
    assert pairs == pytest.approx(dict.fromkeys(expected, 600), rel=0.15)
    launch.planner.demand.supply(book := book_of(launch.planner), 600, 50.0, ())
    terms = {(t.metadata["flow"], t.vehicle, t.due) for t in book.waiting.values()}
    assert terms == {("pallets", "forklift", 650.0), ("totes", None, None)}


def test_its_orders_depend_on_the_seed_and_the_flow_alone(tmp_path):
    shared = flow("shared", ["goods in", "shelf"], "Süd")

    def drawn(text, overrides=None, **options):
        return orders(load(tmp_path, text, overrides, **options).planner, 3600, "shared")

    first = drawn(TYPES + shared)
    assert len(first) > 40
    assert drawn(TYPES + PALLETS + shared + TOTES) == first
    assert drawn(TYPES + shared, {"speed": 0.7, "holding_points": True}) == first
    assert drawn(TYPES + shared, fleet={"forklift": 0, "cart": 3}) == first
    assert drawn("[vehicles.cart]\nrobots = 1\n" + shared) == first
    assert drawn(TYPES + flow("shared", ["shelf", "Goods In"], ["Süd"])) == first
    assert drawn(TYPES + shared, {"seed": 1}) != first


def test_pairs_that_no_type_can_serve_are_named_and_change_no_other_order(tmp_path):
    launch = load(tmp_path, TYPES + flow("all", ["rack_1", "shelf"], ["dock", "belt"], "600/h"))
    [own] = launch.planner.demand.flows
    unchecked = Packages(own.rate, own.picks, own.drops, own.seed, name="all").arrivals(3600)
    possible = {("rack_1", "dock"), ("shelf", "belt")}
    for (at, *pair, _), (when, *wished, _) in zip(own.arrivals(3600), unchecked, strict=True):
        assert at == when and tuple(pair) in possible
        assert pair == wished or tuple(wished) not in possible
    assert "No type can serve 2 of the 4 pairs of stations of 'all'" in launch.planner.notes[-1]


def test_the_draws_of_packages_are_those_of_the_first_release():
    packages = Packages(0.5, ["a", "b", "c"], ["c", "d"], 7)
    drawn = [(round(at, 3), pick, drop) for at, pick, drop, _ in packages.arrivals(9)]
    assert drawn == [
        (0.122, "a", "c"),
        (1.781, "a", "d"),
        (2.781, "a", "d"),
        (3.852, "a", "c"),
        (7.432, "b", "c"),
        (8.996, "a", "d"),
    ]


@pytest.mark.parametrize("clock", ["sim", "lockstep"])
def test_under_either_clock_packages_go_between_the_stations_of_one_type(tmp_path, clock):
    stations = "packages = {pick = ['rack_1', 'shelf'], drop = ['dock', 'belt']}\n"
    packages = load(tmp_path, stations + TYPES, {"clock": clock}).planner.demand
    pairs = {(pick, drop) for _, pick, drop, _ in packages.arrivals(5000)}
    assert pairs == {("rack_1", "dock"), ("shelf", "belt")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            flow("x", "rack_1", "belt"),
            "flow 'x': no type can serve it: for the type 'forklift', it",
        ),
        (flow("x", "shelf", "belt", vehicle="forklift"), "can pick nowhere; at shelf, no lane"),
        (flow("x", ["rack_1", "shelf"], "dock"), "flow 'x': no type can serve shelf"),
        (flow("x", "shelf", "belt", vehicle="kart"), "no vehicle type 'kart'; did you mean 'cart'"),
        (flow("x", "shelv", "belt"), "flow 'x': pick: ring.graphml has no node 'shelv'; did you"),
        (
            flow(None, "shelf", "bin*"),
            "flow[0]: drop: ring.graphml has no node that matches 'bin*'",
        ),
        (flow("x", "shelf", "shelf"), "its pick and its drop are one node"),
        (flow("x", "shelf", "belt", 40), 'flow[0]: rate needs its unit, as in "40/h"'),
        (flow("x", "shelf", "belt", "40/day"), 'flow[0]: rate is such as "40/h"'),
        (flow("x", "shelf", "belt", "0/h"), "no flow has a rate above 0"),
        (flow("x", "shelf", "belt", "9999/s"), "more than 1,000 orders a step"),
        (flow("x", "shelf", "belt", within="soon"), "within is a time such as"),
        (flow("x", "shelf", "belt", witin="5 s"), "did you mean 'within'"),
        (flow("x", "shelf", None), "drop"),
        (TOTES + TOTES, "flow 'totes' is called 'totes' too"),
        (TOTES + "[packages]\nrate = '5/h'", "give flows or packages.rate, not both"),
        (TOTES.replace("[[flow]]", "[[flows]]"), "a flow in this file is headed [[flow]]"),
    ],
)
def test_a_flow_that_cannot_run_is_refused_with_its_place_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=r"site\.toml: ") as refusal:
        load(tmp_path, TYPES + text)
    assert message in str(refusal.value)


def test_a_fleet_that_lacks_a_flows_type_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"'totes': .* set robots in \[vehicles.cart\]"):
        load(tmp_path, TYPES + PALLETS + TOTES, fleet={"forklift": 2})


def test_real_robots_are_not_sent_on_a_sites_flows(tmp_path):
    launch = load(tmp_path, TYPES + TOTES + "[ros2]\nrobots = [{namespace = 'x'}]")
    assert launch.planner.demand is None
    assert "The flows are not played" in " ".join(launch.planner.notes)


def test_flows_are_in_a_recordings_setup(tmp_path):
    scenario = load(tmp_path, TYPES + PALLETS + TOTES).scenario
    setup = msgspec.json.decode(msgspec.json.encode(describe_setup(scenario, "run")), type=Setup)
    assert orders(restore_scenario(setup), 900) == orders(scenario, 900) != []
    assert restore_scenario(setup).demand == scenario.demand


def test_a_restart_keeps_each_orders_flow_and_each_flows_share_of_the_backlog(tmp_path):
    config, journal = load(tmp_path, TYPES + PALLETS + TOTES).planner, Journal()
    for _ in range(2):
        copy.deepcopy(config.demand).supply(book := book_of(config, journal), 20_000, 0.0, ())
        book.save()
        waiting = Counter(task.metadata["flow"] for task in book.waiting.values())
        assert waiting == dict.fromkeys(("pallets", "totes"), demand.MAX_BACKLOG / 2)
    assert book.turned_away["totes"] == len(orders(config, 20_000, "totes"))


def test_a_reload_invents_no_orders_for_the_time_before_it(tmp_path):
    scenario = load(tmp_path, TYPES + flow("x", "shelf", "belt", "600/h")).scenario
    simulation = Simulation(scenario)
    simulation.run_seconds(60)
    simulation.dispatcher.commit()
    before = simulation.dispatcher.book.counts.total()
    successor = scenario.successor("next", simulation.dispatcher, simulation.now)
    successor.play_round(simulation.now + 0.5)
    assert before > 5 and successor.book.counts.total() <= before + 1
