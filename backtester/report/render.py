"""A page with its charts, made from a template."""

import base64
import gc
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.exhibits.tables import Table, table_of
from backtester.report.canvas import Drawing
from backtester.store.digests import seal_page
from backtester.wording.phrases import counted, money, number

_CHARTS_A_COLLECTION = 16


@dataclass(frozen=True)
class Page:
    """A self-contained page, made by `render`, and the charts that it shows."""

    html: str
    charts: dict[str, bytes]
    """PNG files, by name."""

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


def render(template: str, drawings: Mapping[str, Drawing | None], **context: Any) -> Page:
    """Fills a template, which finds each chart that had something to draw by its name in `images`."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined)
    environment.trim_blocks = environment.lstrip_blocks = True
    environment.filters |= {"number": number, "money": money, "counted": counted, "table": _as_table}
    charts = {}
    for name, drawing in drawings.items():
        if drawing:
            charts[name] = drawing.png()
            if len(charts) % _CHARTS_A_COLLECTION == 0:
                gc.collect(1)  # a figure refers to itself, and holds megabytes
    images = {name: f"data:image/png;base64,{base64.b64encode(png).decode()}" for name, png in charts.items()}
    return Page(environment.get_template(template).render(images=images, **context), charts)


def _as_table(content: pd.DataFrame | Table | None, most_rows: int | None = None) -> Table | None:
    """None if there is no row to show."""
    table = table_of(content, most_rows) if isinstance(content, pd.DataFrame) else content
    return table if table and table.rows else None
