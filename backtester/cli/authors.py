"""The commands for strategy authors."""

from pathlib import Path

from backtester.cli.terminal import say, warn
from backtester.conventions.errors import BacktesterError
from backtester.jobs.arguments import ConfigSource
from backtester.jobs.check_strategy import check_strategy
from backtester.plugins.listing import describe_strategies


def list_strategies(folder: Path) -> None:
    for each in describe_strategies(folder):
        origin = f"{each.origin}, hidden by the one above" if each.is_hidden else each.origin
        say(f"{each.name} ({origin}): {'cannot be used' if each.fault else each.purpose}")
        for line in (*each.fault.splitlines(), *each.parameters):
            say(f"  {line}")
        say()


def check(document: ConfigSource, samples: int) -> None:
    result = check_strategy(document, samples=samples)
    for name, in_words in result.strategies["in_words"].items():
        say(f"{name}: {in_words}")
    for name, kind, detail in result.findings.to_numpy():
        tell = say if kind == "problem" else warn
        tell(f"{kind}: {name}: {detail}")
    if len(failed := result.strategies.index[result.strategies["verdict"] == "failed"]):
        raise BacktesterError(f"{', '.join(failed)} failed the check")
