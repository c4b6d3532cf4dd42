"""The config's choice of how to read a curve between its tenors."""

import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from backtester.conventions.indices import RateIndex
from backtester.conventions.meetings import DECISION_LAG_DAYS, FOMC, USUAL_LAG_DAYS, Meetings
from backtester.conventions.settings import Date, Settings, bare_word
from backtester.marketdata.tables import RateHistory

_TurnBp = Annotated[float, Field(ge=-10_000, le=10_000)]


class Interpolation(Settings):
    """How a rate is found between the quoted tenors."""

    method: Literal["linear", "log_linear", "cubic_spline", "quadratic_fit", "meetings"] = "linear"
    """With meetings, overnight forwards are flat between policy meetings."""
    extrapolate: bool = False
    """Whether to signal beyond the curve's ends, on its first or last rate."""
    meetings: Annotated[tuple[Date, ...], Field(max_length=2000)] | Annotated[str, Field(min_length=1)] = ()
    """The last day of each policy meeting: fomc, a list of dates, or a file of them."""
    decision_lag_days: int | None = Field(None, ge=0, le=60)
    """Calendar days until a decision takes effect, rolled to a business day. By default, the bank's own."""
    year_end_turn_bp: _TurnBp | dict[Annotated[int, Field(ge=1901, le=2099)], _TurnBp] = 0.0
    """The overnight premium from a year's last business day to the next: for all years, or by year."""

    _short_form = bare_word("method")

    @field_validator("meetings", mode="before")
    @classmethod
    def _path_as_text(cls, meetings: Any) -> Any:
        return os.fspath(meetings) if isinstance(meetings, os.PathLike) else meetings

    @model_validator(mode="after")
    def _has_the_meetings_that_it_needs(self) -> Self:
        if self.method == "meetings" and not self.meetings:
            raise ValueError(
                "`method: meetings` and `meetings` go together: give fomc, a list of dates or a file"
            )
        return self

    @property
    def meetings_file(self) -> str | None:
        return self.meetings if isinstance(self.meetings, str) and self.meetings != "fomc" else None

    def lag_days(self, index: RateIndex) -> int:
        """From a decision until it takes effect: as the config says, or else as its central bank has it."""
        if self.decision_lag_days is not None:
            return self.decision_lag_days
        return DECISION_LAG_DAYS.get("USD" if self.meetings == "fomc" else index.currency, USUAL_LAG_DAYS)

    def meetings_for(self, history: RateHistory) -> Meetings:
        """The dates themselves. Those of a file were read with the history."""
        if isinstance(self.meetings, tuple):
            return Meetings(self.meetings)
        meetings = history.meetings if self.meetings_file else FOMC
        assert meetings is not None
        return meetings
