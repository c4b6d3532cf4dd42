"""A column of volumes is always read, but only a run that caps its share of them depends on it."""

import pytest

import backtester
from backtester import BacktesterError
from tests.helpers import flat, warnings_of

CAPPED = {"risk": {"max_volume_pct": 10}}


@pytest.fixture
def config(tmp_path):
    def config(*rows):
        """Each row is a day of March 2007, a contract and its volume."""
        lines = (f"2007-03-{day},{contract},94.9,{volume}\n" for day, contract, volume in rows)
        (tmp_path / "f.csv").write_text("date,contract,close,volume\n" + "".join(lines))
        data = {"curve": flat("2007-03-12", "2007-03-14"), "futures": tmp_path / "f.csv"}
        return {"market": "eurodollar", "data": data, "strategies": ["term_carry"]}

    return config


@pytest.mark.parametrize(
    ("cell", "volume"), [("17", 17), ("1.2K", 1200), ("2.01K", 2010), ("0.03M", 30_000), ('"1,234"', 1234)]
)
def test_a_volume_is_read_with_no_cap_asked_for(config, cell, volume):
    assert backtester.load(config((13, "EDM2007", cell))).futures["volume"].tolist() == [volume]


def test_a_price_with_no_volume_is_set_aside(config):
    dead = backtester.run(config((13, "EDM2007", 5), (13, "EDU2007", 0))).dead_quotes
    assert dead[["series", "reason"]].to_numpy().tolist() == [["EDU2007", "it had no volume"]]


@pytest.mark.parametrize("junk", ["lots", "-5", "K", "1.2KK"])
def test_junk_among_the_volumes_stops_only_a_run_with_a_cap(config, junk):
    settings = config((13, "EDM2007", 5), (13, "EDU2007", 0), (14, "EDM2007", junk))
    result = backtester.run(settings)
    assert f"{junk} in column volume is not a number of contracts" in warnings_of(result)
    assert (len(result.signals), len(result.dead_quotes)) == (3, 0)
    with pytest.raises(BacktesterError, match=r"line 4.*a number of contracts"):
        backtester.run(settings | CAPPED)


@pytest.mark.parametrize("volumes", [(0, 40), (40, 0), ("", 40)])
def test_repeated_rows_that_differ_only_in_volume_load_with_the_larger(config, volumes):
    settings = config(*((13, "EDM2007", each) for each in volumes))
    assert backtester.load(settings).futures[["close", "volume"]].to_numpy().tolist() == [[94.9, 40]]


def test_a_run_with_a_cap_does_not_choose_between_two_volumes(config):
    with pytest.raises(BacktesterError, match=r"(?s)line 3.*line 2"):
        backtester.run(config((13, "EDM2007", 10), (13, "EDM2007", 40)) | CAPPED)
