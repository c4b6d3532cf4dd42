"""The sentence for each `Notice`: the warnings, the notes on a policy path, and why nothing was priced.

A field is shown as `str.format` would show it, or in one of the forms of `_FORMS`: `{last:day}` is a date.
`{count:#trade}` is a count with its noun.
"""

from collections.abc import Callable, Iterable
from string import Formatter
from typing import Any

from backtester.conventions.counts import counted
from backtester.conventions.days import span, to_date
from backtester.conventions.notices import Notice
from backtester.conventions.tenors import in_years
from backtester.wording.phrases import money

_OF_DATA = {
    "of_market": "Market {market}: {about}",
    "would_stop": "{backtest} would stop at {fault}",
    "backtest": "a backtest",
    "backtest_on": "a backtest on {market}",
    "meant": "{sign} The config says that this is meant.",
    "if_meant": "If that is meant, set `meant: true` on its source under {block}: `{key}: {source}`",
    "fixings_differ": "Markets {first} and {second} are on the same rate, but their fixings differ on "
    "{count:#day} from {since:%Y-%m-%d}, so a spread between them will not keep its promise. {remedy}.",
    "share_fixings": "Give both the same `{key}`",
    "share_simulation": "Simulate one with `rates_from`",
    "horizon_unused": "The horizon is {horizon}, but only a curve of swaps is read beyond a year.",
    "horizon_unreached": "The horizon is {horizon}, but the longest tenor within it is {longest:tenor}, so "
    "no contract that ends later is priced.",
    "bank_calendar": "The calendar {name} is a country code, and is taken as the bank calendar {banks}. "
    "Write that name to confirm it.",
    "public_holidays": "The calendar {name} is a country code, and has only the public holidays. Banks often "
    "close on other days too: list those in market.holidays.",
    "hindsight": "data.suspect: {treatment} changed {count:,} values with hindsight. `backtester check` "
    "lists them.",
    "extrapolates": "interpolation.extrapolate prices dates beyond the curve on its first or last rate, "
    "which nobody quoted, so a gap there may be only the curve's slope. A trade on such a rate is flagged "
    "`extrapolated`.",
}
_OF_A_PERIOD = {
    "void": "There is no signal against the curve in {count:#contract} from {first} on. Those expire "
    "after {ceased}, when their rate ceased, and never settled to it.{fates:sentences}",
    "converted": "One that is held on {date} becomes {symbol}.",
    "stranded": "The run has no {symbol} prices, so they are closed at their settlement prices on {date}.",
    "no_volume": "The futures have no volume, so risk.max_volume_pct does not limit them.",
    "blank_volume": "There is no volume for {count:#futures price}, so risk.max_volume_pct does not "
    "limit deals there.",
    "no_prices": "The futures have no {price} prices, so none can be dealt.",
    "series_ends": "Series {name} ends on {last:day}; its last value stands for the rest of the period.",
    "signals_stop": "Signals stop on {day:day}, with the {source}; the futures run to {last_price:day}.",
    "ends_before_unwind": "The data ends on {day:day}, before the unwind on {end}, so open trades stay at "
    "that day's marks.",
    "idle_days": "The period runs from {first:day} to {last:day}, but the futures have {price}s only from "
    "{priced:span}. The Sharpe ratio and the yearly return leave out the other days, unless a trade was "
    "open.",
    "foreign_bank": "The {bank} does not set the rates of {market}, which is in {currency}.",
    "meetings_short": "The meetings run from {first} to {last}, and the curves from {since:day} to "
    "{until:day}. Outside the meetings' dates, the curve knows of no decision, and is more in doubt.",
    "waits_for_volatility": "No {which} is priced before {day:day}, as the convexity adjustment needs "
    "{days:,} days of the curve for its volatility. To start sooner, give convexity.volatility_pct.",
    "no_cash_rate": "There is no overnight rate, so cash earns and pays nothing; give data.overnight.",
    "waits_for_cash_rate": "No trade is opened before {day:day}, when the overnight rate in {file} starts.",
    "cash_rate_starts": "The overnight rate starts on {day:day}: before that, cash earns and pays nothing.",
    "cash_rate_ends": "The run ends on {day:day}, as {file} has no overnight rate from then on.",
    "cash_rate_missing": "The overnight rate of {night:day} is missing from {file}. A strategy stops at such "
    "a night if it has trades open, and otherwise its cash earns nothing for it.",
}
_OF_A_STRATEGY = {
    "stale_marks": "{strategy} has stale marks from {first:day} to {last:day}: it held trades that lacked a "
    "futures price or a cash quote. Their last gaps and spreads were carried, so the drawdown and the Sharpe "
    "ratio miss the moves of those days.",
    "stops": "{strategy} stops on {day:day}, because {why}. It leaves {count:#open trade} at that day's "
    "marks.",
    "odd_overnight_rate": "{strategy}: {count:#trade} promised {total:money} by taking an overnight rate "
    "to last that was over a point from that month's median. The largest, trade {trade} on {day:day}, "
    "promised {largest:money} on a rate of {rate:.2%}.",
    "forced_past_volume": "{strategy}: {count:#unwind} forced by a margin breach or the period's end, "
    "the first on {first:day}, went past what risk.max_volume_pct allows. Each was dealt whole at the "
    "day's prices, which the market might not have given.",
    "unwound_late": "{strategy}: {count:#trade} could not be unwound on {day:day}, for want of a quote. "
    "Each was tried again every day until it was unwound or ended.",
    "offsetting": "{strategy}: {count:#package} reversed an open one, as trade {second} did trade "
    "{first}. A package always opens a new trade, so each pair paid the fee twice and stayed open to expiry, "
    "which distorts each trade's result, the hit rate and the yearly figures. Close a package with "
    "book.unwind.",
    "later_positions": "{strategy} leaves out {count:#trade} of `positions`, made after {day:day}.",
    "no_order": "{strategy} gave no order. One is dealt only if on_quote yields or returns it.",
    "no_spread": "{strategy} priced no spread: on no day did {against} have a price for every contract that "
    "covers the period of one of {front}.",
    "strips_lack": "{strategy} had no strip for a tenor on the days when a future that it needs had no "
    "price.{tenors:sentences}",
    "tenors_lack": "{tenors}: {count:#day}, first for want of {contract} on {day:day}.",
    "strips_unpriced": "{strategy} had no strip for {tenors} on {count:#day}, from {day:day}: {why}.",
    "no_such_strip": "{strategy} asked for the strip of {tenors}, but those that can be priced are {known}.",
    "no_strip": "{strategy} priced no strip: {why}.",
    "none_priced": "{strategy} priced no contract: {why}.",
    "none_priced_of": "{strategy} priced no contract of {market}: {why}.",
}
_WHY_NOT_PRICED = {
    "market_lacks": "market {market} has no {lacks}",
    "use_closes": "{why}, so use `price: close`",
    "needs_fixings": "it needs an overnight rate for those days",
    "fixings_obsolete": "each day's last overnight fixing is from before a policy decision",
    "no_matching_bills": "no day quotes the bills that mature at a contract's start and end (see "
    "`backtester price`)",
    "volatility_unknown": "the volatility's estimate needs more past days; see convexity.window_days and "
    "volatility_pct",
    "out_of_reach": "the cash quotes reach no contract's dates (see `backtester price` and "
    "interpolation.extrapolate)",
    "bills_have_no_strips": "a strip needs quoted swaps or deposits, and not bills",
    "swaps_out_of_reach": "no day has a swap within the horizon, its fixing, and a curve that discounts it",
    "swap_left_out": "the fixing or a shorter swap is missing, or the curve of `discount` falls short",
    "no_tenor": "no day of the period has futures beside a swap, or a deposit of several of their periods",
    "never_settled": "it expires after its rate ceased, and never settled to it",
    "expires_too_soon": "it expires before cash dealt today could hedge it",
    "settles_to_missing": "it settles to the fixing of {night:day}, which the data lacks",
    "beyond_horizon": "it ends on {end:day}, beyond the horizon of {horizon:tenor}",
    "no_latest_fixing": "the data lacks the latest overnight fixing",
    "no_rolled_rates": "the day's data does not give both a current overnight rate and a rate for {end:day}",
    "no_term_rates": "the day's data does not give rates for both {start:day} and {end:day}",
    "or_no_volatility": "{cause}, or has too few days before it to estimate the volatility",
    "no_curve": "this market has no curve",
    "no_common_day": "no day has both futures prices and cash quotes",
}
_OF_A_MORNING = {
    "runs_past_period": "The config's period ends on {end}. Here the strategies run on to the newest day.",
    "not_unwound": "A backtest would unwind every trade at the end of its period. Here they stay open.",
    "input_lags": "The {input} end on {last:day}, {behind:#business day} before the {leader}.",
    "holds_back": "{lag} That holds the newest day back to {day:day}.",
    "prices_not_in": "{count:#contract}, from {first} on, had a price on the day before and none on "
    "{day:day}. That day's prices may not all be in yet.",
    "old_data": "The newest day, {day:day}, is {age:,} days before today, so these are not this morning's "
    "prices.",
    "market_lags": "Its newest day is {own}, and another market's is {newest}. That holds back any strategy "
    "that needs it.",
    "gaps_lag": "There are no cash quotes for {date}, so the gaps are those of {gaps_date}, and no cash "
    "hedge can be dealt.",
    "dead_quotes": "A quote of {date} is dead, as {reason}: {series}.",
    "suspect_quote": "A quote of {date} is suspect: {source} {series}: {detail}",
    "stopped": "{strategy} stopped on {day:day} with trades still open, because {why}.",
    "stale_value": "{strategy} holds trades that have no close or no cash quote on {day:day}, so part of "
    "their value is carried from an earlier day.",
    "short_of_margin": "{strategy} is short of margin on {day:day}.",
}
_OF_A_POLICY_PATH = {
    "no_path": "No policy path can be had: {why}.",
    "term_premium": "it takes swaps or futures on an overnight rate; deposits also pay for a bank's credit, "
    "and bills have a premium of their own",
    "no_meetings": "no meeting dates are bundled for {currency}. List them in the config, under "
    "interpolation.meetings",
    "no_near_quote": "there is no swap of up to a year, and no price for a near future",
    "no_near_meeting": "{source} have none in the {wait_days} days after {day:day}. List the next ones in "
    "the config, under interpolation.meetings",
    "quotes_short": "no quote of {day:day} reaches past the meeting of {first}",
    "meetings_in_file": "the meetings in {file}",
    "meetings_in_config": "the meetings in the config",
    "bundled_meetings": "the bundled {bank} dates",
    "left_out_of_path": "{contract} is left out of the path, as the data lacks the fixing of {night:day}.",
    "earlier_quotes": "These quotes are from before the newest day, {day:day}.",
    "meetings_end": "The known meetings end on {last}, with none in the next {wait_days} days, so longer "
    "quotes are left out.",
    "no_recent_fixing": "The data has no fixing from the last week, so the path's start rests on the quotes "
    "alone.",
    "fixing_blip": "The latest fixing stands apart from those before it, as at a month's end, so the path "
    "starts from the median of the last {count}.",
    "starts_apart": "The first step is taken from {start_pct:.3f}, the rate that the quotes price before "
    "that meeting. That is {distance_bp:bp_away} the latest fixing.",
    "step_from_fixing": "{start} From the fixing, the step is {step_bp:.1f} bp.",
    "meetings_blurred": "The {quotes:#quote} cannot separate {blurred} of these {meetings:#meeting} from "
    "their neighbours, so no step is given for those.",
    "poor_fit": "A rate that moves only at meetings misses the quotes by up to {misfit_bp:.1f} bp, so the "
    "steps are rough.",
}
SENTENCES = _OF_DATA | _OF_A_PERIOD | _OF_A_STRATEGY | _WHY_NOT_PRICED | _OF_A_MORNING | _OF_A_POLICY_PATH

_FORMS: dict[str, Callable[[Any], object]] = {
    "day": to_date,
    "span": span,
    "tenor": in_years,
    "money": lambda amount_and_currency: money(*amount_and_currency),
    "bp_away": lambda bp: f"{abs(bp):.1f} bp {'above' if bp > 0 else 'below'}",
    "sentences": lambda notices: "".join(f" {told(each)}" for each in notices),
}


class _Teller(Formatter):
    """Fills a sentence's fields."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Notice):
            return told(value)
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return str(_FORMS[format_spec](value)) if format_spec in _FORMS else format(value, format_spec)


def told(found: Notice | str) -> str:
    """A notice in words. Text that is worded already, as by a reader, is passed on."""
    return found if isinstance(found, str) else _Teller().vformat(SENTENCES[found.code], (), found.fields)


def each_once(found: Iterable[Notice | str]) -> list[str]:
    """The sentences in order, with no repeat."""
    return list(dict.fromkeys(map(told, found)))
