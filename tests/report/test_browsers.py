"""Every kind of page in real browsers: by keyboard, at 390 pixels, in the dark and in print."""

import csv
import io
import re
import shutil
import socket
from pathlib import Path

import pytest

import backtester
from backtester import Future, Package, Strategy
from tests.helpers import simulated
from tests.report.test_pages import CHROMIUM

pytestmark = [pytest.mark.slow, pytest.mark.every_case]
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PAGES = [
    "desk/report.html",
    "both.html",
    "window.html",
    "sweep/report.html",
    "study/report.html",
    "today.html",
]
OPEN_ALL = "document.querySelectorAll('details').forEach((part) => (part.open = true))"
SETTLED = "new Promise((drawn) => setTimeout(() => requestAnimationFrame(() => setTimeout(drawn)), 50))"
CUT_OFF = """[...document.querySelectorAll('html, .scroll, th, td')]
    .filter((box) => box.clientWidth && (box.scrollWidth > box.clientWidth + 1 ||
        (box.matches('.scroll') && box.scrollHeight > box.clientHeight + 1)))
    .map((box) => box.innerText.slice(0, 80))"""
CROWDED_LABELS = """[...document.querySelectorAll('.plot')].flatMap((plot) => {
    const boxes = [...plot.querySelectorAll('text')].map((each) => [each, each.getBoundingClientRect()])
        .filter(([, box]) => box.width);
    const meet = (a, b) =>
        a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 3 && b.top < a.bottom - 3;
    return boxes.filter(([, box], i) => box.height < 11 || box.left < 0 || box.right > innerWidth ||
        boxes.slice(0, i).some(([, other]) => meet(box, other))).map(([each]) => each.textContent);
})"""
COLOURS = """(() => {
    const behind = (box) => getComputedStyle(box).backgroundColor.endsWith(', 0)') ? behind(box.parentElement)
        : getComputedStyle(box).backgroundColor;
    const ink = (box) => getComputedStyle(box)[box.matches('text') ? 'fill' : 'color'];
    const texts = [...document.querySelectorAll('main *')].filter((each) => each.checkVisibility() &&
        !each.disabled && [...each.childNodes].some((node) => node.nodeType === 3 && node.data.trim()));
    return [...new Set(texts.map((each) => ink(each) + behind(each)))];
})()"""


class Greedy(Strategy):
    def on_quote(self, market, book):
        if market.date.month == 1 and market.date.day < 5 and market.date.year == 2019:
            yield Package(Future("SR3Z2019", 10**5))


def desk(fee):
    model = {"start": "2019-01-02", "days": 220, "noise_bp": 0.3, "random_gaps": 12, "random_gap_bp": 9}
    return {
        "markets": {
            "sr3": {"market": "sofr_3m", "data": {"simulate": model}},
            "sr1": {"market": "sofr_1m", "data": {"simulate": {"rates_from": "sr3"}}},
            "ed": {
                "market": "eurodollar",
                "data": {"simulate": {"rates_from": "sr3", "typos": 4, "random_gaps": 9}},
            },
        },
        "account": "shared",
        "quotes": "all",
        "costs": {"futures_spread_ticks": 1, "futures_fee": fee},
        "risk": {"capital": 250_000, "margin_per_contract": 500},
        "strategies": [
            {"use": "term_carry", "params": {"unwind_gap_bp": 0}},
            {"use": "futures_spread", "params": {"front": "sr3", "against": "sr1"}},
            {"use": "term_carry", "name": "deposits", "market": "ed"},
            {"use": Greedy, "name": "greedy"},
        ],
    }


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    runs = [folder / "desk", folder / "dearer"]
    backtester.run(desk(5), out=runs[0])
    backtester.run(desk(15), out=runs[1], report=False)
    backtester.write_report(runs, out=folder / "both.html")
    backtester.write_report(runs[0], out=folder / "window.html", start="2019-06-03", end="2019-06-03")
    small = simulated(days=200, random_gaps=12)
    grid = {"term_carry.min_profit": [None, *range(50, 450, 50)], "term_carry.max_days": [90, 180, 270]}
    backtester.sweep(small | {"sweep": {"grid": grid}}, out=folder / "sweep")
    backtester.study("convexity_sign", small, out=folder / "study")
    backtester.today(small, out=folder / "today.html")
    return folder


@pytest.fixture(scope="module")
def page():
    """Of Chromium, in the dark."""
    if not CHROMIUM:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser, errors = playwright.chromium.launch(executable_path=CHROMIUM), []
        page = browser.new_page(color_scheme="dark", offline=True)
        page.on("pageerror", errors.append)
        yield page
    assert errors == []


def show(page, path, width=1280, anchor=""):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto("about:blank")
    page.goto(path.as_uri() + anchor)
    if anchor == "#list":
        page.wait_for_selector("tr.trade")


def luminance(colour):
    """As the Web Content Accessibility Guidelines define it."""
    shares = [int(each) / 255 for each in re.findall(r"\d+", colour)[:3]]
    linear = [each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in shares]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


def least_contrast(evaluate):
    pairs = (sorted(map(luminance, re.findall(r"rgba?\(.*?\)", each))) for each in evaluate(COLOURS))
    return min((light + 0.05) / (dark + 0.05) for dark, light in pairs)


def rows_of(table):
    return [row.split("\t") for row in table.locator("tbody tr").all_inner_texts()]


def assert_readable_in_the_dark(evaluate):
    evaluate(OPEN_ALL)
    evaluate(SETTLED)
    assert (evaluate("innerWidth"), evaluate(CUT_OFF), evaluate(CROWDED_LABELS)) == (390, [], [])
    assert luminance(evaluate("getComputedStyle(document.body).backgroundColor")) < 0.02
    assert least_contrast(evaluate) >= 4.5
    words = evaluate("document.body.innerText")
    assert re.findall(r"`|\(s\)|\bnull\b|\bnan\b|\d{4}\.0$|<\w+>", words, re.MULTILINE) == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_readable_at_390_pixels_in_the_dark(page, site, name):
    show(page, site / name, 390)
    assert_readable_in_the_dark(page.evaluate)


@pytest.mark.skipif(FIREFOX is None, reason="needs Firefox on the PATH")
def test_so_is_each_in_firefox_where_the_keyboard_opens_a_trade(site, tmp_path):
    from marionette_driver.keys import Keys
    from marionette_driver.marionette import Marionette

    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    dark = {"layout.css.prefers-color-scheme.content-override": 0}
    firefox = Marionette(port=port, bin=FIREFOX, headless=True, prefs=dark, gecko_log=str(tmp_path / "log"))

    def evaluate(script):
        return firefox.execute_script(f"return {script}", sandbox=None)

    try:
        firefox.start_session()
        for name in reversed(PAGES):  # in a frame, since a window cannot be so narrow
            (frame := site / "frame.html").write_text(f"<iframe src='{name}' width=390 height=600></iframe>")
            firefox.navigate(frame.as_uri())
            firefox.switch_to_frame(0)
            assert_readable_in_the_dark(evaluate)
        firefox.timeout.implicit = 10
        firefox.find_element("css selector", "tr.trade button").send_keys(Keys.TAB + Keys.ENTER)
        assert evaluate("document.querySelector('.parts').dataset.name") == "trade 2"
    finally:
        firefox.cleanup()


@pytest.mark.parametrize("name", PAGES)
def test_a_page_prints_in_black_on_white_within_the_sheet(page, site, name):
    show(page, site / name, 718)  # A4, less its margins
    page.emulate_media(media="print", color_scheme="dark")
    try:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.evaluate(SETTLED)
        assert page.evaluate("document.documentElement.scrollWidth") <= 718
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
        assert (
            page.evaluate(CROWDED_LABELS.replace("< 11", "< 8")),
            least_contrast(page.evaluate) >= 4.5,
        ) == ([], True)
    finally:
        page.emulate_media(media="screen")


@pytest.mark.parametrize("width", [1280, 390])
def test_the_first_screen_has_a_row_for_each_strategy(page, site, width):
    show(page, site / "desk/report.html", width)
    figures = backtester.open_run(site / "desk").summary["strategies"]
    box, text = page.locator("#results").bounding_box(), page.locator("#results tbody tr").all_inner_texts()
    assert box["y"] + box["height"] < 800
    assert [row.split()[0] for row in text] == [*figures, "Portfolio"]
    own = figures["term_carry"]
    amounts = own["dealable_pnl"], own["trading_pnl"], *own["reality"]["interval"]
    assert re.findall(r"\$([\d,]+)", text[0]) == [f"{abs(each):,.0f}" for each in amounts]


def test_the_keyboard_reaches_a_conclusion_and_goes_through_the_trades(page, site):
    show(page, site / "desk/report.html")
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert 0 <= page.locator("#strategy-3 .verdict").bounding_box()["y"] < 200
    show(page, site / "desk/report.html", anchor="#list")
    page.locator("tr.trade button").first.focus()
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.textContent") == "2"
    for key, details in (("Enter", 1), ("Space", 0)):
        page.keyboard.press(key)
        assert page.locator(".detail").count() == details


def test_a_trades_cash_flows_are_its_journal_and_add_up(page, site):
    result = backtester.open_run(site / "desk")
    trades, journal = result.trades.set_index("trade"), result.journal.query("account == 'cash'")
    kinds = trades.groupby(["strategy", "status", "side"]).head(1)
    assert set(kinds["status"]) == {"open", "closed"}
    show(page, site / "desk/report.html", anchor="#list")
    for number, trade in kinds.iterrows():
        page.fill("#filter", f"{number} {trade['entry_date']:%Y-%m-%d}")
        page.locator("tr.trade").get_by_role("button", name=str(number), exact=True).click()
        *flows, total = rows_of(page.locator(".detail .table", has_text="Cash flows"))
        amounts = [float(row[2].replace(",", "")) for row in (*flows, total)]
        entries = [
            each for each, row in zip(amounts, flows, strict=False) if row[0] and "margin" not in row[1]
        ]
        assert sorted(entries) == sorted(journal["amount"][journal["trade"] == number])
        whole = trade["realised"] if trade["status"] == "closed" else trade["unrealised"]
        assert sum(amounts[:-1]) == pytest.approx(amounts[-1], abs=0.001) == whole
        words = [row[1] for row in flows]
        if trade["unwound"] and not trade["structure"]:
            assert words.count("futures fee") == 2
        if trade["strategy"] == "deposits" and trade["status"] == "closed":
            assert {"deposit lent", "deposit borrowed", "deposit that was lent is repaid"} <= set(words)


def test_the_filter_finds_the_trades_meant_and_a_suspect_one_says_why(page, site):
    trades = backtester.open_run(site / "desk").trades
    in_june = trades["entry_date"].dt.strftime("%Y-%m") == "2019-06"
    largest = trades.loc[trades["realised"].idxmax()]
    show(page, site / "desk/report.html", anchor="#list")
    for typed in ("June 2019", "2019-06", "2019-6", "jun"):
        page.fill("#filter", typed)
        assert page.inner_text("#count").endswith(f" of {in_june.sum()} that match “{typed}”")
    page.fill("#filter", f"{largest['realised']:,.0f}")
    assert str(largest["trade"]) in page.locator("tr.trade button").all_inner_texts()
    page.fill("#filter", f"{largest['dealable']:,.2f} closed")
    assert str(largest["trade"]) in page.locator("tr.trade button").all_inner_texts()
    page.fill("#filter", "closed")
    assert f" of {(trades['status'] == 'closed').sum()} that" in page.inner_text("#count")
    page.fill("#filter", "suspect")
    page.locator("tr.trade button").first.click()
    assert re.search(r"curve \(ed\) \w+ on 2019.* 7\d bp out of line", page.inner_text(".detail .warning"))


def test_a_long_table_says_so_and_is_saved_whole_under_its_runs_name(page, site):
    show(page, site / "sweep/report.html")
    table = page.locator(".table:has(.more)").first
    shown, whole = map(int, re.findall(r"\d+", table.locator(".more").inner_text()))
    assert table.locator("tbody tr:visible").count() == shown < whole
    with page.expect_download() as download:
        table.get_by_text("Save as CSV").click()
    assert download.value.suggested_filename.startswith("sweep-simulated-")
    assert len(list(csv.DictReader(io.StringIO(Path(download.value.path()).read_text("utf-8-sig"))))) == whole
    table.get_by_text("Show all").click()
    assert table.locator("tbody tr:visible").count() == whole


def test_the_pages_say_what_was_in_force_and_why_nothing_was_traded(site):
    run, both, sweep = (
        (site / name).read_text() for name in ("desk/report.html", "both.html", "sweep/report.html")
    )
    assert re.findall(r"(\w+): simulation: start", run) == ["sr3"]
    assert "All 3 of its orders were refused or lapsed, the first because cash of" in run
    assert re.search(r"Capital</td><td[^>]*>250,000<", run)
    spread = run[run.index('id="band-2"') : run.index('id="money-2"')]
    assert all(words in spread for words in ("Future less strip", "Long", "Short"))
    assert re.findall("<h2>(.*?)</h2>", both)[:2] == ["Settings that differ", "Results"]
    assert both.count(">Portfolio<") == 2
    fixed = sweep[sweep.rindex("What was held fixed") :]
    assert [each in fixed for each in ("Eurodollar", "Orders are dealt", "Futures fee", "Most days")] == [
        True
    ] * 3 + [False]
