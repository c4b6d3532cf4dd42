"""SONIA, from the Bank of England's statistical database."""

from datetime import date

from backtester.conventions.english_dates import english_dates
from backtester.history.publishers.publication import Figures, Get, Publication, overnight_file
from backtester.history.publishers.replies import overnight_rates

_SERIES = "IUDSOIA"
_ADDRESS = "https://www.bankofengland.co.uk/boeapps/database/_iadb-fromshowcolumns.asp"


def _download(get: Get, since: date, today: date) -> tuple[Figures]:
    with english_dates():
        first_day = f"{since:%d/%b/%Y}"
    query = {
        "csv.x": "yes",
        "Datefrom": first_day,
        "Dateto": "now",
        "SeriesCodes": _SERIES,
        "CSVF": "TN",
        "UsingCodes": "Y",
        "VPD": "Y",
        "VFD": "N",
    }
    rates = overnight_rates(
        get(_ADDRESS, query), date_heading="DATE", date_format="%d %b %Y", rate_heading=_SERIES, series={}
    )
    return (rates,)


SONIA = Publication(
    name="sonia",
    title="Sterling Overnight Index Average",
    data_key="overnight",
    files=overnight_file("sonia"),
    first_day=date(1997, 1, 1),
    publisher="Bank of England",
    terms="Free under the Open Government Licence if you credit the Bank, which holds the copyright. Its "
    "terms are at bankofengland.co.uk/legal.",
    download=_download,
)
