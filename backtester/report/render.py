"""A page with its charts, made from a template."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup, escape

from backtester.conventions.counts import counted
from backtester.exhibits.drawings import Drawing
from backtester.exhibits.tables import Table, table_of
from backtester.report.layout import LaidOut, laid_out
from backtester.store.digests import seal_page
from backtester.wording.phrases import money, number, result_in_words

_LONG_WORD = re.compile(r"[^\s/]{20}")
"""Such as a hash, which a narrow screen may break anywhere."""


@dataclass(frozen=True)
class Page:
    """A self-contained page, made by `render`, and the charts that it shows."""

    html: str
    drawings: dict[str, LaidOut]
    is_simulated: bool

    @property
    def charts(self) -> dict[str, bytes]:
        """PNG files, by name."""
        from backtester.report.images import png_of

        return {name: png_of(each, self.is_simulated) for name, each in self.drawings.items()}

    @property
    def content(self) -> bytes:
        """The page as it is saved, with the digest that shows any later edit."""
        return seal_page(self.html.encode(errors="backslashreplace"))

    def write(self, folder: Path) -> None:
        """Writes the page and its charts into a folder that is being staged."""
        (folder / "report.html").write_bytes(self.content)
        for name, image in self.charts.items():
            (folder / "charts").mkdir(exist_ok=True)
            (folder / "charts" / f"{name}.png").write_bytes(image)


def render(template: str, drawings: Mapping[str, Drawing | None], simulated: bool, **context: Any) -> Page:
    """Fills a template, which finds each chart that had something to draw by its name in `drawings`."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters |= {
        "number": number,
        "money": money,
        "counted": counted,
        "result": result_in_words,
        "table": _as_table,
        "dated": _dated,
        "prose": _prose,
        "breakable": _breakable,
        "has_long_word": _LONG_WORD.search,
    }
    drawn = {name: laid_out(each) for name, each in drawings.items() if each}
    html = environment.get_template(template).render(drawings=drawn, simulated=simulated, **context)
    return Page(html, drawn, simulated)


def _dated(text: str) -> Markup:
    """A title, whose dates each stay on one line."""
    return Markup(re.sub(r"\d{4}-\d\d-\d\d", r"<time>\g<0></time>", str(escape(text))))


def _prose(text: str) -> Markup:
    """A sentence that is also printed in a terminal, where backticks mark a key."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(_breakable(text))))


def _breakable(text: str) -> Markup:
    """A list of contracts may go on to a new line between two names, and not inside one."""
    return Markup(str(escape(text)).replace("/", "/<wbr>") if len(text) > 16 else escape(text))


def _as_table(content: pd.DataFrame | Table | None, most_rows: int | None = None) -> Table | None:
    """None if there is no row to show."""
    table = table_of(content, most_rows) if isinstance(content, pd.DataFrame) else content
    return table if table and table.rows else None
