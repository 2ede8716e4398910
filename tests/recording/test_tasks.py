"""A replay has each task as it was at its moment."""

from msgs.ordering import RedirectTask, SubmitTask
from sim.recording.reader import Recording
from sim.recording.setup import describe_setup
from sim.recording.writer import Recorder
from sim.simulation import RUN, Simulation
from tests.control.sites import grid, scenario
from wardrop.view.playback import Playback


def test_a_replay_lists_what_the_planner_did_at_each_moment(tmp_path):
    plan, seen = scenario(grid(2, 8), ["0,0"]), {}
    with Recorder(tmp_path / "run.mcap", describe_setup(plan, RUN, simulated_time=True)) as tape:
        run = Simulation(plan, tap=tape, readers=[tape.note_event])
        run.ask(SubmitTask("moved", "0,1", "0,7"))
        for id in ("unfinished", "waiting"):
            run.ask(SubmitTask(id, "1,0", "1,7"))
        for second in range(26):
            if second == 6:
                run.ask(RedirectTask("moved", "1,5"))
            run.run_seconds(1)
            tape(status := run.status(), run.now)
            tasks = run.dispatcher.book.newest(None, 10)
            seen[status.step] = [(t.id, t.state, t.steps[-1].node) for t in tasks], status.log.last
    playback = Playback(Recording(tmp_path / "run.mcap"))
    for step, (tasks, last) in seen.items():
        assert [(t.id, t.state, t.stops[-1][1]) for t in playback.tasks(step)] == tasks
        assert [event.seq for event in playback.events(step)] == [*range(last, 0, -1)]
    shown = {task for tasks, _ in seen.values() for task in tasks}
    assert {("moved", "started", "0,7"), ("moved", "done", "1,5")} <= shown
    assert {"waiting", "started"} <= {state for _, state, _ in seen[max(seen)][0]}
    assert {event.task for event in playback.events(max(seen), task="moved")} == {"moved"}
