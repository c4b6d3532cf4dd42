"""The rates behind a simulated market.

The short rate follows Vasicek's model, a one-factor HJM model with bond prices in closed form. Any policy
steps and year-end turns are known in advance, and are added to it.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self

import numpy as np

from backtester.conventions.days import LAST_DATE, MONTH_OF, Floats, Ints, to_date, to_day, to_days
from backtester.conventions.errors import BacktesterError
from backtester.conventions.indices import RateIndex
from backtester.conventions.meetings import FOMC
from backtester.history.simulation import Simulation

_MEETINGS_A_CYCLE = 5
"""Policy moves one way for this many meetings, and then back."""
_CHANCE_OF_A_STEP = 0.7


@dataclass(frozen=True)
class RatePath:
    """The short rate on each business day, and the price of cash that follows from it."""

    model: Simulation
    days: Ints
    short_rate: Floats
    foreseen: Floats
    """The log growth that the steps and the turns have added by each calendar day."""

    @classmethod
    def drawn(
        cls,
        model: Simulation,
        index: RateIndex,
        days: Ints,
        shocks: np.random.Generator,
        steps: np.random.Generator,
    ) -> Self:
        nightly = _policy_steps(model, index, days, steps) + _turns(model, index, days)
        foreseen = np.append(0.0, np.cumsum(nightly / index.year_days))
        return cls(model, days, _short_rate(model, days, shocks), foreseen)

    def growth(self, rows: Any, until: Any) -> Any:
        """One over the price, on each of `rows`, of a unit paid on day `until`."""
        model, years = self.model, (until - self.days[rows]) / 365
        a, sigma = model.mean_reversion, model.volatility_pct / 100
        reach = -np.expm1(-a * years) / a
        drift = (model.long_run_pct / 100 - sigma**2 / (2 * a**2)) * (years - reach)
        foreseen = self.foreseen[until] - self.foreseen[self.days[rows]]
        return np.exp(reach * self.short_rate[rows] + drift + sigma**2 * reach**2 / (4 * a) + foreseen)

    def on(self, days: Ints, model: Simulation) -> Self:
        """The same rates on another market's days, for its own model of what is planted."""
        rows = np.searchsorted(self.days, days, side="right") - 1
        return replace(self, model=model, days=days, short_rate=self.short_rate[rows])

    def as_cash_sees_it(self) -> Self:
        """The path on which the cash quotes are set, which is late if they are stale or sticky."""
        late = self.short_rate[np.maximum(np.arange(len(self.days)) - self.model.stale_days, 0)].tolist()
        for row in range(1, len(late) if self.model.stickiness else 0):
            late[row] += self.model.stickiness * (late[row - 1] - late[row])
        return replace(self, short_rate=np.array(late))

    def premium_pct(self, days: Any) -> Any:
        """The term premium in a cash quote for so many days."""
        return self.model.term_premium_bp / 100 * days / 365


def _short_rate(model: Simulation, days: Ints, rng: np.random.Generator) -> Floats:
    a, long_run = model.mean_reversion, model.long_run_pct / 100
    kept = np.exp(-a * np.diff(days) / 365)
    shocks = model.volatility_pct / 100 * np.sqrt((1 - kept**2) / (2 * a)) * rng.standard_normal(len(kept))
    rates = [model.rate_pct / 100]
    for share, shock in zip(kept.tolist(), shocks.tolist(), strict=True):
        rates.append(long_run + (rates[-1] - long_run) * share + shock)
    return np.array(rates)


def _policy_steps(model: Simulation, index: RateIndex, days: Ints, rng: np.random.Generator) -> Floats:
    """What the steps so far add to each night's rate. Each starts the business day after its meeting."""
    steps = np.zeros(len(MONTH_OF))
    if model.policy_step_bp:
        effective = index.fixing_days.following[to_days(FOMC.scheduled) + 1]
        if days[0] < effective.min() - 60 or days[-1] > effective.max():
            raise BacktesterError(
                f"policy_step_bp steps at FOMC meetings, which are known from {min(FOMC.scheduled)} to "
                f"{max(FOMC.scheduled)}; this simulation runs from {to_date(days[0])} to {to_date(days[-1])}"
            )
        effective = np.sort(effective[effective > days[0]])
        direction = np.where(np.arange(len(effective)) // _MEETINGS_A_CYCLE % 2, -1, 1)
        moves = rng.random(len(effective)) < _CHANCE_OF_A_STEP
        steps[effective] = direction * moves * model.policy_step_bp / 10_000
    return np.cumsum(steps)


def _turns(model: Simulation, index: RateIndex, days: Ints) -> Floats:
    """What the turn adds to each night's rate."""
    nightly, calendar = np.zeros(len(MONTH_OF)), index.value_days
    for year in range(to_date(days[0]).year, LAST_DATE.year + 1):
        last = to_day(date(year, 12, 31))
        nightly[calendar.preceding[last] : calendar.following[last + 1]] = model.year_end_turn_bp / 10_000
    return nightly
