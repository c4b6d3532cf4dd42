"""A page with its charts, and the templates' helpers."""

import base64
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from backtester.exhibits.tables import table_of
from backtester.store.digests import seal_page
from backtester.wording.phrases import counted, money, number

if TYPE_CHECKING:
    from jinja2 import Environment


@dataclass(frozen=True)
class Page:
    """A self-contained page, made by `render`, and the charts that it shows."""

    html: str
    charts: dict[str, bytes] = field(default_factory=dict)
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


def render(template: str, charts: dict[str, bytes], **context: Any) -> Page:
    """Fills a template, which finds each of the PNG `charts` by its name in `images`."""
    images = {
        name: "data:image/png;base64," + base64.b64encode(image).decode() for name, image in charts.items()
    }
    return Page(_environment().get_template(template).render(images=images, **context), charts)


def _amount(value: Any, currency: str, digits: int = 0) -> str:
    return "n/a" if value is None or pd.isna(value) else money(value, currency, digits)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "money": _amount, "counted": counted, "table": table_of}
    return environment
