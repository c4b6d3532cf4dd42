"""Which figure says that one result is better than another."""

from typing import NamedTuple

import pandas as pd

from backtester.wording.phrases import number


class Objective(NamedTuple):
    """What a sweep's ranking and heat maps measure."""

    column: str
    in_words: str


OBJECTIVES = {
    "pnl": Objective("trading_pnl", "trading P&L"),
    "clean_pnl": Objective("clean_pnl", "trading P&L without suspect trades"),
}


class WalkSide(NamedTuple):
    """The columns of `walk_forward.csv` for the windows that chose, or for those then traded."""

    pnl: str
    """With open hedges at what they lock in, so that both sides have one measure."""
    start: str
    end: str


SIDES = {
    "In sample": WalkSide("in_sample_pnl", "train_start", "train_end"),
    "Out of sample": WalkSide("out_of_sample_locked_in_pnl", "test_start", "test_end"),
}


def ranked(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """A sweep's finished rows, best first. Each currency is ranked apart, since none is converted."""
    finished = table[table["error"] == ""]
    return {
        str(currency): rows.sort_values(column, ascending=False, kind="stable")
        for currency, rows in finished.groupby("currency", sort=False)
    }


def yearly_by_fold(folds: pd.DataFrame) -> pd.DataFrame:
    """Each fold's P&L a year, with a column for each of `SIDES`."""
    yearly = {name: folds[side.pnl] / _years(folds, side) for name, side in SIDES.items()}
    return pd.DataFrame(yearly).round(2)


def yearly_pnl(folds: pd.DataFrame, side: WalkSide) -> float:
    """One side's P&L over its windows' whole length, so that a short last window counts for no more."""
    scored = folds.dropna(subset=side.pnl)
    return float(scored[side.pnl].sum() / _years(scored, side).sum()) if len(scored) else float("nan")


def walk_forward_sentences(folds: pd.DataFrame) -> list[str]:
    """For each set of rivals, what its choices made in sample and out of it."""
    sentences = []
    for name, own in folds.groupby("candidates", sort=False) if len(folds) else ():
        inside, outside = (number(yearly_pnl(own, side)) for side in SIDES.values())
        total = number(own[SIDES["Out of sample"].pnl].sum(min_count=1))
        scored = own[SIDES["Out of sample"].pnl].count()
        extent = "in all" if scored == len(own) else f"in the {scored} of {len(own)} folds that have a result"
        sentences.append(
            f"{name}: {inside} a year in sample, and {outside} out of sample ({total} {extent})."
        )
    return sentences


def _years(folds: pd.DataFrame, side: WalkSide) -> "pd.Series[float]":
    days: pd.Series[int] = (folds[side.end] - folds[side.start]).dt.days + 1
    return days / 365.25
