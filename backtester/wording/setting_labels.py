"""A config's dotted keys and their values, in words."""

import re

from backtester.wording.labels import MARKETS, SOURCES, in_words
from backtester.wording.phrases import capitalised

_SETTINGS = {
    "market": "Market",
    "horizon": "Furthest that the curve is read",
    "account": "Account",
    "price": "Futures price used",
    "open_time": "The futures open",
    "execution": "Orders are dealt",
    "period.start": "First signal",
    "period.end": "Last signal",
    "period.on_end": "Trades open at the end",
    "costs.spread_bp": "Cash bid-offer spread (bp)",
    "costs.short_spread_bp": "Cash bid-offer spread under 30 days (bp)",
    "costs.commission_bp": "Commission on each cash leg (bp)",
    "costs.futures_fee": "Futures fee for a round trip",
    "costs.futures_spread_ticks": "Futures bid-offer spread (ticks)",
    "costs.funding_spread_bp": "Extra cost of borrowing (bp)",
    "costs.repo_spread_bp": "Repo over the overnight rate (bp)",
    "costs.bill_borrow_bp": "Yearly cost of borrowing a bill (bp)",
    "costs.changes": "Later costs",
    "interpolation.method": "Interpolation",
    "interpolation.extrapolate": "Signals beyond the curve's ends",
    "interpolation.meetings": "Policy meetings",
    "interpolation.decision_lag_days": "Days until a decision takes effect",
    "interpolation.year_end_turn_bp": "Year-end premium (bp)",
    "convexity": "Convexity model",
    "convexity.model": "Convexity model",
    "convexity.volatility_pct": "Short-rate volatility (% a year)",
    "convexity.window_days": "Days behind the volatility estimate",
    "convexity.mean_reversion": "Mean reversion, a year",
    "data.suspect": "Suspect quotes",
    "data.simulate": "Simulation",
    "risk.capital": "Capital",
    "risk.margin_per_contract": "Margin per contract",
    "risk.offset_credit_pct": "Margin waived on offsetting futures (%)",
    "risk.changes": "Later margins",
    "risk.max_gross_notional": "Limit on gross cash notional",
    "risk.max_dv01": "Limit on DV01",
    "risk.max_volume_pct": "Limit on the share of a day's volume (%)",
    "risk.on_breach": "On a margin breach",
}
_PARAMETERS = {
    "contracts": "Contracts a trade",
    "min_profit": "Least promised profit",
    "min_days": "Fewest days to expiry",
    "max_days": "Most days to expiry",
    "max_open_contracts": "Most contracts open",
    "unwind_gap_bp": "Gap at which to unwind (bp)",
}
"""Those of the bundled strategies. Any other parameter is spelled out from its name."""
_VALUES = {
    "market": MARKETS,
    "open_time": {"after_fixing": "after the fixings", "before_fixing": "before the fixings"},
    "execution": {"same_quote": "at the signal's quote", "next_quote": "at the next quote"},
    "on_end": {
        "close_bare_futures": "bare futures closed; hedged trades run on",
        "hold": "held to their ends",
        "manage": "managed until closed",
        "unwind": "unwound",
    },
    "method": {
        "log_linear": "linear in log discount factors",
        "cubic_spline": "cubic spline",
        "quadratic_fit": "quadratic fit",
        "meetings": "steps at policy meetings",
    },
    "model": {"ho_lee": "Ho-Lee", "hull_white": "Hull-White"},
    "suspect": {"keep": "kept", "drop": "dropped", "repair": "repaired"},
    "on_breach": {"refuse": "refuse new trades", "unwind": "unwind open trades"},
}
"""By the last part of the key."""
_ANY_VALUES = {"true": "yes", "false": "no", "null": "none"}


def setting_label(key: str) -> str:
    """What a dotted key sets, after the name of the market or the strategy that it belongs to."""
    if key in _SETTINGS:
        return _SETTINGS[key]
    if found := re.fullmatch(r"strategies\.(.*)\.params\.(.*)", key, re.DOTALL):
        label = _PARAMETERS.get(found[2]) or _parts_in_words(found[2])
        return label if found[1] == "*" else f"{_strategy(found[1])}: {_uncapitalised(label)}"
    if found := re.fullmatch(r"strategies\.(.*)\.(market|use)", key, re.DOTALL):
        return f"{_strategy(found[1])}: {'plug-in' if found[2] == 'use' else 'market'}"
    if found := re.fullmatch(r"markets\.([^.]*)\.(.*)", key):
        return f"{found[1]}: {_uncapitalised(setting_label(found[2]))}"
    if known := max((each for each in _SETTINGS if key.startswith(f"{each}.")), key=len, default=None):
        return f"{_SETTINGS[known]}: {_uncapitalised(_parts_in_words(key.removeprefix(f'{known}.')))}"
    return _parts_in_words(key)


def setting_value(key: str, value: str) -> str:
    """A setting's value in words. A list or a mapping comes as JSON, and loses its punctuation."""
    if value.startswith(("[", "{")):
        value = re.sub(r'"(\w+)":', lambda name: _uncapitalised(in_words(name[1])), value)
        value = re.sub(r",? ?\b[\w ()%]+ null", "", value).replace("}, {", "; ")
        return re.sub(r'[\[\]{}"]', "", value)
    return _VALUES.get(key.rpartition(".")[2], {}).get(value) or _ANY_VALUES.get(value, value)


def _strategy(name: str) -> str:
    """A key may give a strategy by its place in the list, counted from zero."""
    return f"Strategy {int(name) + 1}" if name.isdecimal() else name


def _parts_in_words(key: str) -> str:
    parts = (_uncapitalised(SOURCES.get(part) or in_words(part)) for part in key.split("."))
    return capitalised(", ".join(parts))


def _uncapitalised(phrase: str) -> str:
    """For the middle of a sentence. An abbreviation such as DV01 keeps its capitals."""
    return phrase[:1].lower() + phrase[1:] if phrase[1:2].islower() else phrase
