"""From-to tables, as spreadsheets save them."""

import pytest

from msgs import InputError
from tests.study.sites import TYPES, flow, load

LIST = "pick,drop,rate\nrack_1,dock,40\nrack_1,Süd,2.5\nshelf,belt,1200\ngoods in,dock,7\n"
MATRIX = "from \\ to,dock,Süd,belt\nrack_1,40,2.5,\nshelf,,-,1200\ngoods in,7,0,\n"
FLOWS = {
    "rack_1 to dock": 40,
    "rack_1 to Süd": 2.5,
    "shelf to belt": 1200,
    "goods in to dock": 7,
}


def flows(folder, table, encoding="utf-8"):
    (folder / "flows.csv").write_text(table, encoding=encoding)
    return load(folder, "flows = 'flows.csv'\n" + TYPES).planner.demand.flows


def european(table):
    return (
        table.replace(",", ";").replace(".", ",").replace("1200", "1.200,0").replace("\n", "\r\n")
    )


@pytest.mark.parametrize(
    "table",
    [
        LIST,
        MATRIX,
        european(LIST),
        european(MATRIX),
        LIST.replace(",", "\t").replace("1200", "1\N{NO-BREAK SPACE}200"),
        f"\ufeffsep=,\nPlant 2,,\n,,\n{LIST.upper()},,\nTotal,,1249.5\nPrinted on Monday\n",
        LIST + "pick,drop,rate\nshelf,dock,0\n",
        LIST.replace("pick,drop,rate", "From,To station,Pallets/h,Remarks"),
        LIST.replace("rate", "Moves per minute").replace("40", "40/h").replace("1200", "20")
        .replace("2.5", "2.5 an hour").replace(",7", ",7 pallets/hr"),
        "drop,rate,pick\n,[1/15 min],\ndock,10,rack_1\nSüd,.625,rack_1\nbelt,3E+02,shelf\n"
        "dock,1.75,goods in\n",
        "Trips per hour\n,,To\n,,dock,Süd,belt,Sum,Note\nFrom,rack_1,40,2.5,x,42.5,new\n"
        ",shelf,,,1200,1200\n,goods in,7,,,7\n,Total,47,2.5,1200,1249.5\n",
        "to / from,rack_1,shelf,goods in,dock\ndock,40,,7,n/a\nSüd,2.5\nbelt,,1200\n",
        "dock,From/To,Süd,belt\n40,rack_1,2.5\n,shelf,,1200\n7,goods in\n",
    ],
)  # fmt: skip
def test_a_table_gives_the_same_flows_however_it_was_saved(tmp_path, table):
    found = {each.name: each.rate * 3600 for each in flows(tmp_path, table)}
    assert found == pytest.approx(FLOWS)


@pytest.mark.parametrize(
    ("heading", "within"), [("within", "10 min"), ("within", "00:10:00"), ("Due (min)", "10")]
)
@pytest.mark.parametrize("picks", ["rack_*", "rack_1; rack_2", '"rack_2, rack_1"', "rack_1 rack_2"])
def test_a_row_is_a_flow_of_the_launch_file(tmp_path, picks, heading, within):
    table = f"name,pick,drop,rate,vehicle,{heading}\nin,{picks},dock,40,Forklift,{within}\n"
    written = flow("in", ["rack_1", "rack_2"], "dock", "40/h", vehicle="forklift", within="10 min")
    assert flows(tmp_path, table, "utf-16") == load(tmp_path, TYPES + written).planner.demand.flows


def test_a_matrix_may_give_each_row_a_type_and_a_due_time(tmp_path):
    table = ",dock,belt,vehicle,within\nrack_1,4,,forklift,2 min\nshelf,,5,,\n"
    terms = [(each.vehicle, each.within) for each in flows(tmp_path, table)]
    assert terms == [("forklift", 120), (None, None)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LIST.replace("1200", "1.200"), "line 4: rate '1.200' could be thousands or a fraction"),
        (LIST.replace("2.5", "2,5"), "line 3: there are more cells than headings"),
        (LIST.replace("40", "-4"), "line 2: rate is such as"),
        (LIST.replace("40", "n/a"), "line 2: rate is such as"),
        (LIST.replace("40", "40-50"), "line 2: rate is such as"),
        (LIST.replace("belt", ""), "line 4: drop is empty"),
        (LIST.replace("rate", "pallets/day"), "line 2: the rate is for 'day', whose hours"),
        ("Daily moves\n" + MATRIX, "line 3: column 'dock': the rate is for 'daily'"),
        (LIST.replace("rate", "rat"), "nothing is headed rate"),
        (LIST.replace("rate", "rate,rate"), "line 1: 'rate' and 'rate' both head the rate"),
        (LIST + "rack_1,dock,3\n", "line 2 is called 'rack_1 to dock' too"),
        ("pick,drop,rate,within\nshelf,belt,3,10\n", "line 2: within needs a unit"),
        ("pick,drop,rate,within\nshelf,belt,3,10:00\n", "line 2: within needs a unit"),
        (MATRIX.replace("belt", "bellt"), "line 3, column 'bellt': drop: ring.graphml has no"),
        (MATRIX.replace("shelf", "shelv"), "line 3, column 'belt': pick: ring.graphml has no"),
        (MATRIX.replace("shelf", ""), "line 3: column 'belt': this rate has no station"),
        (MATRIX.replace("40", "#REF!"), "line 2: column 'dock': rate is such as"),
        (MATRIX.replace("shelf,", "shelf,3"), "line 3, column 'dock': no type can serve it"),
        ("pick,drop,rate\n", "no flow has a rate above 0"),
        ("", "no row has the headings"),
    ],
)
def test_a_table_that_is_unclear_is_refused_with_its_line_and_cause(tmp_path, table, message):
    with pytest.raises(InputError, match=r"flows\.csv") as refusal:
        flows(tmp_path, table)
    assert message in str(refusal.value)


def test_a_column_with_no_effect_is_named(tmp_path, caplog):
    flows(tmp_path, "pick,drop,rate,vehicel\nshelf,belt,3,cart\n")
    assert "these columns have no effect: 'vehicel'" in caplog.text
