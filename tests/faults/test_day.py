"""The day of mishaps, and that its verdict can fail."""

import pytest

from bench.shift import mishaps
from bench.shift.building import write_building
from bench.shift.day import Day, equipped, has_failed, run_day
from bench.shift.shift import STRAY
from planner.tasks.loads import Loads

pytestmark = pytest.mark.slow


def test_mishaps_of_every_kind_leave_no_robot_idle_and_no_stop_done_twice(monkeypatch):
    monkeypatch.setattr(mishaps, "LONGEST", 90)
    verdict = run_day(None, robots=5, hours=0.1, seed=0, minutes=10, between_mishaps=10)
    assert not has_failed(verdict), verdict
    assert verdict["kinds"] == len(mishaps.MISHAPS)
    assert min(verdict["done"], verdict["lift rides"]) >= 10
    assert verdict["charges"] >= 3


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.setattr("bench.shift.day.PATIENCE", 150)
    day = Day(equipped(write_building(tmp_path), 1, 0, 60), tmp_path / "journal")
    day.run_seconds(1)
    yield day
    day.close()


def test_a_robot_that_is_kept_from_work_is_found_out(day):
    day.dispatcher.work.may_work = lambda member: False
    day.work(0)
    assert day.verdict()["idle beside work"] == 1


def test_so_is_a_planner_that_sends_a_loaded_robot_to_pick(day, monkeypatch):
    monkeypatch.setattr(Loads, "note", lambda *_: None)
    day.set_load("r0", STRAY)
    day.ask(day.new_order())
    assert day.run_seconds(200, until=lambda: day.faults["picks onto a load"])
    assert has_failed(day.verdict())
