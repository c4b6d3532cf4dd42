"""Daigler and Nurawan's footnote 2: repairing overnight and 12-month rates that jump for one day alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from backtester.conventions.days import to_dates
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.audit.moves import out_and_back
from backtester.history.audit.notes import LONE_MOVE_BP
from backtester.marketdata.tables import History

_COLUMNS = ["date", "rate", "quoted", "repaired"]


def repair_spikes(history: History) -> tuple[History, pd.DataFrame]:
    """A rate that moves over 40 bp and back, while no term rate moves half that, takes its neighbours' mean.

    Gives the history so repaired, and a row for each spike. Days are counted on the curve's dates, so a file
    that repeats a Friday over the weekend has one spike there.
    """
    days, curve = pd.DatetimeIndex(to_dates(history.cash_days())), history.curve
    rates = pd.DataFrame(index=days) if curve is None else curve.copy()
    terms = rates.drop(columns=OVERNIGHT, errors="ignore")
    overnight, found = history.overnight, list[tuple[pd.Timestamp, str, float, float]]()
    if overnight is not None:
        rates[OVERNIGHT] = overnight[OVERNIGHT].reindex(days)
    for name in rates.columns.intersection([OVERNIGHT, "12M"]):
        quoted = rates[name].to_numpy()
        others_bp = 100 * terms.drop(columns=name, errors="ignore").diff().abs().max(axis=1).fillna(0)
        size_bp = 100 * np.abs(out_and_back(np.diff(quoted, prepend=np.nan)))
        is_spike = (size_bp > LONE_MOVE_BP + 1e-9) & (others_bp.to_numpy() < LONE_MOVE_BP / 2)
        is_spike[1:-1] &= 100 * np.abs(quoted[2:] - quoted[:-2]) < size_bp[1:-1]  # else it has not come back
        # The day after a spike may look like one the other way, if another spike follows it.
        for row in np.flatnonzero(is_spike).tolist():
            if not found or found[-1][:2] != (days[row - 1], name):
                found.append((days[row], name, quoted[row], (quoted[row - 1] + quoted[row + 1]) / 2))
    curve, overnight = (None if each is None else each.copy() for each in (curve, overnight))
    for day, name, quoted_pct, repaired_pct in found:
        table = overnight if name == OVERNIGHT and overnight is not None else curve
        assert table is not None
        is_repeat = (table.index >= day) & (table.index < days[days > day][0]) & (table[name] == quoted_pct)
        table.loc[is_repeat, name] = repaired_pct
    spikes = pd.DataFrame(sorted(found), columns=_COLUMNS).astype({"date": "M8[ns]"})
    return replace(history, curve=curve, overnight=overnight), spikes
