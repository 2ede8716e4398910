"""Task lists carry every field, and the commands for due times."""

import csv
import random
import time
from datetime import datetime

import pytest

from msgs import InputError, Operator, Step
from msgs.names import Names
from planner.tasks.orders import read_orders
from planner.text import unguarded, write_csv
from tests.tasks.test_names import serving, site, task

ODD_IDS = ["ORD17   ", "ORD17", "  x", "'=1", '="007"', "a;=b", "-1", "\N{NO-BREAK SPACE}y", "a b"]


def asked(operator):
    fields = "id steps priority only_robot vehicle after metadata"
    return [
        ([getattr(t, name) for name in fields.split()], t.not_before, t.due and round(t.due, 3))
        for t in operator.tasks()
    ]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "orders.csv").write_text(text)
        orders = read_orders(path, site().lookup, Names.of("robot", []), **options)
        return [order.request for order in orders]

    return read


def test_an_export_repeats_nothing_in_its_planner_and_carries_all_to_another(tmp_path):
    steps = [Step("pick", "bay"), Step("action", name="scan", parameters={"a": ";=1"})]
    with serving(warehouse=site()) as address:
        operator = Operator(str(address))
        for id in ODD_IDS:
            operator.submit(id, "-1.5,-0.25", "bay", parameters={"drop": {"height": 1.2}})
        terms = {"vehicle": "tug", "not_before": 2e9, "due": 2e9 + 60.1234}
        operator.submit("all", steps=steps, after=ODD_IDS[:3], metadata={"ü": [1, None]}, **terms)
        operator.change("all", priority=3)
        operator.redirect("ORD17", "pantry")
        task(address, "task", "export", tmp_path / "all.csv")
        assert "submitted: 0." in task(address, "task", "import", tmp_path / "all.csv").output
        before = asked(operator)
    with serving(warehouse=site()) as address:
        task(address, "task", "import", tmp_path / "all.csv")
        assert asked(Operator(str(address))) == before


def test_any_text_comes_back_from_a_table_and_no_cell_is_a_formula(tmp_path):
    dice = random.Random(0)
    texts = ["".join(dice.choices("=+-@'\"; \ta", k=dice.randrange(1, 7))) for _ in range(3000)]
    write_csv(tmp_path / "t.csv", [{"text": text} for text in texts])
    cells = [cell for [cell] in csv.reader((tmp_path / "t.csv").read_text().splitlines())][1:]
    assert list(map(unguarded, cells)) == texts
    assert not any(cell.lstrip(' \t"').startswith(tuple("=+-@")) for cell in cells)


def test_dates_are_local_and_rows_follow_those_that_they_come_after(read):
    second, first, third = read(
        "ID;Pick;Drop;Not before;Due;After\n"
        "a;bay;Bay;31.01.2030 06:00;2030-01-31T07:00Z;b\nb;bay;Bay;;1900000000\nc;bay;Bay;;;a, b\n"
    )
    assert (second.id, second.due, third.after) == ("b", 1.9e9, ["a", "b"])
    assert (first.not_before, first.due) == (datetime(2030, 1, 31, 6).timestamp(), 1896073200)


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("due", "01/02/2030 06:00", "due '01/02/2030 06:00' could have its day or its month"),
        ("due", "06:00", "due is a date and time"),
        ("not_before", "47514.25", "not_before seems to count a spreadsheet's days"),
        ("due", "1901-01-01", "too long ago"),
        ("after", "a", "in a circle"),
        ("metadata", "[1]", "metadata: expected object"),
        ("metadata", "[" * 50_000, "metadata: "),
        ("steps", '[{"kind": "visit", "nod": "bay"}]', "a step has no 'nod'"),
        ("steps", '[{"kind": "visit", "node": "bay"}]', "or steps"),
    ],
    ids=range(9),
)
def test_a_wrong_cell_is_named_with_its_line(read, column, cell, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(f"id|pick|drop|{column}\na|bay|Bay|{cell}\n")


def test_a_column_that_has_no_effect_is_named(read, caplog):
    read("id,pick,drop,vehicel,empty\na,bay,Bay,tug,\n")
    assert caplog.messages[-1].endswith("no effect here: 'vehicel'")


def test_a_list_is_not_begun_if_it_comes_after_a_task_that_is_unknown(tmp_path):
    (tmp_path / "a.csv").write_text("id,pick,drop,after\na,bay,Bay,\nb,bay,Bay,nothing\n")
    with serving(warehouse=site()) as address:
        with pytest.raises(InputError, match="line 3: after: there is no task 'nothing'"):
            task(address, "task", "import", tmp_path / "a.csv")
        assert not Operator(str(address)).tasks()


def test_the_commands_set_and_change_due_times_and_give_reasons():
    with serving(warehouse=site()) as address:
        operator = Operator(str(address), by="wms")
        operator.submit("a", "bay", "Bay")
        flags = "--due", "+30m", "--after", "a", "--metadata", "order=007"
        task(address, "task", "submit", "b", "bay", "Bay", *flags)
        made = operator.task("b")
        assert made.due == pytest.approx(time.time() + 1800, abs=60)
        assert (made.after, made.metadata) == (["a"], {"order": "007"})
        assert 'Metadata: {"order": "007"}' in task(address, "task", "show", "b").output
        task(address, "task", "change", "b", "--due", "none", "--priority", 2, "--reason", "rush")
        [last] = operator.events(None, limit=1)
        assert (last.kind, last.by, last.reason) == ("task.changed", "operator", "rush")
        assert (last.snapshot.priority, last.snapshot.due) == (2, None)
        assert operator.events(task="a")[0].by == "wms"
