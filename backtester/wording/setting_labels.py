"""A config's keys and their values, in words."""

from typing import Any

from backtester.conventions.errors import Key
from backtester.wording.labels import MARKETS, in_words
from backtester.wording.phrases import capitalised

_SETTINGS = {
    "market": "Market",
    "use": "Plug-in",
    "horizon": "Furthest that the curve is read",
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
    "costs.swap_spread_bp": "Swap bid-offer spread (bp)",
    "hedge": "Swaps that hedge one future",
    "discount": "Swaps are discounted on",
    "costs.changes": "Later costs",
    "interpolation.method": "Interpolation",
    "quotes": "Quotes dealt on",
    "interpolation.doubt_sd": "Deviations of the forward added to the band",
    "interpolation.extrapolate": "Signals beyond the curve's ends",
    "interpolation.meetings": "Policy meetings",
    "interpolation.decision_lag_days": "Days until a decision takes effect",
    "interpolation.year_end_turn_bp": "Year-end premium (bp)",
    "convexity": "Convexity model",
    "convexity.model": "Convexity model",
    "convexity.volatility_pct": "Short-rate volatility (% a year)",
    "convexity.window_days": "Days behind the volatility estimate",
    "convexity.waiting": "Contracts that wait for that estimate",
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
    "one_position": "At most one trade in a contract",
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
    "hedge": {"forward_swap": "one, over its period"},
    "quotes": {"live": "only those that are live"},
    "meetings": {"fomc": "FOMC", "ecb": "ECB", "boe": "Bank of England"},
    "model": {"ho_lee": "Ho-Lee", "hull_white": "Hull-White"},
    "suspect": {"keep": "kept", "drop": "dropped", "repair": "repaired"},
    "on_breach": {"refuse": "refuse new trades", "unwind": "unwind open trades"},
}
"""By the last part of the key."""


def setting_label(key: Key) -> str:
    """What a key sets, after the name of the market or the strategy that it belongs to.

    A strategy is given by its name, by its place in the list, or as "*" for every one.
    """
    match key:
        case ("strategies", "*", "params", *parameter):
            return _PARAMETERS.get(".".join(map(str, parameter))) or _parts_in_words(tuple(parameter))
        case ("strategies", strategy, *rest) if rest:
            name = f"Strategy {strategy + 1}" if isinstance(strategy, int) else strategy
            within = ("strategies", "*", *rest) if rest[0] == "params" else tuple(rest)
            return f"{name}: {_uncapitalised(setting_label(within))}"
        case ("markets", name, *rest) if rest:
            return f"{name}: {_uncapitalised(setting_label(tuple(rest)))}"
    for length in range(len(key), 0, -1):
        if label := _SETTINGS.get(".".join(map(str, key[:length]))):
            return f"{label}: {_uncapitalised(_parts_in_words(key[length:]))}" if key[length:] else label
    return _parts_in_words(key)


def setting_value(key: Key, value: Any) -> str:
    """A setting's value in words. A mapping's entries that are not set are left out."""
    match value:
        case bool():
            return "yes" if value else "no"
        case int() | float():
            return format(value, "," if abs(value) >= 10_000 and key[-1] != "seed" else "").removesuffix(".0")
        case None:
            return "none"
        case dict():
            entries = (
                f"{_uncapitalised(in_words(name))} {setting_value((name,), each)}"
                for name, each in value.items()
                if each is not None
            )
            return ", ".join(entries)
        case list():
            separator = "; " if any(isinstance(each, dict) for each in value) else ", "
            return separator.join(setting_value(key, each) for each in value)
    return _VALUES.get(str(key[-1]), {}).get(value) or str(value)


def _parts_in_words(key: Key) -> str:
    parts = (_uncapitalised(in_words(part)) for part in key)
    return capitalised(", ".join(parts))


def _uncapitalised(phrase: str) -> str:
    """For the middle of a sentence. An abbreviation such as DV01 keeps its capitals."""
    return phrase[:1].lower() + phrase[1:] if phrase[1:2].islower() else phrase
