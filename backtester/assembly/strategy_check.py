"""The look-ahead check's verdicts, as tables for its caller."""

from collections.abc import Mapping

import pandas as pd

from backtester.assembly.lookahead import Checked
from backtester.exhibits.cards import Card, ShownAsCard


class StrategyCheck(ShownAsCard):
    """What `check_strategy` gives. It is true only if it `passed`, so a test can assert it.

    The check changes the market's data, and not a file that the strategy opens or a table that you hand to
    it. So the verdict is `inconclusive`, with the name of the file or the table, if the strategy:

    - opens a file of yours or a connection, or starts a program;
    - has a DataFrame or a Series in an attribute, or in a variable named by its methods or by your functions
      that they call;
    - is given a list or a mapping of over 12 values.

    A table inside another object, or one that only compiled code reads, is not seen.
    """

    strategies: pd.DataFrame
    """By strategy: its `verdict`, its `orders`, the number of `dates` tried, and the verdict `in_words`."""
    findings: pd.DataFrame
    """`strategy`, `kind` and `detail`. A `problem` fails the check; a `warning` is a limit of the check."""

    def __init__(self, by_strategy: Mapping[str, Checked]) -> None:
        verdicts = [
            (name, each.verdict, each.orders, len(each.dates), each.in_words)
            for name, each in by_strategy.items()
        ]
        columns = ["strategy", "verdict", "orders", "dates", "in_words"]
        self.strategies = pd.DataFrame(verdicts, columns=columns).set_index("strategy")
        findings = [
            (name, kind, detail)
            for name, each in by_strategy.items()
            for kind, details in (("problem", each.problems), ("warning", each.cautions))
            for detail in details
        ]
        self.findings = pd.DataFrame(findings, columns=["strategy", "kind", "detail"])

    @property
    def passed(self) -> bool:
        """Whether every strategy passed. One that is `inconclusive` has not."""
        return bool((self.strategies["verdict"] == "passed").all())

    def __bool__(self) -> bool:
        return self.passed

    def _card(self) -> Card:
        sentences = [f"{name}: {words}" for name, words in self.strategies["in_words"].items()]
        told = {
            kind: [f"{row.strategy}: {row.detail}" for row in self.findings.itertuples() if row.kind == kind]
            for kind in ("problem", "warning")
        }
        table = self.strategies.drop(columns="in_words")
        return Card("Look-ahead check", table, sentences + told["problem"], told["warning"])
