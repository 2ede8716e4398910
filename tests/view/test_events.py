"""Events by polling, by the stream and on the command line."""

import json
import signal
from contextlib import ExitStack
from itertools import islice

import pytest

from tests.support import WARDROP, eventually, wardrop
from tests.view.sites import Site, server_sent
from tests.view.test_rights import entry
from wardrop.view.events import MAX_STREAMS

pytestmark = pytest.mark.slow

ANN, STREAM = "the-secret-that-ann-has", "/api/events/stream"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("events"), silence=120) as site:
        (site.folder / "tokens.toml").write_text(entry("ann", ANN, ["look", "submit", "operate"]))
        site.http = site.enter_context(site.client(ANN))
        site.planner()
        site.view(WARDROP_TOKENS="tokens.toml")
        site.wait_until_ready()
        yield site


def last(site):
    return site.operator.status().log.last


def page(site, **query):
    answer = site.http.get("/api/events", params=query).json()
    return [event["seq"] for event in answer["events"]], answer["more"]


def test_each_change_has_the_tokens_name_and_the_reason(site):
    robot = site.run("robot", *WARDROP, "robot", "r1@0,0")
    eventually(lambda: [r for r in site.operator.status().robots if r.released])
    http, start = site.http, last(site)
    task = {"pick": "1,1", "drop": "2,2", "metadata": {"order": [7, "é"]}}
    for method, path, body in [
        ("PUT", "paused", {"paused": True}),
        ("POST", "tasks", task | {"id": "a"}),
        ("POST", "tasks", task | {"id": "b"}),
        ("POST", "tasks/redirect", {"task": "a", "drop": "3,3"}),
        ("POST", "tasks/abort", {"task": "a"}),
        ("DELETE", "tasks/b", None),
        ("PUT", "closures", {"node": "5,1", "closed": True}),
        ("PUT", "enabled", {"robot": "r1", "enabled": False}),
    ]:
        reason = {"reason": f"<{path}>"}
        given = {"json": body | reason} if body else {"params": reason}
        assert http.request(method, f"/api/{path}", **given).status_code == 200
    events = http.get("/api/events", params={"after": start}).json()["events"]
    assert [(e["kind"], e["reason"]) for e in events if e["by"] == "ann"] == [
        ("fleet.paused", "<paused>"),
        *[("task.submitted", "<tasks>")] * 2,
        ("task.redirected", "<tasks/redirect>"),
        ("task.cancelled", "<tasks/abort>"),
        ("task.cancelled", "<tasks/b>"),
        ("closure.added", "<closures>"),
        ("robot.disabled", "<enabled>"),
    ]
    assert all(event["metadata"] == task["metadata"] for event in events if event["task"])
    assert page(site, task="b")[0] == [event["seq"] for event in events if event["task"] == "b"]
    assert http.put("/api/paused", json={"paused": True, "by": "bob"}).status_code == 422
    assert http.delete("/api/robots/r1").status_code == 409  # it is in service
    assert http.delete("/api/robots/r2").status_code == 404
    robot.kill()


def test_pages_go_forwards_from_a_number_or_back_from_the_newest(site):
    site.toggle(5)
    end = last(site)
    assert page(site, after=end - 4, limit=2) == ([end - 3, end - 2], True)
    assert page(site, after=end - 2, limit=2) == ([end - 1, end], False)
    assert page(site, after=end) == ([], False)
    assert page(site, limit=2) == ([end - 1, end], True)
    assert page(site, limit=2, before=end - 1) == ([end - 3, end - 2], True)
    for path in ("/api/events", STREAM):
        assert site.http.get(path, params={"after": end + 1}).status_code == 409
        for faulty in (-1, "x", 2**70):
            assert site.http.get(path, params={"after": faulty}).status_code == 422
    assert site.http.get(STREAM, headers={"Last-Event-ID": "x"}).status_code == 422


def test_the_stream_resumes_by_the_header_rather_than_by_its_url(site):
    site.toggle(3)
    end = last(site)
    resuming = {"params": {"after": 0}, "headers": {"Last-Event-ID": str(end - 2)}}
    with site.http.stream("GET", STREAM, **resuming) as response:
        assert response.headers["Content-Type"].startswith("text/event-stream")
        site.toggle(1)
        messages = list(islice(server_sent(response), 3))
    assert [message["id"] for message in messages] == [str(end + n) for n in (-1, 0, 1)]
    polled = site.http.get("/api/events", params={"after": end - 2}).json()["events"]
    assert [message["data"] for message in messages] == polled


def test_streams_are_limited_and_one_that_is_closed_makes_room(site):
    def opened(stack):
        response = stack.enter_context(site.http.stream("GET", STREAM))
        return response.status_code == 200

    with ExitStack() as stack:
        for _ in range(MAX_STREAMS):
            eventually(lambda: opened(stack))
        assert not opened(stack)
    with ExitStack() as stack:
        eventually(lambda: opened(stack))


def test_the_command_prints_the_past_and_can_narrow_it(site):
    site.toggle(22)
    site.operator.submit("[b]", "1,1", "2,2", reason="\x1b[2J")
    command = "events", "--no-follow", "--planner", site.address
    assert len(wardrop(*command).stdout.splitlines()) == 20
    every = wardrop(*command, "--after", 0, "--json").stdout.splitlines()
    assert [json.loads(line)["seq"] for line in every] == list(range(1, last(site) + 1))
    line = wardrop(*command, "--task", "[b]").stdout.splitlines()[0]
    assert "task.submitted [b]" in line
    assert "\x1b" not in line


def test_a_reader_of_pruned_events_is_told_so(site):
    site.toggle(2)
    assert site.http.post("/api/tasks/prune", json={"older_than": 0}).json()["events"] >= 2
    site.toggle(1)
    for path in ("/api/events", STREAM):
        answer = site.http.get(path, params={"after": 0})
        assert (answer.status_code, answer.json()["code"]) == (410, "pruned")
    result = wardrop("events", "--after", 0, "--planner", site.address, timeout=120)
    assert (result.returncode, "pruned" in result.stderr) == (1, True)
    first = site.operator.status().log.first
    eventually(lambda: f"wardrop_events_total {last(site)}.0" in site.http.get("/metrics").text)
    with site.http.stream("GET", STREAM) as response:
        assert next(server_sent(response))["id"] == str(first)


def test_followers_outlast_the_planner_and_are_told_of_another_journal(tmp_path):
    with Site(tmp_path) as site:
        view = site.view()
        eventually(lambda: site.readiness() == 503)
        with site.http.stream("GET", STREAM) as response:
            assert response.status_code == 200
            stream, planner = server_sent(response), site.planner()
            assert next(stream)["data"]["kind"] == "planner.started"
            command = site.run("events", *WARDROP, "events")
            eventually(lambda: "#1 " in command.log.read_text())
            planner.restart()
            assert next(stream)["id"] == "2"
            eventually(lambda: "#2 " in command.log.read_text())
            planner.kill()
            eventually(lambda: site.readiness() == 503)
            (tmp_path / "hall.journal").unlink()
            planner.start()
            assert [(m["event"], m["data"]["code"]) for m in stream] == [("problem", "conflict")]
        eventually(lambda: command.log.read_text().count("#1 ") == 2)
        assert "Events are missing here" in command.log.read_text()
        with site.http.stream("GET", STREAM) as response:
            view.process.send_signal(signal.SIGTERM)
            response.read()  # it ends properly, and is not cut off after a wait
        assert view.process.wait(120) == 0
        assert "Traceback" not in view.log.read_text() + command.log.read_text()
