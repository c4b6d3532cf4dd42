"""The commands for studies and sweeps."""

from pathlib import Path

import pandas as pd

from backtester.analysis.causes import CAUSES
from backtester.analysis.conclusion import CONCLUSIONS
from backtester.analysis.walk_forward import yearly_by_fold
from backtester.cli.replacing import telling_what_is_replaced
from backtester.cli.terminal import paragraph, say, say_if_simulated, show_verdict, table, warn, warn_of
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.study import study as run_study
from backtester.jobs.sweep import sweep as run_sweep
from backtester.store.ownership import PAGE
from backtester.wording.labels import in_words
from backtester.wording.phrases import NOT_TESTED, number
from backtester.wording.sweeps import walk_sentences

_SHOWN_POINTS = 10


def study(name: str, document: ConfigSource, out: Path, latex: bool) -> None:
    with telling_what_is_replaced(out):
        result = run_study(name, document, out=out, latex=latex)
    say_if_simulated(result.simulated)
    paragraph(result.description, "")
    paragraph(result.summary, "")
    table([f"{stem}.csv", f"{len(rows):,} rows"] for stem, rows in result.tables.items())
    warn_of(result.warnings)
    say(f"Wrote {out / PAGE}")


def sweep(document: ConfigSource, out: Path, jobs: int, scheduler: str | None) -> None:
    try:
        with telling_what_is_replaced(out):
            result = run_sweep(document, out=out, jobs=jobs, scheduler=scheduler)
    except KeyboardInterrupt:
        warn("Interrupted. The same command resumes from the points that were finished.")
        raise SystemExit(130) from None
    say_if_simulated(result.simulated)
    keys, best_first = [*result.grid_keys, "strategy"], result.ranking()
    ranked_by = result.summary["ranked_by"]
    say("Was it real?")
    for name, figures in result.summary["strategies"].items():
        show_verdict(name, figures["verdict"])
    for currency, points in best_first.items():
        say("\nThe best points, in sample" + (f", in {currency}" if len(best_first) > 1 else ""))
        _show_points(points.head(_SHOWN_POINTS), keys, ranked_by)
    if len(folds := result.walk_forward):
        say("\nWalk-forward, in trading P&L a year, on paper")
        rows = (
            [f"{row['test_start']:%Y-%m-%d}", *(row[key] for key in keys), *map(number, yearly)]
            for row, yearly in zip(folds.to_dict("records"), yearly_by_fold(folds).to_numpy(), strict=True)
        )
        table([["traded from", *keys, "in sample", "out of sample"], *rows], left=len(keys) + 1)
        for sentence in walk_sentences(folds):
            paragraph(sentence)
    warn_of(result.warnings)
    say(f"\nWrote {out / PAGE}")


def _show_points(points: pd.DataFrame, keys: list[str], ranked_by: str) -> None:
    """The grid's keys stay as the config has them, so that they can be copied into `--set`."""
    figures = list(dict.fromkeys([ranked_by, "trading_pnl", "sharpe"]))
    rows = (
        [
            *(row[key] for key in keys),
            CONCLUSIONS.get(row["conclusion"], ""),
            CAUSES.get(row["main_cause"], ""),
            row["trades"],
            *(
                NOT_TESTED if each == ranked_by and pd.isna(row[each]) else number(row[each])
                for each in figures
            ),
        ]
        for row in points.to_dict("records")
    )
    table([[*keys, "conclusion", "main cause", "trades", *map(in_words, figures)], *rows], left=len(keys) + 2)
