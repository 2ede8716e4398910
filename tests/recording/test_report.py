from collections import Counter
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from PIL import Image, ImageChops, ImageColor

from msgs import InputError
from msgs.driving import Policy
from msgs.watching import Status
from sim.pictures.floor import ROBOT_COLOURS
from sim.recording.moments import moments
from sim.recording.reader import Recording
from sim.recording.rerun import rerun
from sim.recording.schemas import Ended
from sim.report import plots
from sim.report.history import ACTIVITIES, History
from sim.report.pages import drawn_warehouse, write_report
from sim.summary import Summary
from sim.units import Units
from tests.recording.running import SAMPLE, launch_file, tower_file
from tests.support import wardrop
from wardrop.launcher.display import print_summary


@pytest.fixture(scope="module")
def policies(recorded):
    """Each robot's policy by step, from 0, as first sent: a later copy may follow its move."""
    recording = Recording(recorded.path)
    sent = [recording.decode(entry, Policy) for entry in recording if entry.kind is Policy]
    return {(policy.robot, policy.seq - 1): policy for policy in reversed(sent)}


@pytest.mark.slow
def test_every_lockstep_step_is_there_and_agrees_with_its_policies(recorded, policies):
    recording = Recording(recorded.path)
    found, names = list(moments(recording, recording)), recording.setup.layout.floor.nodes
    assert [moment.step for moment in found] == list(range(recorded.steps + 1))
    for step, entry in found[:-1]:
        for robot in recording.decode(entry, Status).robots:
            assert robot.released == [names[n] for n in policies[robot.name, step].released]


@pytest.mark.slow
def test_the_history_counts_what_the_planner_did(recorded, policies):
    recording = Recording(recorded.path)
    history = History(recording, recording.scenario().warehouse, 0, 0)
    assert history.delivered == recorded.deliveries > 0
    assert history.visits.sum() == recorded.moves
    assert {sum(robots) for robots in history.activities} == {7}
    released = sum(len(policy.released) - 1 for policy in policies.values())
    late = sum(robots[ACTIVITIES.index("late")] for robots in history.activities)
    assert late == released - recorded.moves > 0
    held = (p for p in policies.values() if len(p.released) == 1)
    waits = Counter(p.released[0] for p in held if p.goal not in (None, p.released[0]))
    assert waits
    assert {node: steps for node, steps in enumerate(history.waited) if steps} == waits
    assert sum(length * count for length, count in history.waits.items()) == waits.total()


@pytest.mark.slow
def test_a_lead_time_runs_from_the_order_to_the_drop(recorded):
    recording = Recording(recorded.path)
    history = History(recording, recording.scenario().warehouse, 0, 0)
    ended = [recording.decode(entry, Ended).task for entry in recording if entry.kind is Ended]
    leads = dict(zip((t.id for t in ended if t.state == "done"), history.leads, strict=True))
    assert len(leads) == recorded.deliveries
    carried = Counter(
        robot.task
        for _, entry in moments(recording, recording)
        for robot in recording.decode(entry, Status).robots
        if robot.loaded
    )
    for id, (*_, carrying) in leads.items():
        assert carrying == pytest.approx(carried[id], abs=1.01)


@pytest.mark.slow
def test_a_report_has_its_plots_and_an_animation_that_moves(tmp_path):
    result = wardrop("report", SAMPLE, "--start", 12, cwd=tmp_path, own_process=True)
    assert (result.returncode, result.stderr) == (0, "")
    folder = tmp_path / "recording-1-report"
    for name in ("throughput", "waits", "congestion"):
        assert np.asarray(Image.open(folder / f"{name}.png").convert("L")).std() > 10
    assert not (folder / "hold_ups.png").exists()
    with Image.open(folder / "animation.gif") as animation:
        floors = []
        for frame in range(animation.n_frames):
            animation.seek(frame)
            floors.append(animation.convert("RGB").crop((0, 0, 800, animation.height - 34)))
    assert len(floors) == 8 * 4
    assert all(ImageChops.difference(*pair).getbbox() for pair in pairwise(floors))


@pytest.mark.slow
def test_a_run_by_the_wall_clock_is_reported_but_not_planned_again(tmp_path):
    file = launch_file(tmp_path, 'robots = 3\nclock = "wall"\nspeed = 5.0\nsteps = 25')
    assert wardrop("launch", file, "--record", tmp_path / "run.mcap").returncode == 0
    recording = Recording(tmp_path / "run.mcap")
    written = write_report(recording, tmp_path / "out", start=0, steps=4)
    assert sorted(written) == sorted((tmp_path / "out").iterdir())
    assert len(written) == 7
    with pytest.raises(InputError, match="ran in real time"):
        next(rerun(recording))


@pytest.mark.slow
def test_a_run_in_simulated_time_is_reported_with_its_robots_where_they_were(simulated, tmp_path):
    recording = Recording(simulated.path)
    history = History(recording, recording.scenario().warehouse, 0, 40)
    assert history.delivered == simulated.summary["deliveries"] > 0
    assert history.visits.sum() == simulated.summary["moves"]
    assert len(history.leads) == history.delivered
    total = history.account.total
    assert (total.delivered, total.open) == (history.delivered, simulated.summary["open_tasks"])
    assert total.lead_seconds_mean == pytest.approx(simulated.summary["lead_seconds_mean"], abs=0.2)
    spots = [spot for trail in history.trails.values() for spot in trail.spots]
    assert any(x % 1 or y % 1 for x, y in spots)
    assert len(write_report(recording, tmp_path, start=5, steps=2)) == 7


@pytest.mark.slow
def test_a_robot_that_takes_a_lift_goes_from_one_panel_to_the_other(tmp_path):
    file = tower_file(tmp_path, 'robot = [{ start = "A0,0", pick = "A0,0", drop = "B0,5" }]')
    options = "--clock", "sim", "--seconds", 30, "--record", tmp_path / "run.mcap"
    assert wardrop("launch", file, *options).returncode == 0
    recording = Recording(tmp_path / "run.mcap")
    assert {each.name for each in drawn_warehouse(recording).resources} == {"gate", "east", "west"}
    write_report(recording, tmp_path, start=0, steps=40)
    loaded, panels = ImageColor.getrgb(ROBOT_COLOURS["loaded"]), []
    with Image.open(tmp_path / "animation.gif") as animation:
        for frame in range(animation.n_frames):
            animation.seek(frame)
            floors = np.asarray(animation.convert("RGB"), int)[:-52]  # above two rows of legend
            _, columns = np.nonzero(abs(floors - loaded).max(axis=2) < 20)
            panels += set(columns // 400)
    assert panels == sorted(panels)
    assert set(panels) == {0, 1}


@pytest.mark.slow
def test_a_report_with_no_animation_leaves_none_of_an_earlier_run(tmp_path):
    for name in ("animation.gif", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    written = write_report(Recording(SAMPLE), tmp_path, start=0, steps=0)
    assert {*tmp_path.iterdir()} == {*written, tmp_path / "notes.txt"}


@pytest.mark.slow
@pytest.mark.parametrize("lead", [41.46, 42.54])
def test_the_report_tells_its_figures_as_the_summary_does(simulated, lead, capsys):
    recording = Recording(simulated.path)
    history = History(recording, recording.scenario().warehouse, 0, 0)
    # Of twenty, the nineteenth is the one that 95% are within.
    leads = [lead - 1] * 18 + [lead, lead + 18]
    history.leads = [np.array([0, 0, each / history.units.step]) for each in leads]
    history.ages, history.account.settled = [], True
    told = {"lead_seconds_mean": round(lead, 1), "lead_seconds_95": round(leads[18], 1)}
    print_summary(msgspec.convert(simulated.summary | told | {"settled": True}, Summary))
    printed = " ".join(capsys.readouterr().out.split())
    figures = plots.plot_throughput(history), plots.plot_lead_times(history)
    labels = [label for f in figures for label in f.axes[0].get_legend_handles_labels()[1]]
    _, rate, mean, most = (label.split()[-1] for label in labels)
    assert f"({rate} an hour)" in printed
    assert f"{mean} s, and 95% within {most} s" in printed


def test_a_rate_in_lockstep_has_the_digits_of_the_summary():
    assert Units("steps", 1, "a step", 1).rate(37 / 300) == "0.123"


def test_a_start_beyond_the_end_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="it ends at 20"):
        write_report(Recording(SAMPLE), tmp_path, start=20, steps=5)
    assert list(tmp_path.iterdir()) == []
