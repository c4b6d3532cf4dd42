"""The real LIBOR and Eurodollar history on the papers' keys, against an independent working."""

import pandas as pd
import pytest
import QuantLib as ql

import backtester
from backtester.conventions.markets import MARKETS
from backtester.conventions.tenors import Tenor
from tests import reference
from tests.helpers import CONFIGS, PAPER, assert_books_balance, day

YEARS = {"start": "1987-01-01", "end": "2000-12-31"}


@pytest.fixture(scope="module")
def run(market_data):
    def run(out=None, **config):
        return backtester.run(
            {"extends": str(CONFIGS / "libor_history.yaml"), **PAPER, **config},
            data_dir=market_data / "tidy",
            out=out,
        )

    return run


def test_1987_to_2000_meets_the_reference(run):
    result = run(period=YEARS)
    term, rolled = (result.summary["strategies"][name] for name in ("term_carry", "overnight_roll"))
    assert (result.signals["strategy"] == "term_carry").sum() == 9486
    *rolls, long_terms, short_terms = result.trades.groupby(["strategy", "side"]).size()
    # That working shows fed funds on US bank holidays, before it is published, which moves a few rolls.
    assert (rolls, long_terms, short_terms) == ([815 + 1, 4314 - 8], 70, 85)
    assert [term["promised"], term["realised"], rolled["promised"]] == pytest.approx(
        [73_577, 74_932, 7_969_836], rel=0.015
    )
    assert rolled["realised"] == pytest.approx(1_249_267, rel=0.03)
    assert term["reality"]["suspect_quote"] == pytest.approx(53_700, rel=0.05)
    (worked,) = result.trades.query(
        "strategy == 'term_carry' and '1987-10-19' < entry_date < '1987-10-21' and contract == 'EDH1988'"
    ).itertuples()
    assert (worked.forward_rate, worked.lower, worked.upper, worked.promised) == (
        8.847581,
        8.448315,
        9.255682,
        379.25,
    )
    assert worked.realised - worked.margin_interest == pytest.approx(458.13, abs=0.021)
    assert worked.realised == pytest.approx(330, abs=2)
    assert f"${rolled['realised']:,.0f} on paper" in rolled["verdict"][0]
    assert rolled["reality"]["conclusion"] == "bet"
    assert rolled["reality"]["interval"] == pytest.approx([-2.3e6, 4.9e6], abs=0.6e6)
    assert rolled["risk"]["hit_rate_pct"] == pytest.approx(53, abs=0.5)
    assert term["reality"]["clean_at_next_quote"] == pytest.approx(-9761, abs=1)
    late = run(period=YEARS, execution="next_quote", strategies=["term_carry"]).totals["realised"].item()
    assert late == pytest.approx(26_268, rel=0.03)
    assert term["reality"]["at_next_quote"] == pytest.approx(late, abs=1)


def test_the_whole_history_is_explained_audited_and_agrees_with_quantlib(run, tmp_path, market_data):
    result = run(out=tmp_path / "out")
    assert_books_balance(result)
    page = (tmp_path / "out/report.html").read_text()
    assert len(page) < 5e6
    assert all(
        text in page
        for text in ("look like errors", "June 1997", "a standing basis", "A bet, not an arbitrage")
    )
    early, late = result.summary["strategies"]["term_carry"]["reality"]["eras"]
    assert (early["conclusion"], late["conclusion"]) == ("artefact", "risk_premium")
    assert late["start"].startswith("2007-08")

    suspect = result.findings.query("suspect and source == 'curve'")
    found = set(zip(suspect["date"].dt.strftime("%Y-%m-%d"), suspect["series"], strict=True))
    assert found >= {("1999-03-10", "5M"), ("1999-03-22", "8M"), ("1999-03-29", "6M"), ("2000-05-30", "7M")}
    assert found >= {(f"{each:%Y-%m-%d}", "12M") for each in pd.bdate_range("1997-06-02", "1997-06-30")}
    dates = result.findings.query("suspect")["date"]
    assert dates.nunique() < 0.01 * 9473
    assert (
        not dates.dt.strftime("%Y-%m")
        .isin(["1987-10", "2001-09", "2008-09", "2008-10", "2008-11", "2019-09", "2020-03", "2023-03"])
        .any()
    )
    assert not suspect["date"].dt.month.isin([11, 12]).any()

    curves = pd.read_csv(market_data / "tidy/libor_usd.csv", index_col=0, parse_dates=True).to_dict("index")
    signals = result.signals.query("strategy == 'term_carry'")
    contracts, ours = {name: reference.eurodollar_dates(name) for name in signals["contract"].unique()}, {}
    for when, name, forward in signals[["date", "contract", "forward_rate"]].itertuples(index=False):
        ours.setdefault(when, {})[name] = forward
    for when, forwards in ours.items():
        quotes = {tenor: rate for tenor, rate in curves[when].items() if pd.notna(rate)}
        theirs = reference.libor_forwards(
            ql.Date.from_date(when.date()), quotes, {name: contracts[name] for name in forwards}
        )
        assert max(abs(forwards[name] - theirs[name]) for name in forwards) < 0.0001, when


def test_every_days_dates_agree_with_quantlib(market_data):
    spec, curve = MARKETS["eurodollar"], pd.read_csv(market_data / "tidy/libor_usd.csv", index_col=0)
    spots = spec.index.spot(days := [day(each) for each in curve.index])
    theirs = [reference.libor_spot(reference.ql_date(each)) for each in days]
    assert spots.tolist() == list(map(reference.our_day, theirs))
    for tenor in curve.columns[1:]:
        ends = [reference.our_day(reference.libor_end(spot, tenor)) for spot in theirs]
        assert spec.index.value_days.add(spots, Tenor.parse(tenor)).tolist() == ends


def test_the_whole_history_runs_on_opens(run):
    result = run(price="open", open_time="after_fixing")
    assert (result.totals["trades"] > 100).all()
    assert_books_balance(result)


def test_opens_after_2003_come_before_the_fixing(run):
    result = run(price="open", period={"start": "2003-07-01", "end": "2004-06-30"})
    assert result.signals["date"].max() == pd.Timestamp("2003-12-31")


def test_giving_the_turn_of_2000_widens_the_gap_in_december_1999(run):
    late_1999 = {"period": {"start": "1999-07-01", "end": "1999-12-31"}, "strategies": ["term_carry"]}
    plain, turned = (
        run(**late_1999, interpolation=PAPER["interpolation"] | {"year_end_turn_bp": size}).trades
        for size in (0, {1999: 1000})
    )
    assert plain["realised"].sum() == pytest.approx(7676, rel=0.015)
    assert (plain["across_year_end"].all(), turned["across_year_end"].any()) == (True, False)
    assert turned["realised"].sum() > plain["realised"].sum()
