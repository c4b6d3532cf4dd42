"""The config's choice of how to read a curve between its tenors."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from backtester.conventions.indices import RateIndex
from backtester.conventions.meetings import BANK_OF, BANKS, USUAL_LAG_DAYS, CentralBank, Meetings
from backtester.conventions.settings import Date, Settings, bare_word
from backtester.marketdata.tables import RateHistory

DOUBT_SD = 2.0
_TurnBp = Annotated[float, Field(ge=-10_000, le=10_000)]


class Interpolation(Settings):
    """How the rate for a date between two quoted tenors is found. A bare word stands for `method`.

    A file of meetings is found like a data file. It has a column of dates; of several, that headed `end`,
    `last` or `decision` is read. It may have a `kind` or `type` column of `scheduled` (or `regular`),
    `cancelled`, or `unscheduled` (or `emergency`).
    """

    method: Literal["linear", "log_linear", "cubic_spline", "quadratic_fit", "meetings"] | None = None
    """By default `meetings`, for overnight swaps whose bank's meetings are known; and otherwise `linear`.

    `log_linear` is in discount factors, and the spline is natural.
    """
    doubt_sd: float = Field(DOUBT_SD, ge=0, le=100)
    """The band is wider, on each side, by so many standard deviations of the forward."""
    extrapolate: bool = False
    """Whether to signal beyond the curve's ends, on its first or last rate.

    The run warns, and flags those trades `extrapolated`.
    """
    meetings: Annotated[tuple[Date, ...], Field(max_length=2000)] | Annotated[str, Field(min_length=1)] = ()
    """The last day of each policy meeting: `fomc` (from 1994), `ecb` (1999), `boe` (1997), dates or a file.

    By default it is the market's bank, under `method: meetings`. The three calendars run to 2027; past that
    the curve is smooth, and its doubt grows. One of them is refused for real data in another bank's currency.
    """
    decision_lag_days: int | None = Field(None, ge=0, le=60)
    """Calendar days until a decision takes effect, rolled forward to a business day.

    By default it is 0 in sterling, 6 in euros, and otherwise 1.
    """
    year_end_turn_bp: _TurnBp | dict[Annotated[int, Field(ge=1901, le=2099)], _TurnBp] = 0.0
    """The overnight premium from a year's last business day to the next: for all years, or by year.

    It is taken out of the quotes that span it, and put back after interpolating. If you choose it from later
    data, the backtest has hindsight.
    """

    _short_form = bare_word("method")

    @field_validator("meetings", mode="before")
    @classmethod
    def _path_as_text(cls, meetings: Any) -> Any:
        return os.fspath(meetings) if isinstance(meetings, os.PathLike) else meetings

    def for_index(self, index: RateIndex) -> Self:
        """With the defaults that depend on the market filled in."""
        meetings = self.meetings or BANK_OF.get(index.currency, ())
        method = self.method or ("meetings" if index.curve == "swap" and meetings else "linear")
        return self.model_copy(
            update={"method": method, "meetings": meetings if method == "meetings" else self.meetings}
        )

    def at_its_best(self, index: RateIndex) -> Self:
        """The market's default curve, with what this knows of meetings and turns."""
        return self.model_copy(update={"method": None, "extrapolate": False}).for_index(index)

    @property
    def bank(self) -> CentralBank | None:
        """The bundled calendar that `meetings` names, if it does."""
        return BANKS.get(self.meetings) if isinstance(self.meetings, str) else None

    @property
    def meetings_file(self) -> str | None:
        return self.meetings if isinstance(self.meetings, str) and not self.bank else None

    def lag_days(self, index: RateIndex) -> int:
        """From a decision until it takes effect: as the config says, or else as its central bank has it."""
        if self.decision_lag_days is not None:
            return self.decision_lag_days
        bank = self.bank or BANKS.get(BANK_OF.get(index.currency, ""))
        return bank.lag_days if bank else USUAL_LAG_DAYS

    def meetings_for(self, history: RateHistory) -> Meetings:
        """The dates themselves. Those of a file were read with the history."""
        if isinstance(self.meetings, tuple):
            return Meetings(self.meetings)
        meetings = self.bank.meetings if self.bank else history.meetings
        assert meetings is not None
        return meetings
