"""A file of another rate or product stops every job, until the config says that it is meant."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import backtester
from backtester import BacktesterError
from tests.helpers import closes, flat

DAYS = pd.bdate_range("2007-01-08", periods=10)


def moving(rate, days=DAYS):
    rates = rate + 0.001 * np.arange(len(days))
    return pd.DataFrame({"date": days, **dict.fromkeys(("1M", "3M", "6M", "12M"), rates)})


def eurodollars(curve, futures=None):
    futures = closes("EDM2007", dict.fromkeys(DAYS, 94.7)) if futures is None else futures
    return {
        "market": "eurodollar",
        "data": {"curve": curve, "futures": futures},
        "strategies": ["term_carry"],
    }


def advice(config):
    """What the refusal says to write, as `set` takes it."""
    with pytest.raises(BacktesterError) as caught:
        backtester.load(config)
    found = re.findall(r"under ([\w.]+): `(\w+): (.+)`", str(caught.value))
    return {f"{block}.{key}": yaml.safe_load(source) for block, key, source in found}


@pytest.fixture
def wrong_curve(cli):
    """A plain file with a neutral name, whose rates are a point and a half under the futures'."""
    moving(3.8).to_csv("rates.csv", index=False)
    closes("EDM2007", dict.fromkeys(DAYS, 94.7)).to_csv("prices.csv", index=False)
    config = eurodollars({"path": "rates.csv", "only": ["*M"]}, "prices.csv")
    Path("config.yaml").write_text(yaml.safe_dump(config | {"sweep": {"grid": {"costs.spread_bp": [1]}}}))
    return "config.yaml"


@pytest.mark.parametrize("command", [["run"], ["price"], ["today"], ["study", "mispricing"], ["sweep"]])
def test_every_job_refuses(cli, wrong_curve, command):
    status, _, err = cli(*command, wrong_curve)
    assert (status, "from the forwards of rates.csv" in err, "meant: true" in err) == (2, True, True)


def test_check_shows_what_it_read_and_then_refuses(cli, wrong_curve):
    status, out, err = cli("check", wrong_curve)
    assert (status, "curve: rates.csv" in out, "meant: true" in err) == (2, True, True)


def test_the_advice_keeps_the_other_options_and_the_result_says_what_was_meant(wrong_curve):
    written = advice(wrong_curve)
    assert written == {"data.curve": {"path": "rates.csv", "only": ["*M"], "meant": True}}
    data = backtester.load(wrong_curve, set=written)
    assert len(data.bases()) == len(DAYS)
    assert "from the forwards of rates.csv" in " ".join(data.warnings)


def test_one_source_that_is_meant_does_not_answer_for_another(cli):
    for name, tenor in (("gbp_1m.csv", "1M"), ("euribor_6m.csv", "6M")):
        moving(5.3)[["date", tenor]].to_csv(name, index=False)
    config = eurodollars([{"path": "gbp_1m.csv", "meant": True}, "euribor_6m.csv"])
    assert advice(config) == {"data.curve": {"path": "euribor_6m.csv", "meant": True}}


def test_a_heading_outweighs_a_files_name(cli):
    pd.DataFrame({"date": DAYS, "EFFR": 5.3}).to_csv("sofr.csv", index=False)
    data = {"futures": closes("SR3M2007", dict.fromkeys(DAYS, 94.7)), "overnight": "sofr.csv"}
    assert list(advice({"market": "sofr_3m", "data": data})) == ["data.overnight"]


def test_one_expiry_far_from_its_fixing_is_enough_but_one_bad_close_is_not():
    days = pd.bdate_range("2008-12-01", "2008-12-15")
    futures = closes("EDZ2008", dict.fromkeys(days, 98.1))
    with pytest.raises(BacktesterError, match="last prices of 1 contract are"):
        backtester.load(eurodollars(moving(3.3, days), futures))
    futures.loc[len(days) - 1, "close"] = 97
    assert "last prices" not in " ".join(backtester.load(eurodollars(moving(1.9, days), futures)).warnings)


def test_a_rate_that_never_moves_is_an_assumption():
    data = backtester.load(eurodollars(flat(DAYS[0], DAYS[-1], 3.8)))
    assert "from the forwards" in " ".join(data.warnings)


def test_two_markets_on_one_rate_have_the_same_fixings(cli):
    fixings = pd.DataFrame({"date": DAYS, "ON": 5.3})
    fixings.to_csv("a.csv", index=False)
    fixings.assign(ON=np.where(DAYS == "2007-01-10", 5.35, 5.3)).to_csv("b.csv", index=False)
    markets = {
        name: {"market": market, "data": {"futures": closes(contract, {DAYS[0]: 94.7}), "overnight": file}}
        for name, market, contract, file in (
            ("sr3", "sofr_3m", "SR3M2007", "a.csv"),
            ("sr1", "sofr_1m", "SR1M2007", "b.csv"),
        )
    }
    written = advice({"markets": markets})
    assert written == {"markets.sr1.data.overnight": {"path": "b.csv", "meant": True}}
    warnings = backtester.load({"markets": markets}, set=written).warnings
    assert "differ on 1 day from 2007-01-10" in " ".join(warnings)


def real(folder, start, end, **files):
    tables = {key: pd.read_csv(folder / "tidy" / f"{name}.csv") for key, name in files.items()}
    return {key: table[table["date"].between(start, end)] for key, table in tables.items()}


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("1999-01-01", "2023-06-30"),
        ("2008-09-01", "2008-12-31"),
        ("2009-01-01", "2009-12-31"),
        ("2019-04-01", "2019-04-19"),
    ],
)
def test_real_euribor_is_not_libor(market_data, start, end):
    data = real(market_data, start, end, curve="euribor", futures="eurodollar")
    assert list(advice({"market": "eurodollar", "data": data})) == ["data.curve"]


@pytest.mark.parametrize(
    ("market", "files", "start", "end"),
    [
        ("eurodollar", "libor_usd eurodollar fed_funds", "2008-10-06", "2008-10-17"),
        ("eurodollar", "libor_usd eurodollar fed_funds", "2020-03-01", "2020-03-31"),
        ("eurodollar", "libor_usd eurodollar_opens fed_funds", "1997-06-02", "1997-06-13"),
        ("euribor", "euribor euribor_futures_long eonia", "2008-09-01", "2008-12-31"),
        ("sofr_3m", "sofr_ois sofr_futures sofr", "2020-03-01", "2020-03-31"),
    ],
)
def test_the_right_files_pass_in_a_crisis(market_data, market, files, start, end):
    data = real(
        market_data, start, end, **dict(zip(("curve", "futures", "overnight"), files.split(), strict=True))
    )
    assert len(backtester.load({"market": market, "data": data}).bases())


def test_the_federal_reserves_deposit_rates_stand_in_for_libor(market_data):
    data = real(market_data, "2008-09-01", "2009-06-30", futures="eurodollar")
    config = {"market": "eurodollar", "data": data | {"curve": "raw/fred-text/DED*"}}
    assert len(backtester.load(config, data_dir=market_data).bases())


def real_looking(market, **model):
    """A simulated market that is not said to be one, so that its files are checked against each other."""
    config = {"market": market, "data": {"simulate": {"start": "2003-01-02", "days": 600} | model}}
    return {
        "market": market,
        "data": {
            key: pd.DataFrame(table.to_dict("list")) for key, table in backtester.load(config).tables.items()
        },
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "key", "spoil", "suspicion"),
    [
        (
            "eurodollar",
            "overnight",
            lambda table: table.assign(ON=table["ON"] + 1.2),
            "usually 1.2. points from the shortest rate",
        ),
        (
            "eurodollar",
            "curve",
            lambda table: table.set_index("date") + 0.9,
            "from the forwards of the curve DataFrame",
        ),
        (
            "fed_funds",
            "overnight",
            lambda table: table.assign(ON=table["ON"] + 0.05),
            "last prices of .* contracts are usually 5.. bp",
        ),
        (
            "sofr_3m",
            "overnight",
            lambda table: table.assign(ON=table["ON"].rolling(60, 1).mean()),
            "may be an average",
        ),
    ],
)
def test_files_are_checked_against_each_other(market, key, spoil, suspicion):
    config = real_looking(market)
    assert backtester.load(config).warnings == []
    spoiled = spoil(config["data"][key])
    with pytest.raises(BacktesterError, match=f"(?s){suspicion}.*`{key}: {{path: DATAFRAME, meant: true}}`"):
        backtester.load(config, set={f"data.{key}": spoiled})
    warnings = backtester.load(config, set={f"data.{key}": {"path": spoiled, "meant": True}}).warnings
    assert pd.Series(warnings).str.contains(suspicion).any()


def test_an_index_is_known_by_its_numbers_whatever_it_is_called():
    config = real_looking("sofr_3m", days=30)
    nights = config["data"]["overnight"]
    index = nights.assign(ON=np.cumprod(1 + nights["ON"] / 36000).round(8))
    with pytest.raises(BacktesterError, match="seems to be an index"):
        backtester.load(config, set={"data.overnight": index})
