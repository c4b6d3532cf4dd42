"""Dunmall's worked examples, from the quotes that he prints: as he worked them, and rightly."""

import math

import pandas as pd

from backtester.pricing import bills
from backtester.studies.study import Study

_JUNE, _APRIL = (0.12539, 15, 0.11529, 106), (0.11809, 154, 0.11399, 252)
"""The short bill's rate and days, and then the long bill's."""
_APPENDIX = {
    "high rates": ((0.1475, 90, 0.15, 180), 15.25, 15.83),
    "low rates": ((0.06, 90, 0.0615, 180), 6.30, 6.40),
    "a long holding": ((0.06, 90, 0.0625, 270), 6.38, 6.47),
}
"""Each one's bills, and its printed forwards by Roll's formula and by the industry's."""


def add_examples(result: Study) -> None:
    """They need no data. Profits are for $1,000,000 of face."""
    june, april = (bills.bill_price(*each[2:]) / bills.bill_price(*each[:2]) for each in (_JUNE, _APRIL))
    in_june, in_april = bills.bill_price(0.1173, 91), bills.bill_price(0.11507, 98)
    his_june = 1e6 * (
        round(bills.bill_price(*_JUNE[2:]), 7) / round(bills.bill_price(*_JUNE[:2]), 7) - round(in_june, 6)
    )
    his_april = 1e6 * (math.floor(april * 1e5) / 1e5 - round(in_april, 7))
    rows = [
        ("Profit on 9 June 1982", 777.83, his_june, 1e6 * (june - in_june)),
        ("Profit on 22 April 1982", 484.60, his_april, 1e6 * (april - in_april)),
        ("Forward on 9 June 1982, in percent", 11.422, *[100 * bills.stigum(*_JUNE)] * 2),
    ]
    for name, (quotes, *printed) in _APPENDIX.items():
        for formula, figure in zip((bills.roll, bills.stigum), printed, strict=True):
            label = f"Appendix A, {name}: {formula.__name__.capitalize()}'s formula"
            rows.append((label, figure, *[100 * formula(*quotes)] * 2))
    result.files["examples"] = pd.DataFrame(rows, columns=["example", "printed", "as_published", "rightly"])
    text = (
        f"His prices for 9 June give {his_june / 1e4:.5f} for each $100, which he typed as 0.077783. On 22 "
        f"April he cut the ratio of the two bills' prices at five places, which loses "
        f"${rows[1][3] - his_april:.2f}."
    )
    result.add("His worked examples", text, result.files["examples"])
