"""The settings of a simulated market: its model, and what is planted in it."""

from datetime import date
from typing import Annotated

from pydantic import Field, field_validator

from backtester.conventions.settings import Date, OneOrMore, Settings
from backtester.conventions.tenors import OVERNIGHT, Tenor, by_length

RATE_KEYS = (
    "start",
    "days",
    "rate_pct",
    "long_run_pct",
    "volatility_pct",
    "mean_reversion",
    "policy_step_bp",
    "year_end_turn_bp",
)
"""Those that shape the path of rates, which `rates_from` takes from another market."""


class Gap(Settings):
    """A mispricing planted in one contract on one day."""

    date: Date
    contract: str
    size_bp: float = Field(ge=-1000, le=1000)
    """Added to the futures rate on that day."""


class Simulation(Settings):
    """A simulated market, and what is planted in it.

    It draws a Vasicek short rate, and prices curves, bills, fixings and futures from it with no arbitrage. On
    SOFR and fed funds a volatile one still gives signals inside the reference period, because the nights
    before spot are unhedged.
    """

    seed: int = Field(0, ge=0)
    """The same seed gives the same market."""
    start: Date = date(2001, 1, 2)
    """The first day."""
    days: int = Field(500, ge=1, le=50_000)
    """Business days."""
    rate_pct: float = Field(4, ge=-5, le=30)
    """Where the short rate starts."""
    long_run_pct: float = Field(5, ge=-5, le=30)
    """Where it tends."""
    volatility_pct: float = Field(0.8, ge=0, le=5)
    """Its volatility, in percentage points a year."""
    mean_reversion: float = Field(0.2, ge=0.001, le=5)
    """How fast it is pulled back, a year."""
    noise_bp: float = Field(0, ge=0, le=100)
    """The deviation of noise added to each open and close."""
    gaps: tuple[Gap, ...] = ()
    """A list of `date`, `contract` and `size_bp`, which is added to that futures rate on that day."""
    random_gaps: int = Field(0, ge=0, le=100_000)
    """Episodes of mispricing, each building and fading over nine days."""
    random_gap_bp: float | None = Field(None, ge=0, le=1000)
    """Their usual peak. By default, enough to leave the band at the market's default costs."""
    typos: int = Field(0, ge=0, le=10_000)
    """One-day errors of 75 bp, planted in single tenors of the curve."""
    stale_days: int = Field(0, ge=0, le=60)
    """The cash quotes follow the short rate this many business days late."""
    stickiness: float = Field(0, ge=0, le=0.99)
    """The share of their distance from the true rate that the cash quotes keep from one day to the next."""
    term_premium_bp: float = Field(0, ge=-1000, le=1000)
    """Added to each cash quote for each year of its tenor."""
    policy_step_bp: float = Field(0, ge=0, le=200)
    """Steps in the overnight rate after most FOMC meetings: five up, then five down. All are foreseen."""
    year_end_turn_bp: float = Field(0, ge=-10_000, le=10_000)
    """Added to the overnight rate from each year's last business day to the next. Everyone foresees it."""
    tenors: Annotated[tuple[str, ...], OneOrMore] = ()
    """Those that the curve quotes.

    By default they are 1W, 2W and each month to the `horizon`, with each quarter after five years. Bills are
    quoted one by one, and get no typos, unless this is given.
    """
    rates_from: str | None = None
    """Another entry of `markets`, whose path of rates this one shares, so that the two have no arbitrage."""

    @field_validator("tenors")
    @classmethod
    def _terms_in_order(cls, tenors: tuple[str, ...]) -> tuple[str, ...]:
        for tenor in tenors:
            if tenor == OVERNIGHT:
                raise ValueError(f"{tenor} is not a term, such as 1W, 3M or 12M")
        return tuple(
            sorted({str(Tenor.parse(tenor)) for tenor in tenors}, key=lambda tenor: (by_length(tenor), tenor))
        )
