"""The commands for strategy authors."""

from pathlib import Path

from backtester.cli.terminal import paragraph, say, warn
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
        for finding in result.findings[result.findings["strategy"] == name].to_dict("records"):
            if finding["kind"] == "problem":
                paragraph(finding["detail"])
            else:
                warn(f"warning: {name}: {finding['detail']}")
    if len(failed := result.strategies.index[result.strategies["verdict"] == "failed"]):
        raise BacktesterError(f"{', '.join(failed)} failed the check")
