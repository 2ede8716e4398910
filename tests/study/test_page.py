"""study.html, as a real browser shows and prints it."""

import csv
import io
import re

import pytest

from tests.study import sites
from tests.support import ROOT, wardrop

pytestmark = pytest.mark.slow

PARTS = [
    "The answer",
    "The site",
    "Assumptions",
    "Results",
    "Where time is lost",
    "What the simulation leaves out",
]
TYPE, FLOW, PLACE, OPTION = "<i>cart</i>", "</td><b>&amp; $x^$", "</text><u>倉庫", "_<s>slow</s>"


def sweep(target, folder, *options):
    result = wardrop("sweep", target, "--out", folder, "--jobs", 1, *options)
    assert result.returncode == 0 and "Warning" not in result.stderr, result.stderr
    return result.stdout


@pytest.fixture
def show(browser):
    """Opens a study that must load nothing, and break none of its own rules."""
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda line: errors.append(line.text))

    def show(folder):
        text = (folder / "study.html").read_text(encoding="utf-8")
        assert not re.search(r"https?:|<script", text) and str(folder.parent) not in text
        page.goto((folder / "study.html").as_uri())
        assert page.locator("h2").all_inner_texts() == PARTS
        return page

    yield show
    page.close()
    assert errors == []
    assert all(url.endswith("/study.html") or url.startswith("data:") for url in requests)


def part(page, name):
    return page.locator("section").nth(PARTS.index(name))


def rows(table):
    return [row.locator("td").all_inner_texts() for row in table.locator("tbody tr").all()]


@pytest.fixture(scope="module")
def sized(tmp_path_factory):
    """A mixed fleet for two flows, with an option. Most names are also markup."""
    folder = tmp_path_factory.mktemp("sized")
    site = sites.write(
        folder,
        f'seconds = 300\nplaces = {{"{PLACE}" = "dock"}}\npeople = [{{at = "n6", every = 20}}]\n'
        f'[vehicles.forklift]\ncost = 3\n[vehicles."{TYPE}"]\ncost = 1\nspeed = 2.5\n'
        f'[[lanes]]\nalong = ["s0", "s15"]\nspeed_limit = 1\noption = "{OPTION}"\n'
        + sites.flow("pallets", "rack_*", PLACE, vehicle="forklift", within="4 min")
        + sites.flow(FLOW, "goods in", "Süd", "72/h", vehicle=TYPE),
    )
    return site, folder / "out", sweep(site, folder / "out", "--seeds", 3)


def test_a_sizing_gives_its_answer_first_and_all_that_it_rests_on(sized, show):
    _, folder, printed = sized
    page = show(folder)
    lead = page.locator(".lead").inner_text().splitlines()[-1]
    assert lead.startswith("The cheapest fleet that is enough is") and lead in printed
    assert page.locator(".lead").bounding_box()["y"] < 300
    [verdict] = page.locator(".verdict").all_inner_texts()
    assert "s longer than 'base'" in verdict and verdict in printed

    count = dict(reversed(pair) for pair in re.findall(r"(\d+) × (\S+?)[ ,]", lead))
    with (folder / "by_flow.csv").open(encoding="utf-8") as file:
        stored = [
            [row[key] for key in ("flow", "ordered", "delivered", "late", "open")]
            for row in csv.DictReader(file)
            if row["option"] == "base"
            and all(row[f"vehicles.{name}.robots"] == n for name, n in count.items())
        ]
    flows, types = part(page, "The answer").locator("table").all()
    assert [row[:5] for row in rows(flows)] == stored and len(stored) == 2
    assert {row[0] for row in rows(types)} == {"forklift", TYPE}

    assumed = part(page, "Assumptions")
    assert ["pallets", "rack_1, rack_2", PLACE, "60", "forklift", "4 min"] in rows(assumed)
    assert "2.5 m/s" in assumed.inner_text() and "People hold up" in assumed.inner_text()
    vehicles = rows(assumed.locator("table").last)
    assert {row[0]: row[-1] for row in vehicles} == {"forklift": "3", TYPE: "1"}
    assert part(page, "The site").locator("svg").count() == 2
    assert "% on time" in part(page, "Results").locator("svg").last.text_content()
    assert "driving empty" in part(page, "Where time is lost").text_content()
    assert "batteries never run down" in part(page, PARTS[-1]).inner_text()


def test_names_stay_text(sized, show):
    page = show(sized[1])
    assert page.locator("i, b, u, s").count() == 0
    drawn = " ".join(page.locator("svg text").all_text_contents())
    assert all(name in drawn for name in (TYPE, PLACE, OPTION))
    assert all(name in page.inner_text("body") for name in (TYPE, FLOW, PLACE, OPTION))


def test_it_fits_a_phone_and_a_sheet_of_paper(sized, show):
    page = show(sized[1])
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 900})  # A4, within its margins
    assert page.evaluate("document.documentElement.scrollWidth") == 672
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 7


def test_a_resumed_sweep_writes_the_same_file(sized):
    site, folder, _ = sized
    before = (folder / "study.html").read_bytes()
    (folder / "study.html").unlink()
    sweep(site, folder, "--seeds", 3)
    assert (folder / "study.html").read_bytes() == before


def test_a_need_that_is_not_met_and_a_weak_study_say_so(write_site, tmp_path, show):
    options = "--robots", "1,3", "--seeds", 1, "--need", 5
    sweep(write_site(tmp_path), tmp_path / "out", *options)
    page = show(tmp_path / "out")
    assert page.inner_text(".lead") == "No fleet that was tried reaches 5 a step."
    assert "lockstep" in page.inner_text(".cautions") and "single run" in page.inner_text(
        ".cautions"
    )
    summary = csv.DictReader(io.StringIO((tmp_path / "out/summary.csv").read_text()))
    stored = [f"{float(row['deliveries_per_step']):.3f}" for row in summary]
    assert [row[2] for row in rows(part(page, "Results"))] == stored


def test_a_site_with_levels_and_batteries_has_a_study_too(tmp_path, show):
    sweep(ROOT / "launch/works.toml", tmp_path / "out", "--seeds", 1, "--seconds", 120)
    page = show(tmp_path / "out")
    assert "on 2 levels" in part(page, "The site").inner_text()
    assert "40 min, charged in 10 min" in part(page, "Assumptions").inner_text()
    assert "batteries never" not in part(page, PARTS[-1]).inner_text()
