"""HTML in which whatever is not built here is text."""

import html
import io
import re
import warnings
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure

_NUMBER = re.compile(r"(over |[-+−>] ?)?[\d.,]+( ± [\d.,]+)? ?(%|s|m|m/s|m/s²|min)?|–?")


class Html(str):
    """What may go into a page as it is."""


def tag(name: str, *content: str | Iterable[str], kind: str = "") -> Html:
    """`kind` is its class."""
    parts = (part for each in content for part in ([each] if isinstance(each, str) else each))
    inner = "".join(part if isinstance(part, Html) else html.escape(part) for part in parts)
    start = f'{name} class="{kind}"' if kind else name
    return Html(f"<{start}>{inner}</{name}>\n" if inner else "")


def items(lines: Iterable[str], kind: str = "") -> Html:
    return tag("ul", (tag("li", line) for line in lines), kind=kind)


def table(rows: Sequence[Sequence[str]], caption: str = "", marked: Iterable[int] = ()) -> Html:
    """The first row has the headings. Columns with nothing in them are left out."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    kinds = ["number" * all(map(_NUMBER.fullmatch, column[1:])) for column in columns]
    headings, *body = [*zip(*columns, strict=True)] or [()]
    marked = set(marked)

    def row(cell: str, texts: Iterable[str], kind: str = "") -> Html:
        cells = (tag(cell, text or "–", kind=own) for text, own in zip(texts, kinds, strict=True))
        return tag("tr", cells, kind=kind)

    lines = (row("td", texts, "marked" * (n in marked)) for n, texts in enumerate(body))
    head = row("th", (text[:1].upper() + text[1:] for text in headings))
    whole = tag("table", tag("caption", caption), tag("thead", head), tag("tbody", lines))
    return tag("div", whole, kind="table" + " short" * (len(body) < 15)) if body else Html()


def picture(figure: Figure, caption: str) -> Html:
    """As SVG, whose words the reader's browser sets, in any script."""
    drawn = io.StringIO()
    unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
        figure.savefig(drawn, format="svg", dpi=170, bbox_inches="tight", metadata=unsigned)
    start, _, rest = drawn.getvalue().partition("<svg")[2].partition(">")
    start = re.sub(r' xmlns\S*="[^"]*"', "", start)
    svg = Html(f'<svg role="img" aria-label="{html.escape(caption)}"{start}>{rest}')
    return tag("figure", svg, tag("figcaption", caption))


def duration(seconds: float) -> str:
    for unit, size, least in (("h", 3600, 3600), ("min", 60, 120)):
        if seconds >= least and round(seconds) % (size // 2) == 0:
            return f"{round(seconds / size, 1):g} {unit}"
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"
