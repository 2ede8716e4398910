"""The [vda5050] and [ros2] tables, and the jobs that they stand for."""

import pytest

from msgs import InputError
from msgs.sockets import Address
from tests.support import ROOT, wardrop
from wardrop.launcher.bridges import bridge_jobs
from wardrop.launchfile.reading import read_launch_file

VDA = '[vda5050]\nmanufacturer = "Acme"\n'
ONE = VDA + 'robots = ["1"]\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "site.toml").write_text('map = "site.map"\n' + text)
        return read_launch_file(tmp_path / "site.toml", {})

    return read


def test_robots_are_named_by_serial_number_or_namespace(read):
    vehicles = 'robots = ["0001", { serial = "0001", manufacturer = "Öko AG", name = "tug" }]\n'
    file = read(f'{VDA}{vehicles}[ros2]\nrobots = ["/hall/r1", ""]')
    assert file.real_robots == ["0001", "tug", "hall.r1", "robot"]
    topics = [identity.topic for identity in file.vda5050.identities()]
    assert topics == ["uagv/v2/Acme/0001", "uagv/v2/Öko AG/0001"]
    assert [identity.prefix for identity in file.ros2.identities()] == ["/hall/r1/", "/"]
    jobs = bridge_jobs(file, Address("127.0.0.1", 7450), None)
    assert [job.name for job in jobs] == ["vda5050 bridge", "ros2 bridge"]


def test_a_vehicle_s_keys_lie_over_its_preset_or_else_over_the_table_s(read):
    own = 'version = "3.0"', 'preset = "tum"', 'preset = "inorbit-v1", requests = false'
    robots = ", ".join(f'{{ serial = "{n}", {keys} }}' for n, keys in enumerate(own))
    text = f'{VDA}horizon = true\nrobots = [{robots}, "3"]\n'
    fleet = read(text).vda5050.identities()
    topics = ["vda5050/v3/Acme/0", "qa/1", "uagv/v1/Acme/2", "uagv/v2/Acme/3"]
    assert [one.topic for one in fleet] == topics
    assert [one.dialect.horizon for one in fleet] == [True, False, False, True]
    assert [one.dialect.requests for one in fleet] == [True, False, False, True]
    assert read(text + 'interface = "hall"').vda5050.identities()[0].topic == "hall/v3/Acme/0"


def test_files_are_found_beside_the_launch_file(read, tmp_path):
    table = read(ONE + 'username = "me"\npassword_file = "password"').vda5050
    assert table.password_file == str(tmp_path / "password")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VDA + "robots = [1]", r"vda5050.robots\[0\]: expected str"),
        (VDA + "robots = []", "vda5050.robots: expected array of length >= 1"),
        (VDA + 'robots = ["#"]', "vda5050: serial '#' must be"),
        (VDA + 'robots = ["a/b"]', "serial 'a/b' must be"),
        (VDA + 'robots = ["1", "1"]', "two robots have the topic 'uagv/v2/Acme/1'"),
        (VDA + 'robots = [{ serial = "1", manufacturer = "+" }]', "manufacturer '\\+' must be"),
        ('[vda5050]\nrobots = ["1"]', "robot 1 needs a manufacturer"),
        (ONE + 'interface = "$SYS"', "interface '\\$SYS' must be"),
        (ONE + 'password = "secret"', r"unknown key 'password' in \[vda5050\]"),
        (ONE + 'broker = "mqtt://me:secret@127.0.0.1"', "broker must be mqtt://HOST"),
        (ONE + 'broker = "mqtt://127.0.0.1:70000"', "broker must be mqtt://HOST"),
        (ONE + f'broker = "mqtt://{"a" * 64}"', "broker must be mqtt://HOST"),
        (ONE + 'ca_file = "ca.pem"', "need a broker at mqtts://"),
        (ONE + 'password_file = "secret"', "password_file needs a username"),
        (ONE + "pick = { height = nan }", "vda5050.pick"),
        (ONE + 'preset = "isac"', "vda5050.preset: .*isac"),
        (ONE + 'version = "1.1"', "vda5050.version: .*1.1"),
        (ONE + 'preset = "isaac"\nhorizon = true', "takes no updates, so it cannot have a horizon"),
        (ONE + 'topic = "a/{serial_number}"', "topic has '{serial_number}', which is none of"),
        (ONE + 'topic = "a/+/{serial}"', "topic level '\\+' must be"),
        (ONE + '[[robot]]\nname = "1"', "two robots are named 1"),
        ('clock = "lockstep"\n' + ONE, 'real robots need clock = "wall"'),
        ('[ros2]\nrobots = ["2nd"]', "ros2: '2nd' is not a ROS namespace"),
        ('[ros2]\nrobots = ["a", "/a/"]', "two robots have the namespace '/a/'"),
        ('[ros2]\nrobots = ["a"]\nodometry = "/odom"', "not a relative topic"),
        ('[ros2]\nrobots = ["a"]\ntolerance = 0.6', "ros2.tolerance: expected float <= 0.5"),
    ],
)
def test_a_bad_table_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=f"site.toml: .*{message}") as error:
        read(text)
    assert "secret" not in str(error.value)


def test_a_file_without_the_table_gets_one_line():
    file = ROOT / "examples" / "ros2.toml"
    result = wardrop("bridge", "vda5050", file)
    message = f"wardrop: {file}: has no [vda5050] table; docs/vda5050.md shows one\n"
    assert (result.returncode, result.stderr) == (1, message)
