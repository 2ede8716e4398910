import msgspec
import pytest

from msgs.vehicles import Vehicle
from planner import Warehouse
from planner.control.space.reservations import Reservations
from planner.shapes.profiles import Traits
from tests.control.sites import sketch
from tests.control.space.interleavings import DISC, Search

STAR = sketch({"x": (0, 0), "w": (-2, 0), "e": (2, 0), "n": (0, 2), "s": (0, -2)}, "xw xe xn xs")
SQUARE = sketch({"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2)}, "ab bc cd da ac bd")
FORK = sketch({"x": (0, 0), "w": (-2, 0), "p": (3, 0), "q": (3, 1), "n": (0, 2)}, "xw xp xq xn")
# Just short of clearing a node, though its position says otherwise; and well clear of it.
NEAR, CLEAR = 0.55, 1.0

WIDE = sketch({"x": (0, 0), "w": (-4, 0), "e": (4, 0), "n": (0, 4), "s": (0, -4)}, "xw xe xn xs")
FORKLIFT = Vehicle(
    "forklift", [(1.4, 0.5), (-1, 0.5), (-1, -0.5), (1.4, -0.5)], turns_on_spot=False
)
STACKER, TOTE = Vehicle("stacker", length=1.9, width=0.9), Vehicle("tote", length=0.8, width=0.6)


def dock():
    """A forklift takes a curve from `a` to `d` and backs out. The lanes `pq` and `qr` pass by."""
    spots = {"a": (0, 0), "b": (6, 0), "d": (3, 3), "p": (4, 0.9), "q": (4.4, 5), "r": (0, 1.6)}
    graph = sketch(spots, "ab ad pq qr").graph
    graph.edges["a", "d"]["curve"] = "1.65 0 3 1.35"
    graph.edges["d", "a"].update(curve="3 1.35 1.65 0", backward="forklift")
    graph.edges["b", "a"]["backward"] = "forklift"
    return Warehouse(graph)


FLOORS = {
    "long ones that turn at a crossing": (WIDE, ["wxnx", "exs"], [1.3, 2.5], [STACKER, TOTE]),
    "three shapes at a crossing": (WIDE, ["wxe", "nxw", "sxn"], [2.2], [FORKLIFT, TOTE, DISC]),
    "a dock beside a tote's lanes": (dock(), ["adab", "qrqp"], [1.5, 3.4], [FORKLIFT, TOTE]),
    "two at a crossing": (STAR, ["wxe", "nxs"], [NEAR, CLEAR]),
    "two that come back": (STAR, ["wxwxn", "exsxe"], [NEAR, CLEAR]),
    "two on lanes that cross": (SQUARE, ["acba", "bdac"], [1.5, 1.9]),
    "two at a sharp fork": (FORK, ["xpxn", "wxqx"], [CLEAR, 1.9]),
    "three at a crossing": (STAR, ["wxs", "nxw", "exn"], [NEAR, CLEAR]),
    "three in a ring": (SQUARE, ["abc", "bcd", "cda"], [CLEAR]),
}


@pytest.mark.slow
@pytest.mark.parametrize("floor", FLOORS)
def test_no_order_of_events_lets_two_robots_touch(floor):
    search = Search(*FLOORS[floor])
    assert search.first_overlap() is None
    assert search.furthest == [len(nodes) - 1 for nodes in search.itineraries]


def take_late_reports(monkeypatch):
    def report(self, own, given, report=Reservations.report):
        own.as_of = "", 0
        return report(self, own, given)

    monkeypatch.setattr(Reservations, "report", report)


def save_first_places_only(monkeypatch):
    def save(self, journal, save=Reservations.save):
        if len(journal) < 2:
            save(self, journal)

    monkeypatch.setattr(Reservations, "save", save)


def restore_no_release(monkeypatch):
    def restore(self, journal, run, restore=Reservations.restore):
        for key, body in journal.items():
            saved = msgspec.json.decode(body)
            journal[key] = msgspec.json.encode(saved | {"route": saved["route"][-1:], "points": []})
        return restore(self, journal, run)

    monkeypatch.setattr(Reservations, "restore", restore)


def trust_positions(monkeypatch):
    def report(self, own, given, report=Reservations.report):
        given.position = msgspec.structs.replace(given.position, error=0.0)
        return report(self, own, given)

    monkeypatch.setattr(Reservations, "report", report)


def extend_into_anything(monkeypatch):
    monkeypatch.setattr(Reservations, "obstacle", lambda *_: None)


@pytest.mark.parametrize(
    ("plant", "needs"),
    [
        (take_late_reports, "report"),
        (save_first_places_only, "restart"),
        (restore_no_release, "restart"),
        (extend_into_anything, "extend"),
        (trust_positions, "drive"),
    ],
)
def test_the_search_finds_a_planted_fault(plant, needs, monkeypatch):
    plant(monkeypatch)
    events = Search(*FLOORS["two at a crossing"]).first_overlap()
    assert needs in [kind for kind, *_ in events]


def test_the_search_finds_robots_that_are_taken_for_smaller_than_they_are(monkeypatch):
    def fit(self, own, traits, fit=Reservations.fit):
        return fit(self, own, Traits())

    monkeypatch.setattr(Reservations, "fit", fit)
    assert Search(*FLOORS["long ones that turn at a crossing"]).first_overlap()
