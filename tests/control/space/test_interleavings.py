import pytest

from planner.control.roster import Roster
from planner.control.rounds.wall import WallClock
from planner.control.space.releases import Releases
from tests.control.sites import sketch
from tests.control.space.interleavings import Search, play_any_game

STAR = sketch({"x": (0, 0), "w": (-2, 0), "e": (2, 0), "n": (0, 2), "s": (0, -2)}, "xw xe xn xs")
SQUARE = sketch({"a": (0, 0), "b": (2, 0), "c": (2, 2), "d": (0, 2)}, "ab bc cd da ac bd")
FORK = sketch({"x": (0, 0), "w": (-2, 0), "p": (3, 0), "q": (3, 1), "n": (0, 2)}, "xw xp xq xn")
# Just short of clearing a node, though its position says otherwise; and well clear of it.
NEAR, CLEAR = 0.55, 1.0

FLOORS = {
    "two at a crossing": (STAR, ["wxe", "nxs"], [NEAR, CLEAR]),
    "two that come back": (STAR, ["wxwxn", "exsxe"], [NEAR, CLEAR]),
    "two on lanes that cross": (SQUARE, ["acba", "bdac"], [1.5, 1.9]),
    "two at a sharp fork": (FORK, ["xpxn", "wxqx"], [CLEAR, 1.9]),
    "three at a crossing": (STAR, ["wxs", "nxw", "exn"], [NEAR, CLEAR]),
    "three in a ring": (SQUARE, ["abc", "bcd", "cda"], [CLEAR]),
}


@pytest.fixture(autouse=True)
def any_game(monkeypatch):
    play_any_game(monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize("floor", FLOORS)
def test_no_order_of_events_lets_two_robots_touch(floor):
    search = Search(*FLOORS[floor])
    assert search.first_overlap() is None
    assert search.furthest == [len(nodes) - 1 for nodes in search.itineraries]


def take_late_reports(monkeypatch):
    def accept(self, report, now, accept=Roster.accept):
        self.members[report.robot].heard = 0
        return accept(self, report, now)

    monkeypatch.setattr(Roster, "accept", accept)


def journal_first_places_only(monkeypatch):
    def save(self, save=WallClock.save):
        self._unsaved = {name: m for name, m in self._unsaved.items() if len(m.route) == 1}
        save(self)

    monkeypatch.setattr(WallClock, "save", save)


def trust_positions(monkeypatch):
    follow = Releases.follow
    monkeypatch.setattr(Releases, "follow", lambda *given: follow(*given[:-1], error=0.0))


@pytest.mark.parametrize(
    ("plant", "needs"),
    [
        (take_late_reports, "report"),
        (journal_first_places_only, "restart"),
        (trust_positions, "drive"),
    ],
)
def test_the_search_finds_a_planted_fault(plant, needs, monkeypatch):
    plant(monkeypatch)
    events = Search(*FLOORS["two at a crossing"]).first_overlap()
    assert needs in [kind for kind, *_ in events]
