import shutil
import sqlite3
from contextlib import closing

import pytest

from msgs import WardropError, operating
from planner.control.requests import answers
from planner.control.requests.status import describe_status
from planner.journal import Journal
from tests.control.sites import Site, grid, scenario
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


def test_a_journal_of_version_1_opens_whole(tmp_path):
    path = tmp_path / "j"
    with closing(sqlite3.connect(path)) as db:
        db.executescript((ROOT / "tests/formats/journal-1.sql").read_text())
    with closing(Journal(path)) as journal:
        dispatcher = scenario(grid(3, 12), ["0,0"]).dispatcher("run", journal)
        status = describe_status(dispatcher, 0.0)
        [tasks] = answers.answer(dispatcher, operating.ListTasks(), 0.0)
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


def test_a_journal_of_another_map_is_refused_by_name(tmp_path):
    with closing(Journal(tmp_path / "j")) as journal:
        Site(grid(3, 12), ["0,0"], journal).submit("a", "0,1", "0,11")
        with pytest.raises(WardropError, match=r"j: task 'a': .* no node '0,11'"):
            scenario(grid(3, 4), ["0,0"]).dispatcher("run", journal)


@pytest.mark.parametrize(
    ("sql", "cause"),
    [
        (None, "not a database"),
        ("CREATE TABLE other (x)", "not a Wardrop journal"),
        ("PRAGMA user_version = 2", "newer Wardrop"),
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
