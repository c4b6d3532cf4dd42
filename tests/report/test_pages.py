import json
import os
import shutil
from pathlib import Path

import pytest

import backtester
from backtester.testing import small_market
from tests.helpers import CONFIGS, ROOT, assert_books_balance, contents, scripted, simulated

FORMAT_1 = ROOT / "tests/report/format_1"
MARKUP = "=<script>alert(1)</script>[red]$x_{$\x1b[2J"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@pytest.mark.slow
@pytest.mark.parametrize(
    "config",
    [
        simulated(days=30),
        simulated(days=1, gaps=[{"date": "2001-01-02", "contract": "EDH2001", "size_bp": 90}]),
        simulated(days=70, gaps=[{"date": "2001-01-02", "contract": "EDH2001", "size_bp": 90}]),
    ],
    ids=["no trades", "one day", "only gains"],
)
def test_a_thin_run_renders_with_undefined_ratios_as_na(tmp_path, config):
    (figures,) = backtester.run(config, out=tmp_path / "out").summary["strategies"].values()
    page = (tmp_path / "out/report.html").read_text()
    assert ("Sharpe ratio</dt><dd>n/a</dd>" in page) == (figures["risk"]["sharpe"] is None)
    assert ">nan" not in page.lower()
    assert (tmp_path / "out/charts/1-equity.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_with_many_strategies_each_has_one_chart(tmp_path):
    strategies = [{"use": "term_carry", "name": f"s{number}"} for number in range(9)]
    backtester.run(simulated(strategies=strategies, days=20), out=tmp_path / "out")
    assert sorted(os.listdir(tmp_path / "out/charts")) == [f"{number}-equity.png" for number in range(1, 10)]


@pytest.mark.slow
def test_a_saved_folder_rebuilds_the_same_page_with_its_inputs_gone(cli, tmp_path):
    cli("simulate", "--days", 150, "--set", "random_gaps=9", "--set", "typos=1", "--out", "sim")
    cli("run", "sim/config.yaml", "--out", "out")
    before = contents(tmp_path / "out")
    for folder in ("sim", "out/charts"):
        shutil.rmtree(folder)
    os.remove("out/report.html")
    assert cli("report", "out").status == 0
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_a_format_1_folder_opens_whole(cli):
    """Never regenerate this folder: it stands for what users have stored."""
    result = backtester.open_run(FORMAT_1)
    assert result.trades["realised"].tolist() == [490.25, 778.07]
    assert_books_balance(result)
    assert cli("report", FORMAT_1, "--out", "old.html").status == 0
    assert "$1,268" in Path("old.html").read_text()


@pytest.mark.slow
def test_runs_are_compared_side_by_side(cli):
    cli("run", CONFIGS / "dunmall_1982.yaml", "--set", "costs.futures_fee=60", "--no-report", "--out", "dear")
    assert cli("report", FORMAT_1, "dear").status == 0
    page = Path("reports/comparison.html").read_text()
    assert all(text in page for text in ("1,268.32", "1,148.32", "Futures fee for a round trip"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("summary.json", json.dumps({"format": 2}), "has format 2, and this release reads up to 1"),
        ("summary.json", "{", "summary.json: not as a run wrote it"),
        ("trades.csv", "trade\n1\n", "trades.csv: not as a run wrote it"),
        ("journal.csv", None, "journal.csv: No such file"),
    ],
)
def test_a_newer_or_damaged_folder_is_refused(cli, name, content, message):
    shutil.copytree(FORMAT_1, "run")
    Path("run", name).unlink() if content is None else Path("run", name).write_text(content)
    status, _, err = cli("report", "run")
    assert (status, message in err) == (2, True)


@pytest.mark.slow
def test_a_users_text_stays_text(cli, tmp_path):
    def act(market, book):
        book.record(MARKUP, 1)
        return [market.bases()[0].decline(MARKUP), book.buy("EDH2001")]

    strategies = [{"use": scripted({"2001-01-03": act}), "name": MARKUP}]
    result = backtester.run(small_market(days=70) | {"strategies": strategies}, out=tmp_path / "out")
    assert "<script>alert" not in (tmp_path / "out/report.html").read_text() + result._repr_html_()
    assert ",=" not in (tmp_path / "out/refusals.csv").read_text()
    assert backtester.open_run(tmp_path / "out").refusals["reason"].item() == MARKUP
    out = cli(
        "run",
        CONFIGS / "dunmall_1982.yaml",
        "--no-report",
        "--set",
        f"strategies.0.name={json.dumps(MARKUP)}",
    ).out
    assert ("[red]" in out, "\x1b" in out) == (True, False)


@pytest.mark.slow
@pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium on the PATH")
def test_the_page_works_offline_in_a_browser(tmp_path):
    from playwright.sync_api import expect, sync_playwright

    strategies = [{"use": "term_carry", "name": MARKUP}]
    trades = backtester.run(
        simulated(strategies=strategies, days=400, random_gaps=40) | {"period": {"end": "2001-09-30"}},
        out=tmp_path / "out",
    ).trades
    url, errors, requests = (tmp_path / "out/report.html").as_uri(), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(offline=True)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("dialog", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        page.get_by_role("link", name="Trades").click()
        rows = page.locator("tr.trade")
        expect(page.locator("#count")).to_contain_text(f"of {len(trades)}")
        for best in (trades["realised"].min(), trades["realised"].max()):
            page.get_by_role("button", name="Realised").click()
            expect(rows.first).to_contain_text(f"{best:,.2f}")
        side, contract = trades.loc[0, ["side", "contract"]]
        page.fill("#filter", f"{side} {contract}")
        chosen = trades[(trades["side"] == side) & (trades["contract"] == contract)]
        assert 0 < len(chosen) < len(trades)
        expect(rows).to_have_count(len(chosen))
        rows.first.click()
        expect(page.locator(".detail")).to_contain_text("deposit that was lent is repaid")
        expect(page.locator(".detail")).to_contain_text(
            f"{chosen.loc[chosen['realised'].idxmax(), 'gross_gap']:,.2f}"
        )
    assert errors == []
    assert [each for each in requests if not each.startswith(("data:", "blob:"))] == [url]
