"""A page with its charts, and the templates' helpers."""

import base64
import math
import re
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from backtester.analysis.verdict import money
from backtester.store.digests import seal_chart, seal_page

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_ROWS = 400
"""Of one table on a page. The CSV files have them all."""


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
    charts = {name: seal_chart(name, image) for name, image in charts.items()}
    images = {
        name: "data:image/png;base64," + base64.b64encode(image).decode() for name, image in charts.items()
    }
    return Page(_environment().get_template(template).render(images=images, **context), charts)


def number(value: Any, digits: int = 2) -> str:
    """A figure with separators, or n/a where it is undefined."""
    if value is None or pd.isna(value) or not math.isfinite(value):
        return "n/a"
    return f"{round(value, digits) + 0.0:,.{digits}f}"


def _amount(value: Any, currency: str, digits: int = 0) -> str:
    return "n/a" if value is None or pd.isna(value) else money(value, currency, digits)


class _SpelledColumn(NamedTuple):
    """One column of the rows that a page shows, as text."""

    is_numeric: bool
    cells: list[str]


def _spelled(table: pd.DataFrame) -> list[_SpelledColumn]:
    columns = []
    for _, column in table.head(MOST_ROWS).items():
        if column.dtype.kind in "fiu":
            spell = str if str(column.name).lower() == "year" else partial(number, digits=_places(column))
            columns.append(_SpelledColumn(True, list(map(spell, column))))
        elif column.dtype.kind == "M":
            columns.append(_SpelledColumn(False, column.dt.strftime("%Y-%m-%d").tolist()))
        else:
            columns.append(_SpelledColumn(False, [_text(value) for value in column]))
    return columns


def _places(column: "pd.Series[float]") -> int:
    """One number of decimal places for a whole column: none, two, or four if many figures are small."""
    sizes = column[column != 0].dropna().abs().astype(float)
    if (sizes % 1 == 0).all():
        return 0
    is_statistic = re.search(r"(?i)\b(t|statistic)$", str(column.name))
    are_small = sizes.quantile(0.25) < 0.5 or (sizes.min() < 0.1 and sizes.max() < 20)
    return 4 if are_small and not is_statistic and (sizes.round(2) != sizes).any() else 2


def _heading(name: Any) -> str:
    """A column's name in words; a strategy's parameter by its short key."""
    text = re.sub(r"^strategies\.(.*)\.params\.", r"\1 ", str(name))
    if text != str(name) or not re.fullmatch(r"[a-z0-9_ -]+", text):
        return text
    words = text.replace("_", " ").capitalize()
    for plain, proper in {"newey west": "(Newey-West)", "pnl": "P&L", "pct": "%", "std": "deviation"}.items():
        words = re.sub(rf"(?i)\b{plain}\b", proper, words)
    return words


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else str(value)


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
    environment.filters |= {"number": number, "money": _amount, "spelled": _spelled, "heading": _heading}
    environment.globals |= {"most_rows": MOST_ROWS}
    return environment
