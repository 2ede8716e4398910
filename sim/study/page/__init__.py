"""study.html: one file with all that a sweep has found, to be mailed and printed."""

from pathlib import Path

import matplotlib

from planner.maps.values import counted
from planner.text import explaining
from sim.study.fingerprints import installed_version
from sim.study.page.answer import answer
from sim.study.page.assumptions import assumptions, left_out
from sim.study.page.floor import site, time_lost
from sim.study.page.markup import Html, tag
from sim.study.page.results import results
from sim.study.page.study import Study

__all__ = ["Study", "write_study"]

PARTS = {
    "The answer": answer,
    "The site": site,
    "Assumptions": assumptions,
    "Results": results,
    "Where time is lost": time_lost,
    "What the simulation leaves out": left_out,
}
_HEAD = """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
"""


def write_study(path: Path, study: Study) -> None:
    """The same results give the same file."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {
                "font.size": 8,
                "text.parse_math": False,
                "svg.fonttype": "none",
                "svg.hashsalt": "study",
            }
        )
        parts = [tag("section", tag("h2", name), part(study)) for name, part in PARTS.items()]
    title = f"Fleet study: {study.run.scenario.name}"
    runs = counted(sum(one.seeds for one in study.estimates), "simulated run")
    byline = f"From {runs} of Wardrop {installed_version()}"
    style = Html(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
    head = tag("head", Html(_HEAD), tag("title", title), tag("style", style))
    body = tag("body", tag("header", tag("h1", title), tag("p", byline)), parts)
    with explaining(path):
        draft = path.with_name(f".{path.name}.draft")
        page = f'<!doctype html>\n<html lang="en">\n{head}{body}</html>\n'
        draft.write_text(page, encoding="utf-8", errors="replace")
        draft.replace(path)
