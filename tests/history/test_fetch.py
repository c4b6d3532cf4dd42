"""`fetch`, against a loopback server. No test here may run without the `server` fixture's mirror."""

import gzip
from datetime import date
from pathlib import Path

import pytest

import backtester
from backtester.store import receipts
from tests.fetching import MONDAY, NAMES, NEXT_MONDAY, ZIPPED, edited, files, get, lines, only
from tests.helpers import closes, flat
from tests.publishers import FEED, Answer

pytestmark = pytest.mark.usefixtures("server")


def test_each_name_is_saved_in_its_plain_layout_with_its_credit(cli, server):
    server.auctions[NEXT_MONDAY] = "null"
    server.bills[date(2024, 3, 8)][17] = ("5.20", date(2024, 7, 9))
    status, out, _ = cli("fetch", *NAMES)
    assert status == 0
    for name, rate in {"sofr": "5.31", "effr": "5.33", "estr": "3.907", "sonia": "5.1875"}.items():
        saved = lines(f"{name}.csv")
        assert saved[:3] == ["date,ON", f"2023-12-01,{rate}", f"2023-12-04,{rate}"]
        assert len(saved) == 1 + 71  # fourteen weeks, and the Friday before them
    assert lines("bills.csv")[:2] == ["date,maturity,discount", "2023-12-01,2023-12-28,5.28"]
    by_tenor = lines("bills_by_tenor.csv")
    assert by_tenor[:2] == ["date,4W,13W,17W,26W,52W", "2023-12-01,5.28,5.24,,5.1,4.75"]
    assert by_tenor[-1] == "2024-03-08,5.28,5.24,5.2,5.1,4.75"
    heading, *auctions = lines("auctions.csv")
    assert heading == "auction_date,issue_date,maturity_date,high_discnt_rate"
    assert (len(auctions), auctions[-1]) == (14, "2024-03-04,2024-03-07,2024-06-06,5.24")
    assert [each.query["page[number]"] for each in server.requests if each.name == "auctions"] == list("123")
    for credit in ("Bank of New York", "public domain", "Fiscal Service", "ECB", "Open Government Licence"):
        assert credit in out
    assert f"from the mirror {server.address}" in out


@pytest.mark.parametrize(
    ("name", "market", "contract", "rate"),
    [
        ("sofr", "sofr_3m", "SR3M2024", 5.31),
        ("effr", "fed_funds", "ZQM2024", 5.33),
        ("estr", "estr_3m", "ER3M2024", 3.907),
        ("sonia", "sonia_3m", "SO3M2024", 5.1875),
    ],
)
def test_an_overnight_rate_loads_with_no_option_and_no_warning(name, market, contract, rate):
    get(name)
    curve = flat("2024-03-04", "2024-03-08", rate)
    futures = closes(contract, dict.fromkeys(curve["date"], 100 - rate))
    data = {"overnight": f"data/{name}.csv", "curve": curve, "futures": futures}
    loaded = backtester.load({"market": market, "data": data})
    assert (loaded.overnight["ON"].tolist(), loaded.warnings) == ([rate] * 71, [])


@pytest.mark.slow
def test_bills_and_auctions_load_with_no_option():
    for name in ("bills", "auctions", "effr"):
        get(name)
    futures = closes("TBF3M2024", dict.fromkeys(flat("2024-03-04", "2024-03-08")["date"], 95.05))
    data = {"auctions": "data/auctions.csv", "overnight": "data/effr.csv", "futures": futures}
    config = {"market": "tbf3", "data": data | {"bills": "data/bills_by_tenor.csv"}}
    by_tenor = backtester.load(config | {"costs": {"spread_bp": 1}})
    assert (by_tenor.curve["13W"].tolist(), by_tenor.warnings) == ([5.24] * 71, [])
    assert by_tenor.tables["auctions"]["rate"].tolist() == [5.24] * 14
    by_maturity = backtester.load({"market": "tbf3", "data": data | {"bills": "data/bills.csv"}})
    assert by_maturity.curve["bid"].tolist() == [5.28, 5.24, 5.1, 4.75] * 71
    assert by_maturity.warnings == []


def test_an_update_adds_new_days_and_reports_revisions_and_withdrawals(cli, server):
    assert "begins on 2023-12-01, though the series goes back to 2018" in cli("fetch", "sofr").err
    rates = server.overnight["sofr"]
    rates |= {MONDAY: "5.32", date(2024, 3, 6): "5.310", NEXT_MONDAY: "5.3"}
    del rates[date(2024, 3, 5)]
    status, out, err = cli("fetch", "sofr")
    assert (status, err) == (0, "")
    assert [each.query["startDate"] for each in server.requests] == ["2018-04-02", "2024-01-23"]
    assert out.splitlines()[1:-1] == [
        f"  {Path('data/sofr.csv')}: 1 new day; it has 2023-12-01 to 2024-03-11",
        "    revised: 2024-03-04 ON was 5.31, and is now 5.32",
        "    withdrawn by the publisher, and kept in the file: 2024-03-05 ON 5.31",
    ]
    saved = lines("sofr.csv")
    assert (len(saved), saved[-1]) == (73, "2024-03-11,5.3")
    assert saved[-6:-4] == ["2024-03-04,5.32", "2024-03-05,5.31"]


def test_the_new_york_feds_file_may_have_a_shorter_heading_and_a_blank_row(server):
    server.tamper = lambda _, answer: Answer(answer.body.removeprefix(b"Effective ") + b"\n,,,,,")
    get("effr")
    assert lines("effr.csv")[-1] == "2024-03-08,5.33"


@pytest.mark.slow
def test_an_update_of_bills_asks_for_one_year_and_revises_both_files(server):
    get("bills")
    assert len(server.requests) == 23  # 2002 to 2024
    server.bills[MONDAY][13] = ("5.25", date(2024, 6, 6))
    updates = get("bills").updates
    assert [each.query["field_tdr_date_value"] for each in server.requests[23:]] == ["2024"]
    assert [each.revisions for each in updates] == [
        [((MONDAY, "2024-06-06"), "5.24", "5.25")],
        [((MONDAY, "13W"), "5.24", "5.25")],
    ]
    whole = files()
    Path("data/bills_by_tenor.csv").unlink()
    get("bills")
    assert files() == whole


def test_two_tenors_of_one_bill_give_one_row_and_a_shut_market_gives_none(server):
    bill = date(2024, 4, 4)
    server.bills = {MONDAY: {6: ("5.3", bill), 4: ("5.28", bill)}, NEXT_MONDAY: {4: ("0", bill)}}
    stamp = b"2024-03-11T00:00:00</d:INDEX_DATE>"
    server.tamper = lambda request, answer: Answer(
        answer.body.replace(b"<d:BOND_MKT_UNAVAIL_REASON/>", b"").replace(
            stamp, stamp + b"<d:BOND_MKT_UNAVAIL_REASON>Closed</d:BOND_MKT_UNAVAIL_REASON>"
        )
    )
    get("bills")
    assert lines("bills.csv")[1:] == ["2024-03-04,2024-04-04,5.28"]
    assert lines("bills_by_tenor.csv") == ["date,4W,6W", "2024-03-04,5.28,5.3"]


@pytest.mark.parametrize("name", NAMES)
def test_no_rows_is_an_error_only_on_a_first_fetch(server, name):
    get(name)
    before = files()
    for figures in (*server.overnight.values(), server.bills, server.auctions):
        figures.clear()
    fetched = get(name)
    assert (fetched.failure, fetched.updates[0].withdrawn, files()) == (None, {}, before)
    assert "no rows from 2024-01-" in next(fetched.updates[0].warnings(None))
    Path("data").rename("earlier")
    assert "has no rows" in get(name).failure
    assert not Path("data").exists()


def on_page_2(change):
    return lambda request, answer: change(answer) if request.query["page[number]"] == "2" else answer


def first_lines(count):
    return lambda request, answer: Answer(b"".join(answer.body.splitlines(keepends=True)[:count]))


def without_last(count):
    return lambda request, answer: Answer(answer.body[:-count])


HTML = Answer(b"\n<!DOCTYPE html><html><head><title>Error page</title></head></html>")
ENTITY = b'<!DOCTYPE feed [<!ENTITY rate "5.24">]><feed>&rate;</feed>'
BAD_REPLIES = [
    *((name, only(Answer()), "the reply is empty") for name in ("sofr", "bills", "auctions", "sonia")),
    *((name, only(HTML), "HTML page and not data, titled 'Error page'") for name in ("sonia", "bills")),
    ("sofr", lambda _, answer: answer._replace(length=10**5), "cut short or broken"),
    ("sofr", lambda _, answer: Answer(gzip.compress(answer.body)[:-9], headers=ZIPPED), "cut short"),
    ("sofr", without_last(14), "'01/23/2024,SOFR,5' has 3 cells"),
    ("sonia", without_last(3), "last row '11 Mar 2024,5.187' has no end"),
    ("sofr", first_lines(2), "seems cut short: it runs from 2024-03-11 to 2024-03-11"),
    ("estr", first_lines(4), "seems cut short: it runs from 2024-01-23 to 2024-01-25"),
    ("bills", without_last(30), "cut short or is not XML"),
    ("auctions", without_last(30), "not a page of auctions (Invalid JSON: EOF"),
    ("sofr", edited(b"SOFR", b"SOFRAI"), "its Rate Type is 'SOFRAI', not SOFR"),
    ("estr", edited(b"A25.WT", b"A25.TT"), "another series: its KEY"),
    ("sonia", edited(b"IUDSOIA", b"IUDBEDR"), "it has no column IUDSOIA"),
    ("bills", edited(b"INDEX_DATE", b"NEW_DATE"), "another series"),
    ("bills", edited(b"_CLOSE_", b"_OPEN_"), "no entry has a discount rate"),
    ("bills", edited(b">2024-03-04T", b">2023-03-04T"), "the reply for 2024 has a row for 2023-03-04"),
    ("bills", edited(b">2024-06-06T", b">2023-06-06T"), "cannot mature on 2023-06-06"),
    ("bills", only(Answer(b"<error>busy</error>")), "not an Atom feed"),
    ("bills", only(Answer(ENTITY)), "XML entities, which are refused"),
    ("auctions", edited(b"2024-06-06", b"2024-09-05"), "not the next 13 weeks"),
    ("auctions", only(Answer(b'{"error": "Invalid"}')), "not a page of auctions (data Field required)"),
    ("auctions", on_page_2(lambda _: Answer(status=400)), "=2: the server answered 400"),
    (
        "auctions",
        edited(b'"total-pages": 2', b'"total-pages": 1'),
        "6 auctions on 1 page, but the publisher counts 8",
    ),
    ("sofr", edited(b"5.31", b"531"), "'531', is not plausible"),
    ("sofr", edited(b"5.31", b"0.0531"), "seems to be another series"),
    ("sofr", edited(b"5.31", b"five"), "'five', is not a number"),
    ("sofr", edited(b"03/11/2024", b"03/11/2025"), "2025-03-11, which is in the future"),
    ("sofr", edited(b"03/11/2024", b"2024-03-11"), "'2024-03-11' is not a date like 01/31/2020"),
    ("sofr", edited(b"03/11/2024,SOFR,5.31", b"03/08/2024,SOFR,5.4"), "has both 5.4 and 5.31"),
    *((name, only(Answer(b"No results found.", 404)), "404 Not Found") for name in ("sofr", "estr")),
    ("sofr", edited(b"02/01/2024", b"02/01/0024"), "0024-02-01, though it was asked from 2024-01-23 on"),
    ("sonia", edited(b"01 Feb 2024", b"01 Feb 2014"), "2014-02-01, though it was asked from"),
    ("estr", edited(b"2024-02-01", b"2024-01-22"), "2024-01-22, though it was asked from"),
    ("auctions", edited(b"2024-03-04", b"0024-03-04"), "the bill auctioned on 0024-03-04"),
    ("sofr", only(Answer(status=302, headers=(("Location", "/again"),))), "redirects more than 5 times"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "tamper", "cause"), BAD_REPLIES, ids=[each[2] for each in BAD_REPLIES])
def test_a_bad_reply_is_named_and_changes_nothing(server, name, tamper, cause):
    assert get(name).failure is None
    before = files()
    for figures in (*server.overnight.values(), server.auctions):
        figures[NEXT_MONDAY] = figures[MONDAY]
    server.tamper = tamper
    failure = get(name).failure
    assert cause in failure
    assert failure.endswith("Nothing was written")
    assert files() == before


@pytest.mark.parametrize(
    ("year", "answer", "cause"),
    [("2024", Answer(status=503), "503"), ("2023", Answer(FEED.format("").encode()), "no rows for 2023")],
)
def test_a_failed_or_missing_later_year_writes_nothing(server, year, answer, cause):
    server.bills[date(2022, 6, 1)] = {4: ("0.8", date(2022, 6, 28))}
    server.tamper = lambda request, true: answer if request.query["field_tdr_date_value"] == year else true
    assert cause in get("bills").failure
    assert not Path("data").exists()


def test_a_first_reply_with_a_row_from_before_the_series_is_refused(server):
    server.tamper = edited(b"02/01/2024", b"02/01/0024")
    assert "0024-02-01, though it was asked from 2018-04-02 on" in get("sofr").failure
    assert not Path("data").exists()


def test_a_thirteen_week_bill_of_eighty_days_is_saved_with_the_rest(server):
    server.tamper = edited(b"2024-06-06", b"2024-05-26")
    assert get("auctions").failure is None
    _, *auctions = lines("auctions.csv")
    assert (len(auctions), auctions[-1]) == (14, "2024-03-04,2024-03-07,2024-05-26,5.24")


@pytest.mark.parametrize("hosts", ["127.0.0.1,fd00::/8", "127.0.0.1,[::1]"])
def test_a_no_proxy_that_cannot_be_read_is_named(server, monkeypatch, hosts):
    monkeypatch.setenv("NO_PROXY", hosts)
    assert "In NO_PROXY, an IPv6 address must be bare" in get("sofr").failure
    monkeypatch.setenv("NO_PROXY", "127.0.0.1,::1")
    assert get("sofr").failure is None


def test_one_failure_does_not_stop_the_others(cli, server):
    server.tamper = lambda request, answer: HTML if request.name == "sonia" else answer
    status, _, err = cli("fetch", "sonia", "estr", "--out", "rates")
    assert (status, [path.name for path in Path("rates").glob("*.csv")]) == (2, ["estr.csv"])
    assert err.startswith(f"error: sonia: {server.address}/boeapps/")


@pytest.mark.parametrize(
    ("name", "file"), [("sofr", "sofr.csv"), ("bills", "bills_by_tenor.csv"), ("sofr", ".sofr.csv.fetched")]
)
def test_a_users_own_file_is_left_alone(server, name, file):
    Path("data").mkdir()
    Path("data", file).write_bytes(b"date,ON\n2024-03-04,5.31\n")
    assert f"{file} is not a" in get(name).failure
    assert (files(), server.requests) == ({file: b"date,ON\n2024-03-04,5.31\n"}, [])


def test_an_edit_is_kept_but_line_endings_are_no_edit(server):
    get("sofr")
    path = Path("data/sofr.csv")
    earlier = path.read_bytes()
    path.write_bytes(earlier.replace(b"\n", b"\r\n"))
    server.overnight["sofr"][NEXT_MONDAY] = "5.3"
    assert get("sofr").updates[0].new_days == [NEXT_MONDAY]
    path.write_bytes(earlier)
    assert "has changed since, so it is left alone" in get("sofr").failure
    assert path.read_bytes() == earlier


def test_a_file_that_appears_during_the_download_is_left_alone(server):
    Path("data").mkdir()
    server.tamper = lambda _, answer: Path("data/sofr.csv").write_text("mine") and answer
    assert "left alone" in get("sofr").failure
    assert files() == {"sofr.csv": b"mine"}


@pytest.mark.parametrize("writes_done", [0, 1, 2, 3, 4, 5])
def test_an_interruption_between_any_two_writes_is_made_good(server, monkeypatch, writes_done):
    get("bills")
    server.bills[NEXT_MONDAY] = {4: ("5.3", date(2024, 4, 9))}
    replace_file, allowed = receipts.replace_file, iter(range(writes_done))

    def interrupted(path, content):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        replace_file(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(receipts, "replace_file", interrupted)
        with pytest.raises(KeyboardInterrupt):
            get("bills")
    assert get("bills").failure is None
    assert lines("bills.csv")[-1] == "2024-03-11,2024-04-09,5.3"
    assert lines("bills_by_tenor.csv")[-1] == "2024-03-11,5.3,,,"


def test_a_list_or_a_mistake_makes_no_request(cli, server, monkeypatch):
    listed = cli("fetch", "--list")
    assert [line.split()[0] for line in listed.out.splitlines()[1:7]] == NAMES
    assert "Did you mean sofr" in cli("fetch", "effr", "sofer").err
    assert (listed.status, cli("fetch").status, cli("fetch", "sofr", "--list").status) == (0, 2, 2)
    monkeypatch.setenv("BACKTESTER_FETCH_MIRROR", f"{server.address}/rates")
    assert "BACKTESTER_FETCH_MIRROR must be a scheme and a host" in cli("fetch", "sofr").err
    assert server.requests == []
