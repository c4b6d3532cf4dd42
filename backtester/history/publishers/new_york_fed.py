"""SOFR and the effective federal funds rate, from the New York Fed's Markets Data API."""

from datetime import date
from functools import partial

from backtester.history.publishers.publication import Figures, Get, Publication, overnight_file
from backtester.history.publishers.replies import overnight_rates

_ADDRESS = "https://markets.newyorkfed.org/api/rates/{kind}/{name}/search.csv"


def _download(kind: str, name: str, get: Get, since: date, today: date) -> tuple[Figures]:
    reply = get(_ADDRESS.format(kind=kind, name=name), {"startDate": str(since), "endDate": str(today)})
    rates = overnight_rates(
        reply,
        date_heading="Effective Date" if b"Effective Date" in reply.body else "Date",
        date_format="%m/%d/%Y",
        rate_heading="Rate (%)",
        series={"Rate Type": name.upper()},
    )
    return (rates,)


def _publication(kind: str, name: str, title: str, first_day: date) -> Publication:
    return Publication(
        name=name,
        title=title,
        data_key="overnight",
        files=overnight_file(name),
        first_day=first_day,
        publisher="Federal Reserve Bank of New York",
        terms="Free, under the Terms of Use at newyorkfed.org, which ask for the Bank's notice on any copy "
        "that you pass on. The Bank neither endorses this program nor answers for your use of the rate.",
        download=partial(_download, kind, name),
    )


SOFR = _publication("secured", "sofr", "Secured Overnight Financing Rate", date(2018, 4, 2))
EFFR = _publication("unsecured", "effr", "effective federal funds rate", date(2000, 7, 3))
