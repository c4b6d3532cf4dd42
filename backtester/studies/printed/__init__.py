"""The figures that the papers print. They are only ever set beside ours, and feed no result."""

from importlib.resources import files

import pandas as pd

_QUARTERLIES_FROM_U1985 = pd.Index([f"ED{code}{year}" for year in (1985, 1986) for code in "HMUZ"])[2:]
_QUARTERLIES_FROM_Z2000 = pd.Index([f"ED{code}{year}" for year in range(2000, 2005) for code in "HMUZ"])[3:]


def _figures(study: str, *labels: str) -> pd.DataFrame:
    """A row for each `printed` figure, with its line's labels. Its index is its place on that line."""
    text = files(__package__).joinpath(f"{study}.txt").read_text(encoding="utf-8")
    rows = [
        (place, *line[: len(labels)], float(cell))
        for line in (each.split() for each in text.splitlines() if not each.startswith("#"))
        for place, cell in enumerate(line[len(labels) :])
        if cell != "-"
    ]
    return pd.DataFrame(rows, columns=["place", *labels, "printed"]).set_index("place")


def mispricing() -> pd.DataFrame:
    """A line has three buckets for each contract, but a regression's has one figure for each."""
    table = _figures("mispricing", "table", "financing", "price", "measure")
    places, is_whole = table.index, table["measure"].isin(["slope_bp", "r2_bp"]).to_numpy()
    table.insert(3, "contract", _QUARTERLIES_FROM_U1985[places.where(is_whole, places // 3)])
    table.insert(4, "bucket", pd.Index(["6-9", "3-6", "0-3"])[places % 3].where(~is_whole, "all"))
    return table


def forward_futures() -> pd.DataFrame:
    table = _figures("forward_futures", "table", "year", "measure")
    table.insert(2, "months", table.index + 1)
    return table


def convexity_sign() -> pd.DataFrame:
    table = _figures("convexity_sign", "table", "measure")
    contracts, tenors = _QUARTERLIES_FROM_Z2000[table.index], (table.index + 1).astype(str) + "M"
    table.insert(1, "row", contracts.where(table["table"].to_numpy() == "2", tenors))
    return table


def bill_forwards() -> pd.DataFrame:
    table = _figures("bill_forwards", "table", "formula", "measure")
    table.insert(2, "contract", pd.Index(["TBM1982", "TBU1982", "TBZ1982"])[table.index])
    return table
