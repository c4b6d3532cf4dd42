"""Writes known prices and rates in a random layout. It shares nothing with the readers."""

import csv
import io
import json
import struct
from datetime import date, timedelta

import openpyxl

TENORS = {"1W": (1, "week"), "1M": (1, "month"), "3M": (3, "month"), "6M": (6, "month"), "12M": (12, "month")}
CONTRACTS = {"EDM2007": 6, "EDU2007": 9, "EDZ2007": 12, "EDH2008": 15}
"""With their months since 2006. All through the days written, they are the first four in rank."""
DAYS = [day for day in (date(2007, 4, 10) + timedelta(n) for n in range(25)) if day.weekday() < 5]
DATE_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%b %d, %Y", "%Y%m%d", "%d %B %Y"]
DATE_FORMS += ["%Y/%m/%d", "%Y-%m-%dT00:00:00Z", "%a %d %b %Y", "%m/%d/%Y 00:00"]
TITLES = ["Rates desk export", "Source: a vendor, London", "As of May 2007", "Downloaded 2007-06-01", ""]
SPARE_RATES = [
    "9M fwd",
    "2M change",
    "9M skew",
    "VIX",
    "Policy",
    "3x6",
    "2M (T-1)",
    "XX4D",
    "9M zero",
    "Spread",
]
SPARE_PRICES = ["Prev Close", "Settle (T-1)", "VWAP", "High limit", "Model", "Adj Close", "52W High", "Theo"]


class Written:
    """One file, with the truth about it: its figures by day and series, and what each name in it means."""

    def __init__(self, rng, is_futures):
        self.rng, self.is_futures, self.names = rng, is_futures, {}
        self.date_form = rng.choice(DATE_FORMS)
        self.units = "percent" if is_futures else rng.choice(["percent"] * 4 + ["decimal", "bp"])
        self.as_rates = is_futures and rng.random() < 0.1
        self.series = list(CONTRACTS if is_futures else TENORS)[: rng.randint(2, 5)]
        first = rng.randrange(5)
        self.days = DAYS[first : first + rng.choice([2, 3, 12])]
        self.truth = {
            (day, name): round((94.5 if is_futures else 5) + 0.005 * rng.randrange(100), 3)
            for day in self.days
            for name in self.series
        }
        self.is_single = self.units == "percent" and not self.as_rates and rng.random() < 0.1
        spell = rng.choice(CONTRACT_SPELLINGS if is_futures else TENOR_SPELLINGS)
        self.spelled = {name: spell(name, rank) for rank, name in enumerate(self.series, 1)}
        self.names |= {text: name for name, text in self.spelled.items()}
        if rng.random() < 0.5:
            self.days = self.days[::-1]
        rows = rng.choice([self._wide, self._wide, self._long, self._long, self._blocks, self._turned])()
        self.suffix, self.content = rng.choice([self._text] * 4 + [self._workbook, self._json])(rows)

    def _figure(self, day, name):
        value = self.truth[day, name]
        value = round(100 - value, 3) if self.as_rates else value
        value = round(value * {"percent": 1, "decimal": 0.01, "bp": 100}[self.units], 8)
        return struct.unpack("f", struct.pack("f", value))[0] if self.is_single else value

    def _with_spare_columns(self, rows, shuffle=True):
        """Unrelated columns, some with figures that could pass for the real ones."""
        rng, columns = self.rng, [list(each) for each in zip(*rows, strict=True)]
        for heading in rng.sample(SPARE_PRICES if self.is_futures else SPARE_RATES, rng.randint(0, 2)):
            like = self._figure(self.days[0], self.series[0])
            columns.append([heading, *(round(like * (1 + rng.random() / 500), 6) for _ in rows[1:])])
            self.names[heading] = "unused"
        for heading in rng.sample(["Comment", "Row", "Open Interest", "Updated"], rng.randint(0, 2)):
            cell = {"Comment": lambda n: "ok", "Updated": lambda n: date(2007, 6, 1)}.get(
                heading, lambda n: n
            )
            columns.append(
                [heading, *(cell(n * (1000 if heading != "Row" else 1)) for n in range(1, len(rows)))]
            )
            self.names[heading] = "unused"
        if shuffle and rng.random() < 0.4:
            rng.shuffle(columns)
        return [list(each) for each in zip(*columns, strict=True)]

    def _date_heading(self):
        return self.rng.choice(["Date", "date", "Trade Date", "as_of_date", "Datum", "Observed", "Time"])

    def _wide(self):
        body = [[day, *(self._figure(day, name) for name in self.series)] for day in self.days]
        return self._with_spare_columns([[self._date_heading(), *self.spelled.values()], *body])

    def _long(self):
        keys = ["contract", "Symbol", "Ticker", "Code"] if self.is_futures else ["Tenor", "term", "Maturity"]
        values = ["close", "Settle", "PX_LAST", "settlement_price"] if self.is_futures else ["Rate", "value"]
        body = [
            [day, text, self._figure(day, name)] for day in self.days for name, text in self.spelled.items()
        ]
        headings = [self._date_heading(), self.rng.choice(keys), self.rng.choice(values)]
        self.names |= {headings[1]: "contract" if self.is_futures else "tenor", headings[2]: "close"}
        return self._with_spare_columns([headings, *body])

    def _blocks(self):
        """Side by side, each with its own dates, in its own order."""
        rows = [[] for _ in range(len(self.days) + 1)]
        for name, text in self.spelled.items():
            days = self.days[:: self.rng.choice([1, -1])]
            for row, cells in zip(
                rows, [["Date", text], *([d, self._figure(d, name)] for d in days)], strict=True
            ):
                row += cells
        return rows

    def _turned(self):
        body = [
            [text, *(self._figure(day, name) for day in self.days)] for name, text in self.spelled.items()
        ]
        return [["", *self.days], *body]

    def _cell(self, value, mark="."):
        if isinstance(value, date):
            return value.strftime(self.date_form)
        return (
            format(value, ".15f").rstrip("0").rstrip(".").replace(".", mark)
            if isinstance(value, float)
            else value
        )

    def _titled(self, rows):
        titles = [[each] for each in self.rng.sample(TITLES, self.rng.choice([0, 0, 1, 2]))]
        if self.rng.random() < 0.3:
            rows.insert(self.rng.randint(1, len(rows)), [])
        return titles + rows

    def _text(self, rows):
        separator, out = self.rng.choice(",,;\t|"), io.StringIO()
        mark, case = (
            self.rng.choice(".," if separator in ";\t" else "."),
            self.rng.choice([str, str, str.upper]),
        )
        cells = [[case(str(self._cell(each, mark))) for each in row] for row in self._titled(rows)]
        csv.writer(out, delimiter=separator, lineterminator=self.rng.choice(["\n", "\r\n"])).writerows(cells)
        return ".csv", out.getvalue().encode(self.rng.choice(["utf-8", "utf-8-sig", "utf-16"]))

    def _workbook(self, rows):
        book, out = openpyxl.Workbook(), io.BytesIO()
        for row in self._titled(rows):
            book.active.append(row)
        book.save(out)
        return ".xlsx", out.getvalue()

    def _json(self, rows):
        cells = [[self._cell(each) if isinstance(each, date) else each for each in row] for row in rows]
        if len(set(cells[0])) < len(cells[0]):
            return self._text(rows)
        records = [dict(zip(cells[0], row, strict=True)) for row in cells[1:]]
        return ".json", json.dumps(self.rng.choice([records, {"count": 2, "data": records}])).encode()


def _month(name):
    return date(2006 + (CONTRACTS[name] - 1) // 12 + 1, (CONTRACTS[name] - 1) % 12 + 1, 1)


CONTRACT_SPELLINGS = [
    lambda name, rank: name,
    lambda name, rank: f"GE{name[2]}{name[-1]}",
    lambda name, rank: f"ED{name[2]}{name[-1]} Comdty",
    lambda name, rank: f"{name[:3]}{name[-2:]}.CME",
    lambda name, rank: _month(name).strftime("%b %y"),
    lambda name, rank: _month(name).strftime("%Y-%m"),
    lambda name, rank: f"ED{rank}",
    lambda name, rank: f"M{rank}",
    lambda name, rank: f"GE.c.{rank - 1}",
    lambda name, rank: f"Future {rank}",
]
TENOR_SPELLINGS = [
    lambda name, rank: name,
    lambda name, rank: "{} {}".format(*TENORS[name]),
    lambda name, rank: f"USD LIBOR {name}",
    lambda name, rank: f"libor_{name.lower()}",
    lambda name, rank: f"US{name[:-1]:0>4}{name[-1]} Index",
    lambda name, rank: f"Acme {name} fixing",
    lambda name, rank: f"{name} interest" if rank % 2 else f"{name} exchange fixing",
    lambda name, rank: f"{name} panel" if rank == 2 else name,
    lambda name, rank: str({"1W": 7, "1M": 30, "3M": 91, "6M": 182, "12M": 365}[name]),
]
