"""Files saved in other ways read the same, and broken ones raise nothing but InputError."""

import os
import random
import re
import unicodedata

import pytest

from planner import InputError, load_map
from planner.maps.analysis.report import report_on_map
from planner.text import read_text
from tests.maps.helpers import MAPS, SAMPLES, content, edit, save_occupancy
from tests.support import no_warnings

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", 200))
SAVINGS = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
    "macOS accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}
ODD_VALUES = (
    b'null [] {} "" [[]] [{}] [null] {"a":1} true -1 0 0.5 1e999 1e-320 1e9 NaN .inf ~ *a &a '
    b'"\\ud800" "\\u0000" \x00 \xff \xc2\xb2 \n - : , . / ' + b"9" * 5000
).split(b" ")
_TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+')
_COMPOUND = re.compile(rb"\[[^][]*\]|\{[^{}]*\}|<[^<>]*>|[^\n]*\n")


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", MAPS)
def test_another_way_of_saving(samples, name, saving):
    for path in samples.iterdir():
        if path.suffix != ".pgm":
            path.write_bytes(SAVINGS[saving](path.read_text(encoding="utf-8")))
    assert content(load_map(samples / name)) == content(load_map(SAMPLES / name))


@pytest.mark.parametrize("name", MAPS)
def test_the_name_of_a_file_does_not_matter(samples, name):
    path = (samples / name).rename(samples / "plan étage.txt")
    assert content(load_map(path)) == content(load_map(SAMPLES / name))


def test_a_code_page_is_read_only_where_it_is_declared(samples):
    path = edit(samples / "loop.graphml", "UTF-8", "windows-1252")
    for each in (path, samples / "floors.yaml"):
        each.write_bytes(each.read_text(encoding="utf-8").encode("cp1252"))
    assert load_map(path).names[0] == "entrée"
    with pytest.raises(InputError, match="line 5: not Unicode text; save it as UTF-8"):
        load_map(samples / "floors.yaml")


def test_text_copied_from_a_web_page(samples):
    path = edit(samples / "floors.yaml", "{name: no", "{name:\u00a0no")
    assert content(load_map(path)) == content(load_map(SAMPLES / "floors.yaml"))


def alias_bomb():
    lines = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    return "\n".join(["a0: &a0 x", *lines, "levels: *a12"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ('```json\n{"features": []}\n```', "code fence"),
        ("a shopping list", "not a map"),
        ('{"type": "object"}', "not a map"),
        (alias_bomb(), "limit of 2,000,000 values"),
        ("levels: &a [*a]", "has no anchor before it"),
        ("levels: !!python/name:os.getcwd x", "levels must be keys and values, not 'x'"),
        ("levels: " + "[" * 70 + "]" * 70, "limit of 64 levels"),
        ("levels: " + "[" * 100_000, "nest"),
        ("[" * 100_000, "limit of 64 levels"),
        ("[" * 65 + "]" * 65, "limit of 64 levels"),
        ("<a>" * 100_000 + "</a>" * 100_000, "limit of 64 levels"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "entities"),
        ('<!DOCTYPE g [<!ENTITY a SYSTEM "other.txt">]><graphml>&a;</graphml>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_map_is_refused(tmp_path, text, message):
    (tmp_path / "map").write_text(text)
    with pytest.raises(InputError, match=message):
        load_map(tmp_path / "map")


def test_a_file_above_the_limit_is_refused(tmp_path):
    with (tmp_path / "map").open("wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_text(tmp_path / "map")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "piece", "times", "message"),
    [
        ("<graphml><graph>", '<node id="a"/>', 1_000_001, "has 1,000,001 nodes"),
        ("<model>", '<point name="a"/>', 1_000_001, "has 1,000,001 nodes"),
        ('{"layouts": [', '{"nodeId": 1},', 1_000_001, "has 1,000,001 nodes"),
        ('{"features": [', '{"type": "Point"},', 1_000_001, "has 1,000,001 nodes"),
        ("<graphml>", "<a/>", 4_000_001, "limit of 4,000,000 XML elements"),
        ("levels: ]\n", "- [0, 0]\n", 1_000_001, "limit of 2,000,000 values"),
    ],
)
def test_too_much_is_refused_before_it_is_parsed(tmp_path, start, piece, times, message):
    (tmp_path / "map").write_text(start + piece * times)  # a parser would name the syntax
    with pytest.raises(InputError, match=message):
        load_map(tmp_path / "map")


def test_too_much_floor_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"1,000,000 m² of free floor.*resolution is 5 m a pixel"):
        load_map(save_occupancy(tmp_path / "m.yaml", [[254] * 200] * 200, resolution=5))


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 3])):
        spans = [found.span() for found in rng.choice([_TOKEN, _COMPOUND]).finditer(data)]
        at = rng.randrange(len(data) + 1)
        spans = spans if spans and rng.random() < 0.8 else [(at, at + 1), (at, len(data))]
        (start, end), other = rng.choice(spans), slice(*rng.choice(spans))
        patch = rng.choice([rng.choice(ODD_VALUES)] * 3 + [data[other], b"", rng.randbytes(1)])
        data = data[:start] + patch + data[end:]
    return data


@no_warnings
@pytest.mark.parametrize(
    ("spoilt", "opened"),
    [(name, name) for name in MAPS]
    + [("hall.tasks", "hall.json"), ("hall.agents", "hall.json")]
    + [("room.pgm", "room.yaml"), ("white.png", "white.yaml")],
)
def test_mutations_raise_only_input_errors(samples, spoilt, opened):
    save_occupancy(samples / "white.yaml", [[254] * 8] * 8, resolution=0.5)
    rng, clean, messages = random.Random(spoilt), (samples / spoilt).read_bytes(), []
    for _ in range(ROUNDS):
        (samples / spoilt).unlink()  # overwriting would wait for the disk
        (samples / spoilt).write_bytes(mutated(clean, rng))
        try:
            level = rng.choice([None, "all"])
            report_on_map(samples / opened, radius=0.3, level=level).as_text().encode()
        except InputError as error:
            messages.append(str(error))
    assert len(set(messages)) >= 3
    assert all(opened in message and message.isprintable() for message in messages)
