"""The euro short-term rate, from the European Central Bank's Data Portal."""

from datetime import date

from backtester.history.publishers.publication import Figures, Get, Publication, overnight_file
from backtester.history.publishers.replies import ISO_DATE, overnight_rates

_SERIES = "B.EU000A2X2A25.WT"
_ADDRESS = f"https://data-api.ecb.europa.eu/service/data/EST/{_SERIES}"


def _download(get: Get, since: date, today: date) -> tuple[Figures]:
    query = {"format": "csvdata", "detail": "dataonly", "startPeriod": str(since)}
    reply = get(_ADDRESS, query)
    if not reply.body:  # this is how the portal says that it has no rows
        return ({},)
    rates = overnight_rates(
        reply,
        date_heading="TIME_PERIOD",
        date_format=ISO_DATE,
        rate_heading="OBS_VALUE",
        series={"KEY": f"EST.{_SERIES}"},
    )
    return (rates,)


ESTR = Publication(
    name="estr",
    title="euro short-term rate",
    data_key="overnight",
    files=overnight_file("estr"),
    first_day=date(2019, 10, 1),
    publisher="European Central Bank",
    terms="Free to reuse if you name the ECB as the source. Its terms are at ecb.europa.eu.",
    download=_download,
)
