"""Names and task lists, as people type and save them."""

import csv

import networkx as nx
import pytest
from typer.testing import CliRunner

from msgs import InputError, Operator
from msgs.names import Names
from msgs.ordering import MAX_LISTED
from planner import Warehouse
from planner.journal import Journal
from planner.tasks.book import TaskBook
from planner.tasks.orders import read_orders
from planner.tasks.steps import steps_of
from planner.tasks.task import Task
from tests.control.sites import grid
from tests.wire.conftest import serving
from wardrop.cli import app

SPOTS = {"0,0": (0, 0), "-1.5,-0.25": (-1.5, -0.25), "pantry": (2, 0), "cold_store": (4, 0)}
SPOTS |= {"Bay": (6, 0), "bay": (8, 0)}
CLEAN = 'id,pick,drop,priority,robot\n007,"-1.5,-0.25",pantry,2,\n8,pantry,"0,0",,r1\n'


def site(spots=SPOTS):
    graph = nx.path_graph(spots)
    nx.set_node_attributes(graph, spots, "pos")
    return Warehouse(graph)


def task(address, *arguments):
    words = [*map(str, arguments), "--planner", str(address)]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (path := tmp_path / "orders.csv").write_text(text, encoding)
        orders = read_orders(path, site().lookup, Names.of("robot", ["r1"]), **options)
        return [(o.id, o.pick, o.drop, o.priority, o.robot, o.seconds) for o in orders]

    return read


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (" Pantry", "pantry"),
        ("Cold store", "cold_store"),
        ("Bay ", "Bay"),
        ("(0.0, 0)", "0,0"),
        ("-1.5,-0.26", "-1.5,-0.25"),
        ("2,0.05", "pantry"),
    ],
)
def test_what_can_mean_one_node_is_taken(typed, meant):
    assert site().names[site().find(typed)] == meant


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("BAY", "it could be 'Bay' or 'bay'"),
        ("pantyr", "did you mean 'pantry'"),
        ("2,0.5", "the nearest is 'pantry', 0.50 m away"),
        ("zzz", "choose from 'pantry', 'cold_store'"),
    ],
)
def test_anything_else_is_refused_with_the_likeliest(typed, hint):
    with pytest.raises(InputError, match=hint):
        site().find(typed)


def test_a_grids_pairs_are_never_metres():
    warehouse = grid(3, 6)
    assert warehouse.names[warehouse.find("2, 4")] == "2,4"
    with pytest.raises(InputError, match="the nearest is '2,1'"):
        warehouse.find("4,1")


def test_a_stored_task_does_not_pass_to_a_node_of_a_like_name():
    journal = Journal()
    book = TaskBook(site(), journal)
    book.submit(Task("t", steps_of([("pick", "PANTRY"), ("drop", "0,0")])))
    book.save()
    edited = site({"0,0": (0, 0), "Pantry": (9, 9)})
    assert TaskBook(edited, journal).misfits == {"t": "pantry"}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("Orders, Monday\n\n" + CLEAN + ",,,,\n" + CLEAN, "utf-8"),
        (
            "sep=;\n;Drop;ID ;Pick;Note;Robot;PRIORITY\n"
            ';Pantry;="007";\'-1.5, -0.25;x;;2,0\n;0,0;8;pantry;;R1\n',
            "utf-8",
        ),
    ],
)
def test_a_list_reads_the_same_however_it_was_saved(read, text, encoding):
    assert read(text, encoding) == [
        ("007", "-1.5,-0.25", "pantry", 2, None, 0),
        ("8", "pantry", "0,0", 0, "r1", 0),
    ]


def test_every_mistake_of_a_list_is_named_with_its_line(read):
    with pytest.raises(InputError) as refusal:
        read(CLEAN + "9,pantyr,,10,r7\n8,bay,Bay\n10,0,0,bay,1,r1\n")
    causes = [
        "4: drop is empty",
        "4: pick: ",
        "4: robot: ",
        "4: priority",
        "5: id '8' is on line 3",
    ]
    lines = str(refusal.value).splitlines()
    for cause, line in zip([*causes, "6: there are more cells"], lines, strict=True):
        assert f"orders.csv, line {cause}" in line


def test_a_heading_that_is_missing_is_named(read):
    with pytest.raises(InputError, match=r"nothing is headed pick$"):
        read("id,from,drop\n1,bay,Bay\n")


def test_a_time_is_read_as_spreadsheets_write_it_unless_that_is_ambiguous(read):
    def times(*cells):
        text = "".join(f"{n};bay;Bay;{cell}\n" for n, cell in enumerate(cells))
        return [order[-1] for order in read(f"id;pick;drop;time\n{text}", timed=True)]

    assert times("5", "7,5") == [5, 7.5]
    assert times("2030-02-01 00:00:30", "2030-01-31T23:59") == [90, 0]
    assert times("1.2E+03", "0") == [1200, 0]
    assert times("11:59:30 AM", "12:00 PM") == [0, 30]
    for first, second in (
        ("31/01/2030 23:59", "01/02/2030 00:00"),
        ("1/31/30 11:59 PM", "2/1/30 12:00 AM"),
        ("01.02.2030 23:59:00", "02.02.2030"),
        ("2030/01/31 23:59", "2030/02/01 0:00"),
        ("01/02/2030 06:00", "01/02/2030 06:01"),
    ):
        assert times(first, second) == [0, 60]
    for cells, cause in (
        (("47514.25", "47514.26"), "days"),
        (("5", "06:00"), "line 3: time mixes '06:00' with '5'"),
        (("01/02/2030 06:00", "02/02/2030 06:00"), "its day or its month first"),
        (("600", "1.200"), "thousands or a fraction"),
        (("5", "soon"), "line 3: time is seconds, .* not 'soon'"),
    ):
        with pytest.raises(InputError, match=cause):
            times(*cells)


def test_commands_take_negative_coordinates_but_no_unknown_option():
    with serving(warehouse=site()) as address:
        assert task(address, "task", "submit", "t", "-1.5,-0.26", "0,", "0").exit_code == 0
        assert task(address, "task", "submit", "t", "-1.5,", "-.25", "0,0").exit_code == 0
        assert task(address, "close", "-1.5,-0.25").exit_code == 0
        assert task(address, "task", "submit", "u", "--prio", "bay").exit_code == 2
        operator = Operator(str(address))
        assert operator.task("t").stops == [("pick", "-1.5,-0.25"), ("drop", "0,0")]
        assert [closure.node for closure in operator.status().closures] == ["-1.5,-0.25"]


def test_an_import_is_whole_or_nothing_and_an_export_imports_again(tmp_path):
    orders, export = tmp_path / "orders.csv", tmp_path / "export.csv"
    orders.write_text(CLEAN.replace("r1", ""))
    with serving(warehouse=site()) as address:
        assert "submitted: 2. Already there: 0" in task(address, "task", "import", orders).output
        task(address, "task", "export", export)
        assert "submitted: 0. Already there: 2" in task(address, "task", "import", export).output
        orders.write_text("id,pick,drop\nnew,bay,Bay\n8,bay,Bay\n")
        with pytest.raises(InputError, match="line 3: task '8' exists, with other content"):
            task(address, "task", "import", orders)
        assert len(Operator(str(address)).tasks()) == 2
        with pytest.raises(InputError, match="exists already"):
            task(address, "task", "export", orders)
    first, _ = csv.DictReader(export.read_text().splitlines())
    assert (first["id"], first["state"], first["done"]) == ("007", "waiting", "")
    assert first["submitted"]
    assert " ".join(first) == (
        "id pick drop priority robot state carried_by"
        " submitted assigned picked done lead_seconds stops note"
        " vehicle not_before due late after parameters steps metadata"
    )


@pytest.mark.slow
def test_an_export_has_more_tasks_than_one_answer_can_hold(tmp_path):
    ids = [f"t{number}" for number in range(MAX_LISTED + 5)]

    def prepare(dispatcher):
        for id in ids:
            dispatcher.book.add(Task(id, steps_of([("pick", "bay"), ("drop", "Bay")])))

    with serving(prepare=prepare, warehouse=site()) as address:
        task(address, "task", "export", tmp_path / "all.csv")
    rows = csv.DictReader((tmp_path / "all.csv").read_text().splitlines())
    assert [row["id"] for row in rows] == ids


def test_the_status_and_the_tasks_call_a_node_by_its_place():
    warehouse = site()
    warehouse = warehouse.amended(places={"dock": warehouse.find("0,0")})
    with serving(warehouse=warehouse) as address:
        assert "dock > pantry" in task(address, "task", "submit", "t", "0,0", "pantry").output
        task(address, "close", "0,0")
        assert "dock is closed" in Operator(str(address)).task("t").note
        assert "Closed: dock," in task(address, "status").output
        assert '"node":"0,0"' in task(address, "status", "--json").output
