"""All that a sweep found. Its folder and its `SweepResult` are both made from this."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from backtester.analysis.choices import Entrant
from backtester.analysis.ranking import SweepTables, Winner
from backtester.analysis.run_record import FIGURES
from backtester.analysis.summary import rounded
from backtester.analysis.walk_forward import joined
from backtester.config.document import Document
from backtester.config.plain import plain
from backtester.conventions.errors import BacktesterError, Key
from backtester.report.sweep_page import sweep_report
from backtester.store.csv_files import write_csv, write_figures_by_date
from backtester.store.manifest import write_json
from backtester.store.recipes import Recipe, write_recipe
from backtester.sweeps.grid import Grid
from backtester.sweeps.tasks import GRID_PLACE, Outcome
from backtester.wording import sweeps as words

_LADDER = ("dealable_pnl", "beyond_doubt_pnl")
_COLUMNS = ["strategy", *FIGURES[:-1], "sharpe", "error", "trading_pnl", "currency"]
_COLUMNS += ["clean_pnl", "conclusion", "main_cause", "verdict", *_LADDER]
"""Of `sweep.csv`, after the grid's keys. A new one goes last, for those who read them by position."""
_CELLS_AT_ONCE = 200_000


class Swept(NamedTuple):
    """A finished sweep. Each entrant has a row in `tables`, and a column in `daily_pnl`."""

    grid: Grid
    entrants: list[Entrant]
    tables: SweepTables
    daily_pnl: pd.DataFrame
    winners: list[Winner]
    failures: list[str]
    """Each failed point's settings and full message."""
    manifest: dict[str, Any]
    recipe: Recipe
    varied: list[Key]
    """The grid's keys in full."""

    @property
    def points(self) -> pd.DataFrame:
        """`sweep.csv`."""
        cells = pd.DataFrame([self.grid.cells(each.point) for each in self.entrants], dtype=object)
        return pd.concat([cells, self.tables.labelled[_COLUMNS]], axis=1)

    @property
    def headings(self) -> list[str]:
        """Those of `daily_pnl.csv`, after `date`."""
        return [f"{words.point_as_set(self.grid.labels(point))}: {name}" for point, name in self.entrants]

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`."""
        strategies = {words.winner_name(each, self.winners): self._about(each) for each in self.winners}
        about = {key: self.manifest[key] for key in ("format", "simulated", "warnings")}
        return about | {"ranked_by": self.tables.ranked_by, "strategies": strategies}

    def write(self, folder: Path) -> None:
        self.write_figures(folder)
        write_recipe(self.recipe, folder)
        sweep_report(self.tables, self.winners, self.manifest, self.varied).write(folder)

    def write_figures(self, folder: Path) -> None:
        write_json(self.summary, folder / "summary.json")
        write_csv(self.points, folder / "sweep.csv")
        days = max(_CELLS_AT_ONCE // len(self.entrants), 16)  # fewer would read the whole table for each
        write_figures_by_date(self.daily_pnl, self.headings, days, folder / "daily_pnl.csv")
        if self.tables.walks:
            folds, equity = joined(self.tables.walks)
            write_csv(folds, folder / "walk_forward.csv")
            write_csv(equity, folder / "walk_forward_equity.csv")

    def _about(self, winner: Winner) -> dict[str, Any]:
        row, point = winner.row, self.entrants[winner.number].point
        return {
            "currency": row["currency"],
            "points": winner.points,
            "best": plain(self.grid.cells(point)),
            "dealable_pnl": rounded(row["dealable_pnl"]),
            **{key: row[key] for key in ("trading_pnl", "clean_pnl", "conclusion")},
            "main_cause": row["main_cause"] or None,
            "deflated_sharpe": winner.deflated_sharpe,
            "overfitting_probability": winner.overfitting_probability,
            "verdict": list(words.winner_verdict(winner, words.point_as_set(self.grid.labels(point)))),
        }


def labelled_rows(grid: Grid, outcomes: list[Outcome], first: Document) -> tuple[list[Entrant], pd.DataFrame]:
    """A row for each strategy of each point. `first` is the config of a point that is valid."""
    rows = {}
    for point, outcome in enumerate(outcomes):
        figures, currency = (
            _blank(grid, point, first) if outcome.error else (outcome.figures, outcome.currency)
        )
        for name, own in figures.items():
            rows[Entrant(point, name)] = dict(
                own, strategy=name, error=outcome.brief_error, currency=currency
            )
    found = pd.DataFrame(list(rows.values()), columns=_COLUMNS, dtype=object)
    found = found.astype(
        {"trades": "Int64", **dict.fromkeys((*FIGURES[1:], "sharpe", "clean_pnl", *_LADDER), float)}
    )
    found = found.fillna(dict.fromkeys(("conclusion", "main_cause", "verdict"), ""))
    labels = pd.DataFrame([grid.labels(entrant.point) for entrant in rows], dtype=object)
    return list(rows), pd.concat([labels, found], axis=1)


def _blank(grid: Grid, point: int, first: Document) -> tuple[dict[str, dict[str, Any]], str]:
    """A failed point's strategies, with no figures, and its currency."""
    try:
        config = first.with_values(grid.settings(point), GRID_PLACE).config
        currency = config.currency
    except BacktesterError:
        config = first.config
        market_varies = any(key.partition(".")[0] in ("market", "markets") for key in grid.axes)
        currency = "" if market_varies else config.currency
    return {entry.label: {} for entry in config.strategies} or {"": {}}, currency


def grid_warnings(document: Document, grid: Grid, outcomes: list[Outcome]) -> Iterator[str]:
    """One for each setting of the command or the call that the grid replaces, and then the points' own."""
    for dotted in grid.axes:
        with suppress(BacktesterError):  # a key may name a strategy that only some points have
            place = document.places.get(document.key_of(dotted, GRID_PLACE), "")
            if place.startswith(("--set ", "set[")):
                yield f"{place} has no effect, since sweep.grid gives every point its own {dotted}."
    finished = [point for point, each in enumerate(outcomes) if not each.error]
    with_open_trades = sum(any(own["unrealised"] for own in each.figures.values()) for each in outcomes)
    yield from words.point_warnings(
        [each.warnings for each in outcomes], finished, with_open_trades, grid.name
    )
