"""The market as a strategy sees it: bound to the clock."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import ChainMap
from collections.abc import Iterable
from functools import cached_property
from operator import attrgetter
from typing import Literal, NamedTuple, Protocol, cast

import numpy as np
import pandas as pd

from backtester.authoring.basis import Bases, Basis
from backtester.authoring.legs import Swap, date_or_tenor
from backtester.authoring.records import Diary, SheetKey
from backtester.authoring.spread import Spread, spread_of
from backtester.authoring.strip import Strip
from backtester.carry.sheet import Financing
from backtester.carry.strips import Strips
from backtester.conventions.days import Floats, to_date, to_dates, to_day, to_days
from backtester.conventions.errors import BacktesterError, LookAheadError, suggest
from backtester.conventions.tenors import OVERNIGHT, Tenor
from backtester.ledger.trade_values import futures_dv01
from backtester.marketdata.dealing_rates import DealingRates, RefusedError
from backtester.marketdata.forward_rates import curve_discounts, curve_growth, futures_growth
from backtester.marketdata.futures_history import contract_at_rank
from backtester.marketdata.policy_path import MeetingRate, meetings_ahead, policy_path
from backtester.marketdata.tables import PRICE_FIELDS
from backtester.marketdata.timing import Datum
from backtester.pricing.convexity import inner_product_gap

_NO_PRICES: dict[str, float] = {}
_MILLION = 1e6


def _day_of(when: dt.date | str) -> int:
    return to_day(dt.date.fromisoformat(when) if isinstance(when, str) else when)


def _price_datum(field: str) -> Datum:
    if field not in PRICE_FIELDS:
        raise ValueError(f"field must be open, high, low or close, not {field!r}")
    return cast(Datum, field)


class ContractDates(NamedTuple):
    """The dates of a contract, as `market.contract` gives them."""

    last_day: dt.date
    start: dt.date
    """Of the deposit or the reference period, or the bill's delivery."""
    end: dt.date


class Markets(Protocol):
    """A run's markets, as its views reach them."""

    def bases(self, name: str) -> Bases:
        """Raises `BacktesterError` unless `name` is that of an entry of `markets`."""

    def dv01_of(self, leg: Swap, name: str, day: int) -> float | None:
        """That of a leg dealt in a market on a day; None if it cannot be."""


class Market:
    """The quotes that a strategy may know now. Its desk makes one, and passes it to every `on_quote`.

    Rates are in percent. Asking for anything not yet known raises `LookAheadError`. Where there is no quote
    or no value yet, the answer is None, or empty.
    """

    def __init__(self, name: str, markets: Markets, diary: Diary) -> None:
        self._name, self._markets, self._diary = name, markets, diary
        self._bases = markets.bases(name)
        self._valuation, _, self._costs, *_ = self._bases.sheets.pricing
        self._futures, self._cash, self._fixings = self._valuation.data.of(name)
        self._terms, self._timing = self._futures.market, self._valuation.timing[name]
        self._prices = self._futures.daily_prices(self._valuation.price_field)
        self._others: dict[str, Market] = {}
        self._strips: dict[str, Strips] = {}
        self._looked_on: dict[Financing, list[int]] = {}
        """The diary's lists of the days on which this market's bases were asked for."""
        diary.entries.add(name)

    @property
    def name(self) -> str:
        """Its name under `markets`; or the market's own name, in a config with one `market`."""
        return self._name

    def of(self, name: str) -> "Market":
        """The view of another entry of `markets`, at the same moment."""
        if name == self._name:
            return self
        if name not in self._others:
            self._others[name] = Market(name, self._markets, self._diary)
        return self._others[name]

    @property
    def date(self) -> dt.date:
        """Today."""
        return to_date(self._diary.day)

    @property
    def phase(self) -> Literal["open", "close"]:
        """When in the day strategies run."""
        return self._valuation.price_field

    @property
    def settlement(self) -> str:
        """How its futures settle: `term_fixing`, `compounded`, `mean`, `delivery` or `auction`."""
        return self._terms.settlement

    @property
    def bp_value(self) -> float:
        """Money a contract for one basis point."""
        return self._terms.bp_value

    @property
    def year_days(self) -> int:
        """The days in a year of interest: 360 or 365."""
        return self._terms.index.year_days

    @property
    def spot(self) -> dt.date:
        """When cash dealt today starts."""
        return to_date(self._valuation.rates[self._name].spot[self._diary.day])

    def bases(self, financing: Financing = "term", outside: bool = False) -> list[Basis]:
        """Each contract that the cash curve prices today, nearest first; or only those `outside` their bands.

        That is quicker. Either way, all are written to `signals.csv`. `"overnight"` rolls the near leg.
        """
        priced = self._bases.reaching(today := self._diary.day)
        bases = priced.outside_on(today, financing) if outside else priced.on(today, financing)
        if (looked_on := self._looked_on.get(financing)) is None:
            sheet = SheetKey(self._name, financing)
            looked_on = self._looked_on[financing] = self._diary.priced_days.setdefault(sheet, [])
        if not looked_on or looked_on[-1] != today:
            looked_on.append(today)
        return bases

    def strips(self, *tenors: str) -> list[Strip]:
        """Each quoted swap or deposit that the futures cover today, shortest first; or only these tenors.

        All are written to `signals.csv`.
        """
        today, wanted = self._diary.day, set(map(Tenor.parse, tenors))
        self._diary.strips_seen.setdefault(self._name, set()).update(
            (today, each) for each in wanted or [None]
        )
        priced = self._bases.reaching(today)
        rows = priced.sheets.strips.rows_on.get(today, range(0))
        strips = priced.strips[rows.start : rows.stop]
        return [each for each in strips if not wanted or Tenor.parse(each.tenor) in wanted]

    def spreads(self, against: str) -> list[Spread]:
        """Each contract that the futures of another entry of `markets` replicate today, nearest first.

        All are written to `signals.csv`.
        """
        other, today = self.of(against), self._diary.day
        if against not in self._strips:
            volatility = self._bases.sheets.pricing.convexity.risk_volatility
            self._strips[against] = Strips(self._valuation, self._name, against, volatility)
        costs = self._entry_cost(), other._entry_cost()  # noqa: SLF001 (its own class)
        spreads, signals = [], []
        for name, price in self.prices().items():
            contract = self._futures.contracts[name]
            if (strip := self._strips[against].quote(contract, today)) is None:
                continue
            spread, signal = spread_of(contract, today, price, strip, other.bp_value, costs)
            spreads.append(spread)
            signals.append(signal)
        self._diary.spreads[today, self._name, against] = signals
        return spreads

    def dv01(self, contract: str) -> float:
        """What one long contract gains if every rate not yet fixed rises by 1 bp. It is negative."""
        self.contract(contract)
        return float(
            futures_dv01(self._valuation, self._valuation.data.contracts[contract], self._diary.day, 1)
        )

    def contracts_for(self, contract: str, dv01: float) -> int:
        """The nearest whole number of contracts whose DV01 is this large, with the sign of `dv01`."""
        return round(dv01 / -each) if (each := self.dv01(contract)) else 0

    def prices(self) -> dict[str, float]:
        """Today's price of each contract that has one, nearest first."""
        return self._prices[self._diary.day].copy()

    def price(self, contract: str, on: dt.date | str | None = None, field: str | None = None) -> float | None:
        """A day's open, high, low or close; by default today's dealing price. None if there was no quote."""
        if (owner := self._owner(contract)) is not self:
            return owner.price(contract, on, field)
        field = field or self.phase
        day = self._known(on, _price_datum(field), f"the {field} of {contract}")
        return self._futures.prices_by_day(field).get(day, _NO_PRICES).get(contract)

    def contract(self, name: str) -> ContractDates:
        """A quoted contract's `last_day` of trading, and the `start` and `end` of its period.

        A bill is delivered at `start`.
        """
        if (owner := self._owner(name)) is not self:
            return owner.contract(name)
        days = self._futures.quoted_days.get(name)
        if name not in self.prices() and not (days and days[0] <= self._newest("close")):
            raise BacktesterError(
                f"{name!r} has not been quoted by {self.date}. {suggest(name, self.prices())}"
            )
        contract = self._futures.contracts[name]
        return ContractDates(to_date(contract.last_day), to_date(contract.start), to_date(contract.end))

    def curve(self, on: dt.date | str | None = None) -> dict[str, float]:
        """The quotes by tenor, or by maturity for single bills, on a day; by default the latest known."""
        cash = self._cash
        day = self._newest("cash") if on is None else self._known(on, "cash", "the curve")
        if (row := cash.last_row(day)) < 0 or (on is not None and cash.days[row] != day):
            return {}
        return cash.quotes_pct(row)

    def rate(self, end: dt.date | str) -> float | None:
        """Today's rate from spot to `end` before costs, at par for a swap; None if it cannot be dealt."""
        rates = DealingRates(self._valuation, self._name, self._costs, self._diary.day)
        try:
            return 100 * rates.par_rate(rates.spot, _day_of(end))
        except RefusedError:
            return None

    def forward(
        self, start: dt.date | str, end: dt.date | str, source: Literal["curve", "futures"] = "curve"
    ) -> float | None:
        """The simple rate between two dates, or tenors from spot, on the cash quotes or on the futures.

        On an overnight rate, nights that have gone count at their fixings. None if today's quotes do not
        reach both.
        """
        if source not in ("curve", "futures"):
            raise ValueError(f"source must be curve or futures, not {source!r}")
        if (first := self._day_or_tenor(start)) >= (last := self._day_or_tenor(end)):
            raise ValueError(f"a forward cannot start on {to_date(first)} and end on {to_date(last)}")
        growth = curve_growth if source == "curve" else futures_growth
        grown = growth(self._valuation, self._name, self._diary.day, first, last)
        return None if np.isnan(grown) else round(100 * (grown - 1) * self.year_days / (last - first), 10)

    def discount(self, day: dt.date | str) -> float | None:
        """Today's value of 1 paid on a date, or at a tenor from spot; None if the quotes do not reach it."""
        (factor,) = curve_discounts(self._valuation, self._name, self._diary.day, self._day_or_tenor(day))
        return None if np.isnan(factor) else round(factor, 13)

    def meetings(self) -> list[dt.date]:
        """The last day of each scheduled policy meeting, from today to about a year ahead."""
        return list(meetings_ahead(self._valuation.data.of(self._name), self._diary.day))

    def policy_path(self) -> list[MeetingRate]:
        """The overnight `rate` and the `step_bp` priced for each meeting's `date` and `effective` date.

        A figure that the quotes do not pin down is NaN. With no path, as on deposits, it is empty.
        """
        return policy_path(self._valuation.data.of(self._name), self._timing, self._diary.day).meetings

    def swap_for(self, dv01: float, end: dt.date | str, start: dt.date | str | None = None) -> Swap | None:
        """A swap that gains `dv01` if rates rise by 1 bp, and so pays fixed if that is positive.

        None if it cannot be dealt today.
        """
        of_one = self._markets.dv01_of(Swap(_MILLION, end, start), self._name, self._diary.day)
        return Swap(round(_MILLION * dv01 / of_one, 2), end, start).on(self._name) if of_one else None

    def ranked(self, ranks: Iterable[int]) -> list[str]:
        """Today's contract at each of these ranks, whether or not it is priced.

        Rank 1 is the nearest that still trades, and serial months do not count.
        """
        return [contract_at_rank(self._futures, self._diary.day, rank) for rank in ranks]

    def history(
        self,
        count: int,
        ranks: int | Iterable[int] | None = None,
        months: float | Iterable[float] | None = None,
        changes: bool = False,
    ) -> pd.DataFrame:
        """The futures' rates at the last `count` known closes, with a column for each rank or maturity.

        `ranks=3` is the first three. A maturity is so many `months` until the period starts, on a line
        between two contracts. With `changes`, each row is the day's move within one contract, so a roll is no
        move.
        """
        if ranks is not None and months is not None:
            raise ValueError("give ranks or months, and not both")
        past = self._valuation.futures_history(self._name)
        if months is None:
            wanted = (
                list(ranks)
                if isinstance(ranks, Iterable)
                else list(range(1, (4 if ranks is None else ranks) + 1))
            )
            if not wanted or min(wanted) < 1:
                raise ValueError(f"ranks count from 1, and so cannot be {ranks!r}")
            columns: dict[float, Floats] = {each: past.by_rank(each, bool(changes)) for each in wanted}
        else:
            each_of = months if isinstance(months, Iterable) else [months]
            columns = {each: past.by_maturity(each, bool(changes)) for each in each_of}
        end = int(np.searchsorted(past.days, self._newest("close"), side="right"))
        rows = slice(max(end - count, 0), end)
        index = pd.DatetimeIndex(to_dates(past.days[rows]), name="date")
        return pd.DataFrame({name: column[rows] for name, column in columns.items()}, index)

    def overnight_rate(self) -> float | None:
        """The latest published; None if the data lacks it."""
        rate = float(self._fixings.fresh[self._timing.last_release(self._fixings.datum, self._diary.day)])
        return None if np.isnan(rate) else round(100 * float(rate), 10)

    def series(self, name: str, on: dt.date | str | None = None) -> float | None:
        """The latest value of one of `data.series`, dated `on` or before, of those that are out by now."""
        if name not in self._series:
            raise BacktesterError(f"data.series has no {name!r}. {suggest(name, self._series)}")
        days, values = self._series[name]
        datum = self._futures.history.datum_of(name)
        day = self._newest(datum) if on is None else self._known(on, datum, f"series {name}")
        row = bisect_right(days, day)
        return values[row - 1] if row else None

    def past_prices(self, contract: str, count: int, field: str = "close") -> "pd.Series[float]":
        """The last `count` known prices, by date."""
        if (owner := self._owner(contract)) is not self:
            return owner.past_prices(contract, count, field)
        last, by_day = self._newest(_price_datum(field)), self._futures.prices_by_day(field)
        days = [
            day
            for day in self._futures.quoted_days.get(contract, ())
            if day <= last and contract in by_day.get(day, ())
        ]
        days = days[max(len(days) - count, 0) :]
        index = pd.DatetimeIndex(list(map(to_date, days)), name="date")
        return pd.Series([by_day[day][contract] for day in days], index, dtype=float, name=contract)

    def past_curves(self, count: int) -> pd.DataFrame:
        """The last `count` known curves, by date and tenor. A fixing not yet published is NaN."""
        if not len(self._cash.days):
            return pd.DataFrame(index=pd.DatetimeIndex([], name="date"))
        if (curve := self._futures.history.curve) is None:
            raise BacktesterError("bills quoted by maturity have no table by tenor; use market.curve(on=...)")
        end = self._cash.last_row(self._newest("cash")) + 1
        past = curve.iloc[max(end - count, 0) : end].copy()
        if OVERNIGHT in past:
            newest = self._newest(self._timing.of_tenor(is_overnight=True))
            past[OVERNIGHT] = past[OVERNIGHT].where(to_days(past.index) <= newest)
        return past.dropna(axis=1, how="all")

    def past_bases(self, contract: str, count: int, financing: Financing = "term") -> list[Basis]:
        """The contract's last `count` bases before today, oldest first, even from before the run's period."""
        if (owner := self._owner(contract)) is not self:
            return owner.past_bases(contract, count, financing)
        bases = self._bases.reaching(self._diary.day).of_contract(contract, financing)
        end = bisect_left(bases, self.date, key=attrgetter("date"))
        return bases[max(end - count, 0) : end]

    def inner_product_gap(self, months: int, window: int = 20) -> float | None:
        """Pozdnyakov and Steele's test on the tenors `months` and three months longer, over past changes.

        At or below zero, futures rates should stand above forwards. None until `window` changes are known.
        """
        tenors = [f"{months}M", f"{months + 3}M"]
        rates = self.past_curves(window + 1).reindex(columns=tenors).dropna()
        if len(rates) <= window or window < 1:
            return None
        short, long = rates.to_numpy().T / 100
        step_years = np.diff(to_days(rates.index)) / 360
        return float(inner_product_gap(short, months / 12, long, (months + 3) / 12, step_years))

    def _owner(self, contract: str) -> "Market":
        """The view of the market whose symbol begins this name; by default, this one."""
        if contract in self._futures.contracts:
            return self
        # It goes by the symbol, since whether a contract will ever be quoted is not yet known.
        futures = self._valuation.data.futures
        owners = (
            name for name, each in futures.items() if each.listed and str(contract)[:-5] == each.market.symbol
        )
        return next(map(self.of, owners), self)

    def _day_or_tenor(self, when: dt.date | str) -> int:
        if isinstance(when, str) and not isinstance(when := date_or_tenor(when), dt.date):
            return int(self._terms.index.tenor_end(to_day(self.spot), Tenor.parse(when)))
        return to_day(when)

    def _entry_cost(self) -> float:
        today = np.array([self._diary.day])
        return float(self._costs.on(today).at_entry(self._terms.tick_values(today)).fee.item())

    def _newest(self, datum: Datum) -> int:
        return int(self._timing.newest(datum, self._diary.day))

    def _known(self, on: dt.date | str | None, datum: Datum, what: str) -> int:
        day = self._diary.day if on is None else _day_of(on)
        if day > self._newest(datum):
            raise LookAheadError(f"{what} for {to_date(day)} is not known at the {self.phase} of {self.date}")
        return day

    @cached_property
    def _series(self) -> dict[str, tuple[list[int], list[float]]]:
        """The days and values of this market's own, and then of the others'."""
        markets = self._futures, *self._valuation.data.futures.values()
        named = ChainMap(*(dict(each.history.series) for each in markets))
        return {name: (to_days(each.index).tolist(), each.tolist()) for name, each in named.items()}
