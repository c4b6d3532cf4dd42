"""What the real histories' profits were. Shares are set beside an independent, rougher working."""

import pytest

import backtester
from tests.analysis.test_conclusion import AsPackages
from tests.helpers import PAPER, figures_of
from tests.real.test_markets import DATA

LIBOR = {"curve": "libor_usd.csv", "futures": "eurodollar.csv", "overnight": "fed_funds.csv"}


@pytest.fixture
def run(market_data):
    def run(market, strategies, keys=PAPER, **period):
        config = {
            "market": market,
            "data": DATA.get(market, LIBOR),
            "period": period,
            "strategies": strategies,
        }
        return backtester.run(config | keys, data_dir=market_data / "tidy")

    return run


def assert_explained(figures, conclusion, cause, share):
    found = figures["reality"]
    assert (found["conclusion"], found["main_cause"]) == (conclusion, cause)
    assert found["causes"][cause] / figures["attribution"]["gross_gap"] == pytest.approx(share, abs=0.1)


@pytest.mark.parametrize(
    ("market", "period", "expected"),
    [
        ("eurodollar", {"start": "1987-01-01", "end": "2000-12-31"}, ("artefact", "bad_quote", 0.55)),
        ("euribor", {}, ("risk_premium", "basis", 0.96)),
    ],
)
def test_the_term_trade_and_its_package(run, market, period, expected):
    for figures in run(market, ["term_carry", AsPackages], **period).summary["strategies"].values():
        assert_explained(figures, *expected)


def test_the_term_trade_from_august_2007_was_paid_a_basis(run):
    figures = figures_of(run("eurodollar", ["term_carry"], start="2007-08-01"))
    assert_explained(figures, "risk_premium", "basis", 0.97)


def test_the_trade_against_fed_funds_swaps_was_interpolation(run):
    found = figures_of(run("fed_funds", ["term_carry"]))["reality"]
    assert (found["conclusion"], found["main_cause"]) == ("artefact", "interpolation")


def test_the_trade_against_sofr_swaps_and_its_package_were_noise(run):
    result = run("sofr_3m", ["term_carry", AsPackages], keys={}, start="2019-06-01")
    for figures in result.summary["strategies"].values():
        assert (figures["reality"]["conclusion"], figures["reality"]["main_cause"]) == ("artefact", "one_day")


def test_the_overnight_roll_is_a_bet_as_a_package_too(run):
    result = run("eurodollar", [AsPackages(financing="overnight")], start="1991-01-01", end="1991-06-30")
    assert figures_of(result)["reality"]["conclusion"] == "bet"
