import shutil
import sqlite3
from contextlib import closing
from itertools import product
from pathlib import Path

import pytest

from msgs import WardropError, operating, ordering
from planner import Warehouse
from planner.control.requests import answers
from planner.control.requests.status import describe_misfits, describe_status
from planner.journal import Journal
from tests.control.sites import Site, grid, scenario, sketch
from tests.support import ROOT


def restart(site, path, journal, starts):
    """Closing loses what was not committed, as a kill would."""
    journal.close()
    journal = Journal(path)
    site.dispatcher = scenario(site.dispatcher.warehouse, starts).dispatcher(f"{site.now}", journal)
    return journal


def test_tasks_closures_and_releases_outlive_the_planner(tmp_path):
    path, starts = tmp_path / "j", ["0,0", "2,0"]
    journal = Journal(path)
    site = Site(grid(3, 12), starts, journal)
    site.submit("a", "0,1", "0,11")
    site.close("1,5")
    site.run(4)
    site.submit("b", "2,1", "2,11", priority=3)
    site.order(operating.SetPaused(True))
    before = site.status()

    restart(site, path, journal, starts)
    after = site.status()
    assert [robot.released for robot in after.robots] == [r.released for r in before.robots]
    assert {robot.state for robot in after.robots} == {"silent"}
    assert (after.closures, after.paused) == (before.closures, True)
    assert (site.task("a").state, site.task("b").priority) == ("started", 3)
    site.order(operating.SetPaused(False))
    assert site.finishes("a", "b")


@pytest.mark.slow
def test_a_restart_at_any_moment_loses_and_repeats_nothing(tmp_path):
    path, starts = tmp_path / "j", ["0,0", "1,3", "2,0"]
    journal = Journal(path)
    site = Site(grid(3, 4), starts, journal, robot={"handling": 1, "delay": 0.2})
    ids = [site.submit(str(n), f"{n % 3},0", f"{n % 2},3").id for n in range(6)]
    for restarts in range(40):
        site.run(1.3 + restarts % 5 * 0.25)
        journal = restart(site, path, journal, starts)
    assert site.finishes(*ids)
    assert site.world.delivered == len(ids)


def test_a_fleet_that_has_started_does_not_wait_again_for_a_robot_that_left(tmp_path):
    path, starts = tmp_path / "j", ["0,0", "2,0"]
    journal = Journal(path)
    site = Site(grid(3, 4), starts, journal)
    site.cut_off.add("r1")
    site.run(5)
    site.order(operating.RemoveRobot("r1"))
    restart(site, path, journal, starts)
    site.submit("a", "0,1", "0,3")
    assert site.finishes("a")


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_journal_of_each_version_opens_whole(tmp_path, version):
    path = tmp_path / "j"
    with closing(sqlite3.connect(path)) as db:
        db.executescript((ROOT / f"tests/formats/journal-{version}.sql").read_text())
    with closing(Journal(path)) as journal:
        dispatcher = scenario(grid(3, 12), ["0,0"]).dispatcher("run", journal)
        status = describe_status(dispatcher, 0.0)
        [tasks] = answers.answer(dispatcher, ordering.ListTasks(), 0.0)
    assert [(task.id, task.state, task.robot) for task in tasks.tasks] == [
        ("next", "waiting", None),
        ("carried", "started", "r0"),
        ("withdrawn", "cancelled", None),
        ("delivered", "done", "r0"),
    ]
    assert (tasks.tasks[0].priority, tasks.tasks[0].only_robot) == (3, "r0")
    assert [(robot.name, robot.released) for robot in status.robots] == [
        ("r0", ["0,5", "0,6", "0,7"])
    ]
    assert status.closures == [operating.Closure("1,5"), operating.Closure("2,1", "2,2", "r0")]
    assert status.paused


@pytest.mark.slow
def test_two_planners_cannot_share_a_journal(tmp_path):
    Journal(tmp_path / "j").close()
    with closing(Journal(tmp_path / "j")), pytest.raises(WardropError, match="another planner"):
        Journal(tmp_path / "j")


def without(warehouse, *names):
    graph = warehouse.graph.copy()
    graph.remove_nodes_from(warehouse.nodes[warehouse.find(name)] for name in names)
    return Warehouse(graph)


def test_what_an_edited_map_lacks_is_named_and_kept(tmp_path):
    whole = grid(3, 6)
    with closing(Journal(tmp_path / "j")) as journal:
        site = Site(whole, ["0,0"], journal)
        site.order(operating.SetPaused(True))
        site.close("1,3")
        for id, drop in (("fits", "0,4"), ("gone", "2,5"), ("kept", "2,5")):
            site.submit(id, "0,1", drop)
        site = Site(without(whole, "1,3", "2,5"), ["0,0"], journal)
        said = " ".join(describe_misfits(site.dispatcher))
        assert "'gone' is held: the map no longer has 2,5" in said
        assert "The closure of 1,3 has no effect" in said
        site.order(operating.SetPaused(False))
        assert site.finishes("fits")
        assert "no longer has the node 2,5" in site.task("gone").note
        site.order(ordering.RedirectTask("gone", "2,4"))
        assert site.finishes("gone")
        site = Site(whole, ["2,4"], journal)
        assert site.status().closures == [operating.Closure("1,3")]
        assert site.finishes("kept")


def test_space_that_is_no_longer_on_the_map_stays_closed_until_its_robot_is_removed(tmp_path):
    before = sketch({"a": (0, 0), "m": (2, 0), "b": (4, 0), "c": (6, 0)}, "am mb bc")
    after = sketch({"a": (0, 0), "b": (4, 0), "c": (6, 0)}, "ab bc")
    with closing(Journal(tmp_path / "j")) as journal:
        Site(before, "cm", journal).run(1)
        site = Site(after, "c", journal)
        site.submit("t", "b", "a")
        assert not site.finishes("t", within=20)
        assert "a" not in site.visited()
        assert "it held m" in site.robot("r1").note
        site.order(operating.RemoveRobot("r1"))
        assert site.finishes("t")


def tasks_in(path):
    with closing(Journal(path)) as journal:
        return sum(journal.count_by_state("task").values())


def test_the_one_file_is_whole_at_any_moment_and_so_is_a_backup(tmp_path):
    with closing(Journal(tmp_path / "j")) as journal:
        site = Site(grid(2, 4), ["0,0"], journal)
        for number in range(5):
            site.submit(str(number), "0,1", "0,3")
        shutil.copy(tmp_path / "j", tmp_path / "copy")
        backup = site.order(operating.BackUp("monday")).file
        site.submit("later", "0,1", "0,3")
        (tmp_path / "j.blocked.backup").mkdir()
        assert "cannot be written" in site.ask(operating.BackUp("blocked")).reason
        assert site.finishes("0")
    assert backup == str(tmp_path / "j.monday.backup")
    assert [tasks_in(path) for path in (tmp_path / "copy", Path(backup), tmp_path / "j")] == [
        5,
        5,
        6,
    ]


def test_a_copy_that_is_cut_short_or_torn_is_whole_or_refused(tmp_path):
    path, page = tmp_path / "j", 4096
    with closing(Journal(path)) as journal:
        for numbers in (range(100), range(50, 150)):
            old = path.read_bytes()
            for number in numbers:
                journal.put("task", str(number), "x" * numbers.stop, "waiting")
            journal.commit()
    new = path.read_bytes()
    cuts, outcomes = range(0, len(new), page // 2), set()
    for start, end in product((new, old), (b"", old, new)):
        for cut in cuts:
            path.write_bytes(start[:cut] + end[cut:])
            try:
                outcomes.add(tasks_in(path))
            except WardropError:
                outcomes.add("refused")
    assert outcomes == {100, 150, "refused"}


def test_old_finished_tasks_can_be_dropped_and_still_count(tmp_path):
    path, journal = tmp_path / "j", Journal(tmp_path / "j")
    site = Site(grid(2, 4), ["0,0"], journal)
    site.submit("open", "0,1", "0,3", robot="absent")
    assert site.finishes(site.submit("old", "0,1", "0,3").id)
    site.run_seconds(100)
    assert site.finishes(site.submit("new", "0,1", "0,3").id)
    assert site.order(ordering.PruneTasks(50)).tasks == 1
    restart(site, path, journal, ["0,0"])
    assert [task.id for task in site.order(ordering.ListTasks()).tasks] == ["new", "open"]
    assert site.status().figures.tasks["done"] == 2


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        (None, "not a database"),
        ("CREATE TABLE other (x)", "not a Wardrop journal"),
        ("PRAGMA user_version = 4", "newer Wardrop"),
    ],
)
def test_a_file_that_is_no_journal_of_ours_is_refused_and_left_alone(tmp_path, sql, cause):
    path = tmp_path / "j"
    if sql is None:
        shutil.copy(ROOT / "LICENSE", path)
    else:
        if "PRAGMA" in sql:
            Journal(path).close()
        with closing(sqlite3.connect(path)) as db:
            db.execute(sql)
    before = path.read_bytes()
    with pytest.raises(WardropError, match=cause):
        Journal(path)
    assert path.read_bytes() == before
