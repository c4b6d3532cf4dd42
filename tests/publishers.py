"""A loopback server that replies as each publisher is documented to, with made-up figures."""

import json
import os
import threading
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

PATHS = {
    "/api/rates/secured/sofr/search.csv": "sofr",
    "/api/rates/unsecured/effr/search.csv": "effr",
    "/resource-center/data-chart-center/interest-rates/pages/xml": "bills",
    "/services/api/fiscal_service/v1/accounting/od/auctions_query": "auctions",
    "/service/data/EST/B.EU000A2X2A25.WT": "estr",
    "/boeapps/database/_iadb-fromshowcolumns.asp": "sonia",
}
FEED = (
    '<?xml version="1.0" encoding="utf-8" standalone="yes" ?>\n<feed xmlns="http://www.w3.org/2005/Atom" '
    'xmlns:d="http://schemas.microsoft.com/ado/2007/08/dataservices" '
    'xmlns:m="http://schemas.microsoft.com/ado/2007/08/dataservices/metadata">'
    '<title type="text">DailyTreasuryBillRateData</title>{}</feed>'
)


class Request(NamedTuple):
    name: str
    query: dict
    target: str
    """As it was sent: a path, or a whole address if the server is being used as a proxy."""


class Answer(NamedTuple):
    body: bytes = b""
    status: int = 200
    headers: tuple = ()
    length: int | None = None
    """The length to declare, if not the true one."""


def weekdays(first, last):
    days = (first + timedelta(count) for count in range((last - first).days + 1))
    return [day for day in days if day.weekday() < 5]


class Publishers:
    """The figures that are served, which a test may change, and the requests that came.

    `overnight[name]` and `auctions` map a date to a rate as text. `bills` maps a date to
    `{weeks: (rate, maturity)}`. `tamper(request, answer)` may give another `Answer`, or an iterator of raw
    bytes to send in its place.
    """

    def __init__(self, first=date(2023, 12, 1), last=date(2024, 3, 8)):
        days = weekdays(first, last)
        levels = {"sofr": "5.31", "effr": "5.33", "estr": "3.907", "sonia": "5.1875"}
        self.overnight = {name: dict.fromkeys(days, rate) for name, rate in levels.items()}
        discounts = {4: "5.28", 13: "5.24", 26: "5.1", 52: "4.75"}
        self.bills = {
            day: {
                weeks: (rate, day + timedelta(weeks=weeks, days=3 - day.weekday()))
                for weeks, rate in discounts.items()
            }
            for day in days
        }
        self.auctions = {day: "5.240" for day in days if day.weekday() == 0}
        self.most_rows_a_page = 6
        self.requests = []
        self.tamper = lambda request, answer: answer
        self.address = None

    def answer(self, target):
        parts = urlsplit(target)
        request = Request(PATHS.get(parts.path), dict(parse_qsl(parts.query)), target)
        self.requests.append(request)
        answer = getattr(self, f"_{request.name}")(request) if request.name else Answer(status=404)
        return self.tamper(request, answer)

    def _rates(self, name, since, until=date.max):
        return [(day, rate) for day, rate in sorted(self.overnight[name].items()) if since <= day <= until]

    def _sofr(self, request):
        span = (date.fromisoformat(request.query[key]) for key in ("startDate", "endDate"))
        rows = [
            f"{day:%m/%d/%Y},{request.name.upper()},{rate},5.01,1800,"
            for day, rate in reversed(self._rates(request.name, *span))
        ]
        heading = "Effective Date,Rate Type,Rate (%),1st Percentile (%),Volume ($Billions),Footnote ID"
        return Answer("\n".join([heading, *rows]).encode())

    _effr = _sofr

    def _estr(self, request):
        rows = [
            f"EST.B.EU000A2X2A25.WT,B,EU000A2X2A25,WT,{day},{rate}\r\n"
            for day, rate in self._rates("estr", date.fromisoformat(request.query["startPeriod"]))
        ]
        heading = "KEY,FREQ,BENCHMARK_ITEM,DATA_TYPE_EST,TIME_PERIOD,OBS_VALUE\r\n"
        return Answer("".join([heading, *rows]).encode()) if rows else Answer()

    def _sonia(self, request):
        since = datetime.strptime(request.query["Datefrom"], "%d/%b/%Y").date()
        rows = [f"{day:%d %b %Y},{rate}\r\n" for day, rate in self._rates("sonia", since)]
        return Answer("".join([f"DATE,{request.query['SeriesCodes']}\r\n", *rows]).encode())

    def _bills(self, request):
        entries = [
            '<entry><content type="application/xml"><m:properties>'
            f"<d:INDEX_DATE>{day}T00:00:00</d:INDEX_DATE>"
            + "".join(
                f"<d:ROUND_B1_CLOSE_{weeks}WK_2>{rate}</d:ROUND_B1_CLOSE_{weeks}WK_2>"
                f"<d:ROUND_B1_YIELD_{weeks}WK_2>9.99</d:ROUND_B1_YIELD_{weeks}WK_2>"
                f"<d:MATURITY_DATE_{weeks}WK>{maturity}T00:00:00</d:MATURITY_DATE_{weeks}WK>"
                for weeks, (rate, maturity) in bills.items()
            )
            + "<d:BOND_MKT_UNAVAIL_REASON/></m:properties></content></entry>"
            for day, bills in sorted(self.bills.items())
            if day.year == int(request.query["field_tdr_date_value"])
        ]
        return Answer(FEED.format("".join(entries)).encode())

    def _auctions(self, request):
        since = request.query["filter"].partition("auction_date:gte:")[2]
        rows = [
            {
                "auction_date": str(day),
                "issue_date": str(day + timedelta(3)),
                "maturity_date": str(day + timedelta(94)),
                "high_discnt_rate": rate,
            }
            for day, rate in sorted(self.auctions.items())
            if str(day) >= since
        ]
        size = min(int(request.query.get("page[size]", 100)), self.most_rows_a_page)
        page = rows[(int(request.query["page[number]"]) - 1) * size :][:size]
        meta = {"count": len(page), "total-count": len(rows), "total-pages": -(-len(rows) // size)}
        return Answer(json.dumps({"data": page, "meta": meta}).encode())


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        answer = self.server.publishers.answer(self.path)
        with suppress(ConnectionError):
            if not isinstance(answer, Answer):
                for piece in answer:
                    self.wfile.write(piece)
                return
            self.send_response(answer.status)
            for name, value in (("Content-Length", answer.length or len(answer.body)), *answer.headers):
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(answer.body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(monkeypatch, publishers=None):
    """Starts the server, and points `fetch` at it with no proxy between. It gives the `Publishers`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.publishers = publishers = publishers or Publishers()
        publishers.address = f"http://127.0.0.1:{server.server_port}"
        for variable in [each for each in os.environ if each.lower().endswith("_proxy")]:
            monkeypatch.delenv(variable)
        monkeypatch.setenv("NO_PROXY", "*")
        monkeypatch.setenv("BACKTESTER_FETCH_MIRROR", publishers.address)
        threading.Thread(target=server.serve_forever, args=[0.002], daemon=True).start()
        try:
            yield publishers
        finally:
            server.shutdown()
