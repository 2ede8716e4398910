import logging
import random
import sqlite3
from contextlib import closing

import pytest
from msgspec import msgpack

from msgs import InputError, RefusedError, WardropError, operating, ordering, watching
from msgs.codec import decode_request
from msgs.events import ENDS, Event, ListEvents
from planner.journal import Journal
from planner.node.log import Log
from tests.control.sites import Site, grid, kill_planner, scenario
from tests.support import ROOT


def events(site, after=0, **wishes):
    return site.order(ListEvents(after, **wishes)).events


def kinds(site, after=0, **wishes):
    return [event.kind for event in events(site, after, **wishes)]


@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_a_task_is_told_from_its_order_to_its_end_as_it_was_at_each_moment(clock):
    site = Site(grid(2, 8), ["0,0"], clock=clock)
    site.submit("t", "0,1", "0,7", metadata={"order": [7, {"line": None}]}, by="wms", reason="rush")
    site.run(20, until=lambda: site.task("t").state == "started")
    site.order(ordering.RedirectTask("t", "1,7"))
    site.order(ordering.RedirectTask("t", "1,7"))
    assert site.finishes("t")
    told = events(site, task="t")
    assert [(e.kind, e.robot, e.by, e.reason, e.snapshot.stops[1][1]) for e in told] == [
        ("task.submitted", None, "wms", "rush", "0,7"),
        ("task.assigned", "r0", "planner", None, "0,7"),
        ("task.started", "r0", "planner", None, "0,7"),
        ("task.redirected", "r0", "operator", None, "1,7"),
        ("task.done", "r0", "planner", None, "1,7"),
    ]
    assert all(event.metadata == {"order": [7, {"line": None}]} for event in told)
    assert told[-1].time == site.task("t").times.done


def test_what_operators_do_is_told_once_however_often_it_is_sent():
    site = Site(grid(2, 4), ["0,0"])
    start, lane = site.status().log.last, operating.Closure("1,2", "1,1")
    for request in (
        operating.SetPaused(True),
        ordering.SubmitTask("t", "0,1", "0,3"),
        ordering.CancelTask("t"),
        operating.SetClosure(lane, True, by="ann", reason="a spill"),
        operating.SetClosure(lane, False),
        operating.SetEnabled("r0", False),
        operating.SetEnabled("r0", True),
        operating.SetPaused(False),
    ):
        site.order(request)
        site.order(request)
    assert kinds(site, start) == [
        *("fleet.paused", "task.submitted", "task.cancelled", "closure.added", "closure.removed"),
        *("robot.disabled", "robot.enabled", "fleet.resumed"),
    ]
    assert str(events(site, start)[3]).endswith('closure.added 1,1 to 1,2 by ann ("a spill")')


def test_robots_go_in_and_out_of_service_and_a_restart_adds_only_what_is_news(tmp_path):
    starts = ["0,0", "1,3"]
    site = Site(grid(2, 4), starts, Journal(tmp_path / "j"))
    site.cut_off.add("r0")
    site.run_seconds(5)
    site.cut_off = set()
    site.run_seconds(2)
    site.cut_off.add("r1")
    kill_planner(site, scenario(grid(2, 4), starts), tmp_path / "j")
    site.run_seconds(6)
    site.order(operating.RemoveRobot("r1"))
    assert kinds(site, robot="r0") == ["robot.joined", "robot.out_of_service", "robot.in_service"]
    assert kinds(site, robot="r1") == ["robot.joined", "robot.out_of_service", "robot.removed"]
    assert events(site, robot="r1")[1].note == "silent"


@pytest.mark.parametrize("seed", range(2))
def test_no_kill_makes_a_gap_or_takes_back_what_a_reader_saw(tmp_path, seed):
    starts, dice, seen = ["0,0", "2,3"], random.Random(seed), []
    site = Site(grid(3, 4), starts, Journal(tmp_path / "j"), robot={"handling": 1})
    ids = [site.submit(str(n), f"{n % 3},0", f"{n % 2},3").id for n in range(4)]
    log = site.status().log.id
    for _ in range(8):
        site.dispatcher.events.readers.append(seen.append)
        site.run(dice.uniform(0.5, 4))
        kill_planner(site, scenario(grid(3, 4), starts), tmp_path / "j")
    assert site.finishes(*ids)
    told = events(site)
    assert [event.seq for event in told] == list(range(1, len(told) + 1))
    assert seen and all(event == told[event.seq - 1] for event in seen)
    assert sorted(event.task for event in told if event.kind in ENDS) == ids
    assert site.status().log == watching.Log(log, 1, len(told))


def test_a_reader_is_told_of_what_was_pruned_and_the_numbers_go_on(tmp_path):
    site = Site(grid(2, 4), ["0,0"], Journal(tmp_path / "j"))
    assert site.finishes(site.submit("old", "0,1", "0,3").id)
    site.run_seconds(10)
    last = site.status().log.last
    assert site.order(ordering.PruneTasks(5)) == ordering.Pruned(1, last)
    kill_planner(site, scenario(grid(2, 4), ["0,3"]), tmp_path / "j")
    site.submit("new", "0,1", "0,3")
    assert f"up to {last} have been pruned" in site.ask(ListEvents(last - 1)).reason
    assert site.ask(ListEvents(last + 2)).code == "conflict"
    assert [(e.seq, e.task) for e in events(site, last)] == [(last + 1, "new")]
    assert events(site, None) == events(site, last)


def test_events_are_read_in_pages_from_either_end():
    site = Site(grid(2, 4), ["0,0"])
    for number in range(300):
        site.submit(str(number), "0,1", "0,3", metadata={"text": "x" * 4000})
    assert [e.seq for e in events(site, 5, limit=2)] == [6, 7]
    assert [e.seq for e in events(site, None, limit=2, before=9)] == [7, 8]
    page = site.order(ListEvents())
    assert page.more and len(page.events) < 300
    assert not site.order(ListEvents(299)).more


@pytest.mark.parametrize(
    "metadata", [{"a": msgpack.Ext(1, b"x")}, {"a": float("nan")}, {"a": {1: 2}}, {"a": "x" * 5000}]
)
def test_metadata_that_would_not_come_back_whole_is_refused(metadata):
    with pytest.raises(InputError, match="metadata"):
        ordering.SubmitTask("t", "0,1", "0,3", metadata=metadata)
    with pytest.raises(RefusedError, match="metadata"):
        decode_request(
            msgpack.encode((1, {"type": "submit_task", "id": "t", "metadata": metadata}))
        )


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_journal_begins_its_log_at_one_and_seals_it(tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "j")) as db:
        db.executescript((ROOT / f"tests/formats/journal-{version}.sql").read_text())
    site = Site(grid(3, 12), ["0,5"], Journal(tmp_path / "j"))
    site.order(ordering.CancelTask("next"))
    kill_planner(site, scenario(grid(3, 12), ["0,5"]), tmp_path / "j")
    assert (events(site)[0].seq, kinds(site, task="next")) == (1, ["task.cancelled"])
    site.dispatcher.journal.close()
    with closing(sqlite3.connect(tmp_path / "j")) as db, db:
        db.execute("DELETE FROM events WHERE seq = 1")
    with pytest.raises(WardropError, match="not whole"):
        Journal(tmp_path / "j")


def test_the_log_has_times_and_keeps_an_operators_text_on_its_line(caplog):
    caplog.set_level(logging.INFO)
    with closing(Log(brief=False)) as log:
        log(Event(1, 1.9e9, "task.assigned", "t", "r0"))
        log(Event(2, 1.9e9, "task.cancelled", "t", "r0", "ann", "a\nb\x1b[2J"))
    [line] = caplog.messages
    assert line.startswith("2030-03-1")
    assert line.endswith(r'#2 task.cancelled t (r0) by ann ("a\nb\x1b[2J")')
