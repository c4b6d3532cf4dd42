"""A page with its charts, made from a template."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from backtester.exhibits.drawings import Drawing
from backtester.exhibits.tables import Table, table_of
from backtester.report.layout import LaidOut, laid_out
from backtester.store.digests import seal_page
from backtester.wording.phrases import counted, money, number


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
    environment.filters |= {"number": number, "money": money, "counted": counted, "table": _as_table}
    drawn = {name: laid_out(each) for name, each in drawings.items() if each}
    html = environment.get_template(template).render(drawings=drawn, simulated=simulated, **context)
    return Page(html, drawn, simulated)


def _as_table(content: pd.DataFrame | Table | None, most_rows: int | None = None) -> Table | None:
    """None if there is no row to show."""
    table = table_of(content, most_rows) if isinstance(content, pd.DataFrame) else content
    return table if table and table.rows else None
