import base64
import shutil
import sqlite3
import ssl
import subprocess
import threading
import time
from contextlib import closing, contextmanager, suppress
from datetime import datetime

import pytest

from msgs import InputError, WardropError
from msgs.events import Event
from tests.support import ROOT, eventually, free_ports, program
from tests.view.foreign_receiver import Server
from tests.view.sites import SECRET, Site
from tests.view.test_server import ask, scenes
from wardrop.follower import Place
from wardrop.view.outbox import Outbox
from wardrop.view.receiver import Letter, Receiver
from wardrop.view.webhook import BEHIND_SECONDS, Webhook

OTHER_SECRET = "whsec_" + base64.b64encode(b"another secret, of 27 bytes").decode()
LETTER = Letter.of(Event(7, 1_800_000_000.25, "task.done", task="ä.\n"), "log")


@contextmanager
def receiving(port=0, tls=None):
    taken = []
    with Server(port, SECRET, taken.append) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.taken = taken
        server.url = f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}/in?key=hidden"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def numbers(server):
    return [payload["data"]["seq"] for payload in server.taken]


def test_the_standards_own_library_takes_the_signature_and_no_other():
    with receiving() as server:
        assert Receiver(server.url, OTHER_SECRET).send(LETTER).cause == "answers 401"
        assert Receiver(server.url, f" {OTHER_SECRET} {SECRET}\n").send(LETTER) is None
    [payload] = server.taken
    assert (payload["type"], payload["path"]) == ("task.done", "/in?key=hidden")
    assert datetime.fromisoformat(payload["timestamp"]).timestamp() == payload["data"]["time"]
    assert "." not in payload["id"]


def trickle(handler):
    with suppress(OSError):
        handler.wfile.write(b"HTTP/1.1 ")
        while True:
            handler.wfile.write(b"a")
            time.sleep(0.05)


@pytest.mark.parametrize(
    ("mishap", "failure"),
    [
        (lambda h: h.answer(500), ("answers 500", 0)),
        (lambda h: h.answer(429, Retry_After="7"), ("answers 429", 7)),
        (lambda h: h.answer(503, Retry_After="soon"), ("answers 503", 0)),
        (lambda h: h.answer(307, Location="/elsewhere"), ("answers 307", 0)),
        (lambda h: h.wfile.write(b"hello\r\n"), ("cannot be reached (no answer in HTTP)", 0)),
        (lambda h: None, ("cannot be reached (no answer in HTTP)", 0)),
    ],
)
def test_only_a_status_of_success_is_a_delivery(mishap, failure):
    with receiving() as server:
        server.mishap = mishap
        assert Receiver(server.url, SECRET, timeout=120).send(LETTER) == failure


@pytest.mark.parametrize("mishap", [trickle, lambda handler: handler.rfile.read(1)])
def test_a_slow_receiver_is_not_waited_for(mishap):
    with receiving() as server:
        server.mishap = mishap
        failure = Receiver(server.url, SECRET, timeout=0.3).send(LETTER)
    assert failure.cause == "gives no answer in 0.3 s"


@pytest.mark.slow
def test_https_needs_a_certificate_that_is_trusted(tmp_path, monkeypatch):
    make = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=wms -addext"
    command = [program("openssl"), *make.split(), "subjectAltName=IP:127.0.0.1"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with receiving(tls=tls) as server:
        assert "CERTIFICATE_VERIFY_FAILED" in Receiver(server.url, SECRET).send(LETTER).cause
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert"))
        assert Receiver(server.url, SECRET).send(LETTER) is None
    assert numbers(server) == [7]


@pytest.mark.parametrize(
    ("url", "secret", "cause"),
    [
        *((url, SECRET, "must be a URL") for url in ("127.0.0.1/in", "file:///in", "http://")),
        *((f"http://127.0.0.1{end}", SECRET, "must be a URL") for end in (":x", "/a b", "..1")),
        ("http://ann:hidden@127.0.0.1/", SECRET, "may hold no password"),
        *(("http://127.0.0.1/", s, "24 to 64 bytes") for s in ("", "whsec_hidden", "ä" * 40)),
    ],
)
def test_a_faulty_setting_is_refused_and_not_shown(url, secret, cause):
    with pytest.raises(InputError, match=cause) as error:
        Receiver(url, secret)
    assert "hidden" not in str(error.value)


def test_an_outbox_of_version_1_opens_for_one_view_at_a_time(tmp_path):
    with closing(sqlite3.connect(file := tmp_path / "outbox")) as db:
        db.executescript((ROOT / "tests/formats/outbox-1.sql").read_text())
    with closing(Outbox(file)) as outbox:
        assert (outbox.waiting, outbox.first().id) == (1, "evt_5ca1ab1e_7_1800000000250")
        assert outbox.place() == Place(7, "5ca1ab1e", 1_800_000_000.25)
        with pytest.raises(WardropError, match="in use by another view"):
            Outbox(file)
    with closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="needs a newer Wardrop"):
        Outbox(file)
    file.write_text("no database" * 100)
    with pytest.raises(WardropError, match="outbox: damaged; delete it"):
        Outbox(file)


@pytest.mark.slow
def test_a_receiver_that_is_down_or_wrong_needs_a_person_and_loses_nothing(tmp_path):
    port = free_ports()
    with Site(tmp_path) as site:
        site.planner()
        view = site.view(f"http://127.0.0.1:{port}/in?key=hidden")
        site.wait_until_ready()
        site.toggle(4)
        trouble = f"127.0.0.1:{port} cannot be reached (Connection refused)"
        expected = {"receiver": f"127.0.0.1:{port}", "waiting": 5, "trouble": trouble}
        eventually(lambda: site.webhook() == expected)
        with scenes(f"{site.url}/") as page:
            assert ask(page)["webhook"] == expected
        metrics = site.http.get("/metrics").text.splitlines()
        assert {"wardrop_webhook_trouble 1.0", "wardrop_webhook_waiting 5.0"} <= set(metrics)

        site.operator.prune(0)
        site.toggle(1)
        view.kill()
        with receiving(port) as server:
            server.secret = OTHER_SECRET
            view.start()
            site.wait_until_ready()
            eventually(lambda: "answers 401" in (site.webhook()["trouble"] or ""))
            server.secret = SECRET
            every = list(range(1, site.operator.status().log.last + 1))
            eventually(lambda: numbers(server) == every)
            eventually(lambda: site.webhook() == expected | {"waiting": 0, "trouble": None})
        assert "wardrop_webhook_trouble 0.0" in site.http.get("/metrics").text
        assert "hidden" not in view.log.read_text()


@pytest.mark.slow
def test_it_goes_on_after_a_restored_backup_a_pruned_log_and_a_new_journal(tmp_path):
    def delivers(*expected, saying):
        eventually(lambda: numbers(server) == list(expected))
        eventually(lambda: site.webhook()["waiting"] == 0)
        assert saying in (site.webhook()["trouble"] or "")
        ids.extend(payload["id"] for payload in server.taken)
        server.taken.clear()

    with Site(tmp_path) as site, receiving() as server:
        planner, view, ids = site.planner(), site.view(server.url), []
        site.wait_until_ready()
        site.toggle(2)
        backup = site.operator.backup("early")
        site.toggle(2)
        delivers(1, 2, 3, 4, 5, saying="")

        view.kill()
        planner.kill()
        shutil.copy(backup, tmp_path / "hall.journal")
        planner.start()
        site.toggle(3)  # past the old end, so that the numbers alone would show nothing
        view.start()
        delivers(4, 5, 6, 7, saying="gone back before event 5")

        view.kill()
        site.toggle(2)
        site.operator.prune(0)
        site.toggle(1)
        view.start()
        log = site.operator.status().log
        delivers(*range(log.first, log.last + 1), saying="have been pruned")

        planner.kill()
        (tmp_path / "hall.journal").unlink()
        planner.start()
        delivers(1, saying="a new log")
        assert len(set(ids)) == len(ids)


def test_a_receiver_that_answers_well_but_falls_behind_needs_a_person(tmp_path, monkeypatch):
    with closing(Outbox(tmp_path / "outbox")) as outbox:
        outbox.add([LETTER], Place(7))
    webhook = Webhook(Receiver("http://127.0.0.1:1", SECRET), None, None, tmp_path / "outbox")
    added = webhook._outbox.oldest
    for age, trouble in ((1, None), (BEHIND_SECONDS + 1, "127.0.0.1:1 is over 30 s behind")):
        monkeypatch.setattr(time, "time", lambda age=age: added + age)
        assert webhook.status().trouble == trouble
    webhook._outbox.close()
