import json
import resource
import signal
import time
from collections import Counter

import jsonschema
import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import Writer

from msgs import InputError, Operator
from msgs.driving import Policy
from msgs.watching import Status
from sim.recording.reader import KINDS, Recording
from sim.recording.scene import SceneUpdate
from sim.recording.schemas import recorded_schema
from sim.recording.writer import Recorder
from tests.recording.running import SAMPLE, launch_file, running
from tests.support import eventually, wardrop


def standard_reading(path):
    with path.open("rb") as file:
        return list(make_reader(file, validate_crcs=True).iter_messages())


@pytest.mark.slow
@pytest.mark.slow
def test_the_standard_library_reads_every_message_and_each_fits_its_schema(recorded):
    messages = standard_reading(recorded.path)
    validators = {}
    for schema, channel, message in messages[:1500]:
        assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
        if schema.id not in validators:
            jsonschema.Draft7Validator.check_schema(json.loads(schema.data))
            validators[schema.id] = jsonschema.Draft7Validator(json.loads(schema.data))
        validators[schema.id].validate(json.loads(message.data))
    topics = Counter(channel.topic for _, channel, _ in messages)
    assert topics.keys() >= {
        *("/setup", "/floor", "/hello", "/welcome", "/reports", "/policy", "/status", "/traffic"),
        *("/submit_task", "/task", "/set_closure", "/set_paused", "/done"),
    }
    assert topics["/policy"] >= 7 * recorded.steps
    read = [m.data for _, channel, m in messages if not channel.topic.startswith("/scene/")]
    assert read == [e.data for e in Recording(recorded.path)]
    with recorded.path.open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == len(messages)


@pytest.mark.parametrize("kind", [*KINDS.values(), SceneUpdate])
def test_each_field_has_one_plain_type_as_lichtblick_demands(kind):
    def check(field):
        assert not field.keys() & {"anyOf", "oneOf"}
        assert field["type"] in ("object", "array", "string", "number", "integer", "boolean")
        if field["type"] == "array":
            assert field["items"]["type"] != "array"
            check(field["items"])
        for each in field["properties"].values() if field["type"] == "object" else ():
            check(each)

    check(recorded_schema(kind))


def test_a_field_that_may_be_null_can_be_plotted_and_is_still_validated():
    schema, recording = recorded_schema(Status), Recording(SAMPLE)
    assert schema["properties"]["robots"]["items"]["properties"]["battery"] == {"type": "number"}
    status = json.loads(msgspec.json.encode(recording.decode(list(recording)[-1], Status)))
    jsonschema.validate(status, schema)
    status["robots"][0]["state"] = "dancing"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(status, schema)


@pytest.mark.slow
def test_the_scene_has_the_floor_and_each_robot_where_it_was(simulated):
    last = {c.topic: (s.name, json.loads(m.data)) for s, c, m in standard_reading(simulated.path)}
    assert last["/scene/floor"][0] == last["/scene/robots"][0] == "foxglove.SceneUpdate"
    (floor,), (robots,) = (last[f"/scene/{part}"][1]["entities"] for part in ("floor", "robots"))
    assert len(floor["lines"][0]["points"]) == len(last["/setup"][1]["layout"]["lengths"])
    drawn = [cube["pose"]["position"] for cube in robots["cubes"]]
    said = [robot["position"] for robot in last["/status"][1]["robots"]]
    assert [(at["x"], at["y"]) for at in drawn] == [(at["x"], at["y"]) for at in said]
    assert len(drawn) == 4


@pytest.mark.slow
def test_the_standard_library_reads_a_run_that_was_killed(tmp_path):
    path, file = tmp_path / "run.mcap", launch_file(tmp_path)
    options = ["--listen", "127.0.0.1:0", "--record", path]
    with running("planner", file, *options, cwd=tmp_path) as planner:
        Operator(planner.planner, timeout=120).submit("kept", "2,1", "0,0")
        eventually(lambda: any(b'"kept"' in entry.data for entry in Recording(path)))
        planner.process.send_signal(signal.SIGSTOP)  # takes effect between two writes
        planner.process.kill()
    topics = [channel.topic for _, channel, _ in standard_reading(path)]
    assert topics[0] == "/setup"
    assert {"/submit_task", "/task", "/status"} <= set(topics)
    with path.open("rb") as stream:
        assert make_reader(stream).get_summary() is None


@pytest.mark.slow
def test_a_recording_overwrites_nothing(tmp_path):
    path = tmp_path / "run.mcap"
    path.write_text("precious")
    result = wardrop("launch", launch_file(tmp_path), "--record", path)
    assert result.returncode == 1
    assert "exists" in result.stderr
    with pytest.raises(InputError, match="exists"), Recorder(path, Recording(SAMPLE).setup):
        pass
    assert path.read_text() == "precious"


def test_a_full_disk_ends_the_recording_and_raises_nothing(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("sim.recording.writer.FLUSH_SECONDS", 0)
    sample, limits = Recording(SAMPLE), resource.getrlimit(resource.RLIMIT_FSIZE)
    messages = [sample.decode(entry, entry.kind) for entry in sample][1:]
    resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, limits[1]))
    try:
        with Recorder(tmp_path / "run.mcap", sample.setup) as record:
            for message in messages:
                record(message, time.time())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caplog.text.count("File too large; the recording ends here") == 1
    assert 10 < len(standard_reading(tmp_path / "run.mcap")) < len(messages)


def test_the_sample_of_version_1_opens():
    recording = Recording(SAMPLE)
    assert (recording.setup.version, recording.setup.name) == (1, "small")
    assert len(recording.scenario().warehouse.names) == 24
    messages = [recording.decode(entry, entry.kind) for entry in recording]
    last = messages[-1]
    assert isinstance(last, Status)
    assert (last.step, len(last.robots)) == (20, 4)
    assert len({(m.robot, m.seq) for m in messages if isinstance(m, Policy)}) == 80


@pytest.mark.parametrize(("name", "version"), [("recording-1-wall", 1), ("recording-2", 2)])
def test_the_samples_under_the_wall_clocks_rules_open_whole(name, version):
    path = SAMPLE.with_stem(name)
    recording = Recording(path)
    assert (recording.setup.version, recording.setup.simulated_time) == (version, version == 2)
    assert len(recording.scenario().robots) == 2
    messages = [recording.decode(entry, entry.kind) for entry in recording]
    assert len(messages) == len(standard_reading(path))
    assert messages[-1].figures.moves > 0


def test_the_sample_of_version_3_has_its_vehicles_and_their_rules():
    recording = Recording(SAMPLE.with_stem("recording-3"))
    scenario, floor = recording.scenario(), recording.setup.layout.floor
    assert [vehicle.name for vehicle in scenario.settings.vehicles] == ["forklift", "tote"]
    assert scenario.warehouse.rules("forklift") == floor.rules_for("forklift")
    assert any(way.curve and way.orientation for _, way in floor.rules_for("forklift").ways)
    assert [recording.decode(entry, entry.kind) for entry in recording][-1].figures.moves > 0


def test_a_newer_version_is_refused_by_name(tmp_path):
    with Recorder(tmp_path / "new", msgspec.structs.replace(Recording(SAMPLE).setup, version=4)):
        pass
    with pytest.raises(InputError, match="recording version 4 needs a newer Wardrop"):
        Recording(tmp_path / "new")


def test_other_files_are_refused(tmp_path):
    with (tmp_path / "foreign").open("wb") as file:
        writer = Writer(file)
        writer.start()
        writer.add_message(writer.register_channel("/odom", "cdr", 0), 0, b"", 0)
        writer.finish()
    (tmp_path / "empty").touch()
    causes = {"foreign": "not begin as a Wardrop", "empty": "not an MCAP", "absent": "No such file"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            Recording(tmp_path / name)


@settings(max_examples=150)
@given(st.floats(0, 1), st.none() | st.integers(1, 255))
def test_a_cut_or_damaged_file_gives_what_came_before(tmp_path, share, flipped):
    data = bytearray(SAMPLE.read_bytes())
    place = int(share * (len(data) - 1))
    if flipped:
        data[place] ^= flipped
    (tmp_path / "hurt").write_bytes(data if flipped else data[:place])
    whole = list(Recording(SAMPLE))
    try:
        entries = list(Recording(tmp_path / "hurt"))
    except InputError:
        assert place < whole[1].place // 2**20  # the setup itself is hurt
    else:
        assert set(entries) <= set(whole)
        assert flipped or entries == whole[: len(entries)]
