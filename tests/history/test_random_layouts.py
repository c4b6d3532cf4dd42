"""Known figures in random layouts are read exactly, or refused with advice that leads to them."""

import os
import random
import re
from collections import Counter

import pandas as pd
import pytest
import yaml

from backtester import BacktesterError
from backtester.conventions.markets import MARKETS
from backtester.history.gathering.load import read_history
from backtester.history.readers.source import Source
from tests.history.layout_writer import CONTRACTS, DAYS, Written

SEEDS = range(int(os.environ.get("FUZZ_EXAMPLES", 150)))
FUTURES = pd.DataFrame({"date": DAYS, "contract": "EDM2007", "close": 94.75})


def read(written, folder, options):
    sources = {"futures": [Source(path=FUTURES)]}
    sources["futures" if written.is_futures else "curve"] = [Source(path=f"a{written.suffix}", **options)]
    history = read_history(MARKETS["eurodollar"], sources, folder)[0]
    if written.is_futures:
        return {(row.date.date(), row.contract): row.close for row in history.futures.itertuples()}
    return {(day.date(), tenor): rate for (day, tenor), rate in history.curve.stack().dropna().items()}


def chosen(written, message):
    """Of the options that a refusal offers, that which somebody who knew the file would take."""
    names = {text.casefold(): name for text, name in written.names.items()}
    ranks = {f"ED{rank}": name for rank, name in enumerate(CONTRACTS, 1)}
    true = {
        "units": written.units,
        "tenor_units": "days",
        "date_format": written.date_form.replace("00:00", "%H:%M"),
    }
    offered = [yaml.safe_load(text) for text in re.findall(r"`(\w+: [^`]+)`", message)]
    for ((key, value),) in (each.items() for each in offered):
        if key == "columns" and all(names.get(k.casefold()) == ranks.get(v, v) for k, v in value.items()):
            return {key: value}
        if true.get(key) == value:
            return {key: value}
    if "To leave it out" in message:
        (asked,) = (each["columns"] for each in offered[-1:])
        return {"columns": {text: names[text.casefold()] for text in asked}}
    raise AssertionError(f"no advice can be followed in: {message}")


@pytest.mark.slow
@pytest.mark.parametrize("is_futures", [False, True])
def test_each_is_read_exactly_as_it_stands_or_as_its_refusal_advises(tmp_path, is_futures):
    refusals = Counter()
    for seed in SEEDS:
        written, options = Written(random.Random(seed), is_futures), {}
        (tmp_path / f"a{written.suffix}").write_bytes(written.content)
        for attempt in range(5):
            try:
                found = read(written, tmp_path, options)
            except BacktesterError as error:
                options |= chosen(written, str(error).splitlines()[0])
            else:
                assert found == written.truth, (seed, options)
                refusals[attempt] += 1
                break
    assert refusals.total() == len(SEEDS)
    assert 0.4 * len(SEEDS) < refusals[0] < len(SEEDS)
