"""Capital, margin and limits, as the config gives them."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, SerializeAsAny, field_validator

from backtester.conventions.contracts import Contract
from backtester.conventions.days import to_day
from backtester.conventions.settings import Date, Settings, in_date_order

_Margin = Annotated[float, Field(ge=0, le=1e9)]
_Percent = Annotated[float, Field(ge=0, le=100)]


class MarginChange(Settings):
    """New margin from a date onwards. What it leaves out, a market included, stays as it was."""

    start: Date
    """The first day of the new levels."""
    margin_per_contract: _Margin | dict[str, _Margin] | None = None
    offset_credit_pct: _Percent | None = None


class Risk(Settings):
    """The capital and the limits. Each strategy has these for itself, unless the `account` is shared."""

    capital: float | None = Field(None, ge=0, le=1e13)
    """Starting cash.

    Without it, cash may go negative. With it, an order that opens a trade is refused if cash, with the day's
    gains and losses so far, would not cover the margin after it. Cash below the margin at a settlement is a
    breach.
    """
    margin_per_contract: SerializeAsAny[_Margin | dict[str, _Margin]] = 0
    """The cash required for each future held, net: one amount, or one for each entry of `markets`."""
    offset_credit_pct: _Percent = 0
    """The share of the margin that is waived on long and short futures of equal basis-point value, in any
    months or markets.
    """
    changes: tuple[MarginChange, ...] = ()
    """A list of later levels of those two, each with its `start` date."""
    max_gross_notional: float | None = Field(None, gt=0)
    """An order that would take the cash legs' gross notional past this is refused."""
    max_dv01: float | None = Field(None, gt=0)
    """An order that would take the DV01 past this is refused, unless it lessens the risk or only closes."""
    max_volume_pct: float | None = Field(None, gt=0, le=100)
    """An order that would take the day's deals in a contract past this share of its `volume` is not filled,
    even in part, and does not wait.

    At the open, the volume is the last day's. Where there is no volume there is no cap, and the run warns. An
    unwind that is forced by a breach or by `on_end` is dealt whatever its size, with a warning.
    """
    on_breach: Literal["refuse", "unwind"] = "refuse"
    """In a breach, a trade is opened only by an order that ends the breach.

    `unwind` also closes all open trades, at the next quotes.
    """

    _in_order = field_validator("changes")(in_date_order)

    @property
    def has_limits(self) -> bool:
        """Whether one trade can stand in the way of another."""
        limits = self.capital, self.max_gross_notional, self.max_dv01, self.max_volume_pct
        return any(limit is not None for limit in limits)

    @property
    def has_margin(self) -> bool:
        return bool(self.margin_per_contract) or any(each.margin_per_contract for each in self.changes)

    def margin(self, held: Mapping[Contract, int], day: int, entries: Iterable[str]) -> float:
        """The cash that these net positions require. `entries` are the names of the run's markets."""
        levels: list[Any] = [self, *(change for change in self.changes if to_day(change.start) <= day)]
        credit_pct = next(
            each.offset_credit_pct for each in levels[::-1] if each.offset_credit_pct is not None
        )
        amounts: dict[str, float] = {}
        for amount in (each.margin_per_contract for each in levels if each.margin_per_contract is not None):
            amounts |= amount if isinstance(amount, dict) else dict.fromkeys(entries, amount)
        margins, bp_values = [0.0, 0.0], [0.0, 0.0]  # of the short side, and of the long
        for contract, contracts in held.items():
            margins[contracts > 0] += abs(contracts) * amounts.get(contract.entry, 0.0)
            bp_values[contracts > 0] += abs(contracts) * contract.market.bp_value
        if not (matched := min(bp_values)):
            return sum(margins)
        offset = sum(margin * matched / whole for margin, whole in zip(margins, bp_values, strict=True))
        return float(sum(margins) - offset * credit_pct / 100)
