"""The commands for strategy authors."""

import inspect
import json
from pathlib import Path
from typing import get_type_hints

from backtester.authoring.strategy import parameter_model
from backtester.cli.terminal import paragraph, say, warn
from backtester.config.document import Document
from backtester.config.plain import plain
from backtester.config.schema import config_schema
from backtester.conventions.errors import BacktesterError
from backtester.jobs.lookahead import check_strategies
from backtester.jobs.plugins import loading
from backtester.jobs.scaffold import new_project, new_strategy


def init(folder: Path) -> None:
    for path in new_project(folder):
        say(f"Wrote {path}")
    say(f"\nTry: cd {folder} && backtester run configs/backtest.yaml")


def new(name: str, folder: Path) -> None:
    paths = new_strategy(name, folder)
    for path in paths:
        say(f"Wrote {path}")
    say(f"\nAdd `- use: {paths[0].stem}` under `strategies` in a config.")


def schema() -> None:
    print(json.dumps(config_schema(), indent=1))


def list_strategies(folder: Path) -> None:
    seen = set()
    for listed in loading.available(folder):
        origin = listed.origin + ", hidden by the one above" * (listed.name in seen)
        try:
            kind = listed.load().kind
        except loading.NoStrategyError:
            continue
        except BacktesterError as error:
            say(
                f"{listed.name} ({origin}): cannot be used\n"
                + "\n".join(f"  {line}" for line in str(error).splitlines())
            )
        else:
            say(f"{listed.name} ({origin}): {inspect.cleandoc(kind.__doc__ or '').partition(chr(10))[0]}")
            hints = get_type_hints(kind)
            for name, field in parameter_model(kind).model_fields.items():
                default = (
                    ""
                    if field.is_required()
                    else f" = {json.dumps(plain(field.get_default(call_default_factory=True)))}"
                )
                say(f"  {name}: {inspect.formatannotation(hints[name])}{default}")
        seen.add(listed.name)
        say()


def check(document: Document, samples: int) -> None:
    results = check_strategies(document, samples)
    for name, checked in results.items():
        if checked.verdict == "failed":
            say(f"{name}: FAILED")
        elif checked.verdict == "inconclusive":
            say(
                f"{name}: inconclusive. It gave no order, so there was nothing to compare. Check it on a "
                "period or with parameters where it trades."
            )
        else:
            say(
                f"{name}: passed. Its {checked.orders:,} order(s) repeat, and stand when the future "
                f"changes at {len(checked.dates)} date(s)."
            )
        for problem in checked.problems:
            paragraph(problem)
        for caution in checked.cautions:
            warn(f"warning: {name}: {caution}")
    if failed := [name for name, checked in results.items() if checked.problems]:
        raise BacktesterError(f"{', '.join(failed)} failed the check")
