import math
import random
import shutil
from contextlib import suppress

import msgpack
import pytest
import zmq
from hypothesis import given, settings
from hypothesis import strategies as st

from msgs import (
    Link,
    NoAnswerError,
    Operator,
    RefusedError,
    Robot,
    driving,
    operating,
    ordering,
)
from msgs.codec import decode_answer, decode_request, encode
from msgs.keys import create_key, credentials
from msgs.operator import ask
from msgs.sockets import connect
from planner.control.requests import answers
from planner.node.gate import BURST_SECONDS, CREDITS_A_SECOND, MAX_MESSAGE_BYTES, RateLimit
from tests.control.sites import Site, grid
from tests.support import eventually, wardrop


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    made = wardrop("keys", folder, "--robot", "a", "--robot", "b", "--operator", "wms")
    assert made.returncode == 0
    return folder


@pytest.mark.slow
def test_secret_keys_are_private_and_never_replaced(keys):
    secret = keys / "robots/a.key_secret"
    before = secret.read_bytes()
    assert "kept" in wardrop("keys", keys, "--robot", "a").stdout
    assert (secret.read_bytes(), secret.stat().st_mode & 0o077) == (before, 0)
    assert wardrop("keys", keys, "--robot", "../x", own_process=True).returncode == 1


def test_robots_join_with_their_own_keys(serve, keys):
    address, robots = serve(keys=keys), [Robot("a"), Robot("b")]
    with Link(robots, str(address), keys=keys) as link:
        robots[0].reached(0)
        robots[1].reached(1)
        eventually(lambda: link.exchange(0.05) is None or all(robot.policy for robot in robots))
    assert len(Operator(str(address), keys=keys, timeout=60).status().robots) == 2


@pytest.mark.parametrize(
    ("role", "name", "request_"),
    [
        ("robots", "a", driving.Hello("b", "n")),
        ("robots", "a", driving.Reports([driving.Report(r, "s", 1, 0, 0) for r in "ab"])),
        ("robots", "a", driving.Leave("b", "s")),
        ("robots", "a", operating.SetPaused(True)),
        ("operators", "wms", driving.Hello("wms", "n")),
    ],
)
def test_a_key_speaks_for_its_holder_only(serve, keys, role, name, request_):
    address = serve(keys=keys)
    with pytest.raises(RefusedError) as refusal:
        ask(address, credentials(keys, role, name), request_, operating.Done, 60)
    assert refusal.value.code == "forbidden"


@pytest.mark.slow
def test_no_key_and_a_strangers_key_get_nothing_until_it_is_admitted(serve, keys, tmp_path):
    own, stranger = shutil.copytree(keys, tmp_path / "own"), tmp_path / "stranger"
    address = serve(keys=own)
    create_key(stranger / "operators", "new")
    shutil.copy(keys / "planner.key", stranger)
    for folder in (None, stranger):
        outsider = Operator(str(address), keys=folder, timeout=0.5)
        with pytest.raises(NoAnswerError):
            outsider.status()
        with outsider.subscribe("") as subscription:
            assert subscription.receive(0.5) is None
    operator = Operator(str(address), keys=keys, timeout=60)
    eventually(lambda: operator.status().figures.refused["forbidden"])
    shutil.copy(stranger / "operators/new.key", own / "operators")
    assert Operator(str(address), keys=stranger, timeout=60).status().robots == []


def test_off_loopback_the_planner_asks_for_keys_before_it_listens():
    from msgs import InputError
    from wardrop.launcher.service import plan_service
    from wardrop.launchfile.schema import LaunchFile, PlannerTable

    def service(unguarded=False, **planner):
        file = LaunchFile("m", planner=PlannerTable(listen="0.0.0.0:7450", **planner))
        return plan_service(file, default_address="", default_journal=None, unguarded=unguarded)

    with pytest.raises(InputError, match="--keys"):
        service()
    assert service(unguarded=True).address == service(keys="k").address == ("0.0.0.0", 7450)


def report(**fields):
    fields = {"robot": "r", "session": "s", "seq": 1, "seen": 0} | fields
    return msgpack.packb([1, {"type": "reports", "reports": [fields]}])


BAD = [
    (b"", "malformed"),
    (b"\xc1", "malformed"),
    (msgpack.packb([2, {"type": "get_floor"}]), "wrong_version"),
    (msgpack.packb([1, {"type": "policy"}]), "malformed"),
    (msgpack.packb([1, {"type": "hello", "robot": "a/b", "nonce": ""}]), "malformed"),
    (b"\x92\x01\x82\xa4type\xa9get_floor\xa1x" + b"\x91" * 500_000 + b"\x00", "malformed"),
    (report(pose=[math.nan, 0]), "malformed"),
    (report(node=-1), "malformed"),
    (report(node=0), "not_joined"),
    (bytes(MAX_MESSAGE_BYTES + 1), "oversized"),
]


def test_bad_messages_are_refused_and_counted(serve):
    address = serve()
    with connect(zmq.DEALER, address.requests) as socket:
        for payload, code in BAD:
            socket.send(payload)
            assert socket.poll(60_000)
            assert decode_answer(socket.recv()).code == code
    refused = Operator(str(address), timeout=60).status().figures.refused
    assert sum(refused.values()) == len(BAD)


def test_a_flood_is_dropped_while_others_are_served(serve):
    address = serve()
    operator = Operator(str(address), timeout=60)
    with connect(zmq.DEALER, address.requests) as socket:
        for _ in range(200):
            socket.send(bytes(MAX_MESSAGE_BYTES))
        eventually(lambda: operator.status().figures.refused.get("flooding"))
        assert operator.submit("box", "0,1", "0,2").state == "waiting"


def test_a_sender_regains_its_credit_with_time():
    limit = RateLimit()
    limit.charge(b"one", 1000 * CREDITS_A_SECOND * (BURST_SECONDS + 1), now=0)
    assert (limit.allows(b"one", 0.9), limit.allows(b"two", 0.9)) == (False, True)
    assert limit.allows(b"one", 1.1)


def test_a_replayed_report_moves_no_one():
    site = Site(grid(2, 6), ["0,0"])
    old = driving.Reports([site.clients["r0"].speak()])
    site.submit("a", "0,3", "0,5")
    assert site.finishes("a")
    assert answers.answer(site.dispatcher, old, site.now) == []
    assert (site.robot("r0").released, site.status().figures.refused) == (
        ["0,5"],
        {"replayed": 1},
    )


@settings(max_examples=500)
@given(st.binary(max_size=60))
def test_the_decoder_raises_nothing_but_refusals(payload):
    for prefix in (b"", b"\x92\x01", b"\x92\x01\x83\xa4type\xa5hello"):
        with suppress(RefusedError):
            message = decode_request(prefix + payload)
            assert decode_request(encode(message)) == message


@pytest.mark.parametrize("clock", ["wall", "lockstep"])
def test_mutated_messages_harm_neither_the_planner_nor_another_robot(clock):
    rng, site = random.Random(clock), Site(grid(4, 6), ["3,5"], clock=clock)
    hello = driving.Hello("fuzz", "n", "cart", 0.1, 2.0, 0.1)
    outcomes = {"taken": 0, "refused": 0}
    for seq in range(1, 30_000):
        session = getattr(site.ask(hello), "session", None) or ""
        place = {"node": rng.randrange(12)} if seq % 2 else {"pose": (rng.random(), 0.0)}
        done = driving.Outcome("t", 0)
        message = rng.choice(
            [
                hello,
                driving.Reports([driving.Report("fuzz", session, seq, 0, outcome=done, **place)]),
                driving.Leave("fuzz", session),
                ordering.SubmitTask("t", "0,1", "0,2", 1, "fuzz"),
                ordering.CancelTask("t"),
                ordering.ListTasks("done", 5),
                operating.SetClosure(operating.Closure("0,0", "0,1", "fuzz"), True),
            ]
        )
        payload = bytearray(encode(message))
        for _ in range(rng.randrange(1, 4)):
            at = rng.randrange(len(payload))
            payload[at : at + rng.choice([0, 1, 1, 1, 2])] = rng.randbytes(1)
        try:
            replies = answers.answer(site.dispatcher, decode_request(bytes(payload)), site.now)
            outcomes["taken"] += all(decode_answer(encode(reply)) for reply in replies)
        except RefusedError:
            outcomes["refused"] += 1
    assert min(outcomes.values()) > 500
    for member in list(site.dispatcher.roster.members.values())[1:]:
        site.dispatcher.remove(member, site.now)
    site.submit("real", "3,0", "2,5", robot="r0")
    assert site.finishes("real")
