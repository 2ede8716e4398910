"""TLS and credentials against a real broker, and keys against a real planner."""

import json
import subprocess

import pytest
from paho.mqtt.publish import multiple

from msgs import InputError, WardropError
from msgs.bridges.vda5050.broker import PASSWORD_VARIABLE, Broker
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.keys import create_key
from tests.bridges.agv import Agv
from tests.support import WARDROP, program, wardrop

pytestmark = pytest.mark.slow

PASSWORD = "pass wörd"
TOPIC = "uagv/v2/Acme/0001"


@pytest.fixture(scope="module")
def secrets(tmp_path_factory):
    """Self-signed certificates, and the broker's file of passwords."""
    folder = tmp_path_factory.mktemp("secrets")
    for name in ("broker", "bridge", "stranger"):
        command = [program("openssl"), "req", "-x509", "-nodes", "-subj", f"/CN={name}"]
        command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"]
        command += ["-addext", "subjectAltName=IP:127.0.0.1"]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    command = [program("mosquitto_passwd"), "-c", "-b", "passwords", "wardrop", PASSWORD]
    subprocess.run(command, cwd=folder, check=True)
    (folder / "password").write_bytes(f"\ufeff{PASSWORD}\r\n".encode())
    return folder


@pytest.fixture
def guarded(site, secrets, monkeypatch):
    """A site whose broker wants TLS, a client certificate and a password."""
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    site.broker = site.broker.replace("mqtt", "mqtts")
    site.start_broker(
        f"certfile {secrets}/broker.pem",
        f"keyfile {secrets}/broker.key",
        f"cafile {secrets}/bridge.pem",
        "require_certificate true",
        f"password_file {secrets}/passwords",
    )
    return site


def access(secrets, **changes):
    files = {"ca_file": "broker.pem", "cert_file": "bridge.pem", "key_file": "bridge.key"}
    files |= {"password_file": "password"} | changes
    return {key: str(secrets / name) for key, name in files.items() if name}


def table(broker, secrets, **changes):
    files = access(secrets, **changes)
    return Vda5050Table(["0001"], "Acme", broker=broker, username="wardrop", **files)


def publish(site, secrets, *messages):
    files = access(secrets)
    tls = {"ca_certs": files["ca_file"], "certfile": files["cert_file"]}
    auth = {"username": "wardrop", "password": PASSWORD}
    multiple(
        list(messages), "127.0.0.1", site.port, auth=auth, tls=tls | {"keyfile": files["key_file"]}
    )


def test_a_vehicle_joins_through_tls_credentials_and_keys(guarded, secrets):
    site, keys = guarded, guarded.folder / "keys"
    for folder, name in ((keys, "planner"), (keys / "robots", "0001"), (keys / "operators", "me")):
        create_key(folder, name)
    lines = [f"{key} = '{path}'" for key, path in access(secrets, password_file=None).items()]
    more = "\n".join(['username = "wardrop"', *lines, "[planner]", 'keys = "keys"'])
    site.write("vda5050.toml", (', "0002", "0003", "0004"', ""), more=more)
    site.start_planner(keys=keys)
    command = "bridge", "vda5050", site.file, "--planner", site.planner

    refused = wardrop(*command, own_process=True)
    message = f"wardrop: the broker at 127.0.0.1:{site.port} refuses the bridge: Not authorized"
    assert (refused.returncode, refused.stderr.splitlines()[-1]) == (1, message)

    site.start(
        "bridge", *WARDROP, *command, PYTHONPROFILEIMPORTTIME="1", **{PASSWORD_VARIABLE: PASSWORD}
    )

    def joined():
        publish(site, secrets, (f"{TOPIC}/state", json.dumps(Agv(3j).state()), 1))
        return site.states().get("0001") in ("idle", "moving")

    site.until(joined)
    imported = {line.rpartition("|")[2].strip() for line in site.log("bridge").splitlines()}
    assert imported & {"paho", "numba", "networkx", "matplotlib", "numpy"} == {"paho"}


def test_a_password_file_is_read_and_a_retained_state_is_not(guarded, secrets):
    topics = [f"{TOPIC}/state", f"{TOPIC}/connection"]
    publish(guarded, secrets, *((topic, b"old", 1, True) for topic in topics))
    with Broker(table(guarded.broker, secrets), topics) as broker:
        assert guarded.until(broker.receive) == {topics[1]: b"old"}


@pytest.mark.parametrize(
    ("host", "changes", "message"),
    [
        ("127.0.0.1", {"password_file": "passwords"}, "refuses the bridge: Not authorized"),
        ("127.0.0.1", {"ca_file": "stranger.pem"}, "is not trusted: self.signed"),
        ("127.0.0.1", {"ca_file": None}, "is not trusted: self.signed"),
        ("localhost", {}, "is not trusted: Hostname mismatch"),
    ],
)
def test_being_turned_away_is_an_error(guarded, secrets, host, changes, message):
    settings = table(guarded.broker.replace("127.0.0.1", host), secrets, **changes)
    with Broker(settings, [TOPIC]) as broker, pytest.raises(WardropError, match=message):
        guarded.until(lambda: broker.receive() is None)


def test_a_missing_client_certificate_is_named(guarded, secrets, caplog):
    with Broker(table(guarded.broker, secrets, cert_file=None, key_file=None), [TOPIC]):
        guarded.until(lambda: "certificate" in caplog.text)


def test_a_broker_that_starts_late_is_waited_for(site, caplog):
    with Broker(Vda5050Table(["0001"], "Acme", broker=site.broker), [TOPIC]):
        site.until(lambda: "cannot be reached: Connection refused" in caplog.text)
        site.start_broker()
        site.until(lambda: "is connected" in caplog.text)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"password_file": "absent"}, "absent: No such file"),
        ({"ca_file": "absent"}, "absent: No such file"),
        ({"ca_file": "password"}, "password: not a PEM certificate"),
        ({"key_file": "stranger.key"}, "stranger.key: not a PEM certificate, or not its"),
    ],
)
def test_a_file_that_cannot_be_used_is_named(secrets, changes, message):
    with pytest.raises(InputError, match=message):
        Broker(table("mqtts://127.0.0.1", secrets, **changes), [])
