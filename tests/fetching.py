"""What the tests of `fetch` share."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import pytest

from backtester import BacktesterError
from backtester.history.publishers import download
from backtester.history.publishers.catalogue import PUBLICATIONS
from backtester.jobs.fetch import fetch_one
from tests.helpers import contents

NAMES = ["sofr", "effr", "bills", "auctions", "estr", "sonia"]
ZIPPED = (("Content-Encoding", "gzip"),)
TODAY, MONDAY, NEXT_MONDAY = date(2024, 3, 12), date(2024, 3, 4), date(2024, 3, 11)


class Fetched(NamedTuple):
    updates: list
    failure: str | None


def get(name, waits=None, **limits):
    """Fetches with other `limits`, and notes each wait between tries in place of sleeping."""
    sleep = [].append if waits is None else waits.append
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(download.Downloader.get.retry, "sleep", sleep)
        for key, value in limits.items():
            patch.setattr(download, key.upper(), value)
        try:
            return Fetched(fetch_one(PUBLICATIONS[name], Path("data"), TODAY), None)
        except BacktesterError as error:
            return Fetched([], str(error))


def lines(name):
    return Path("data", name).read_text().splitlines()


def files():
    return contents(Path("data"))


def edited(old, new):
    return lambda request, answer: answer._replace(body=answer.body.replace(old, new))


def only(answer):
    return lambda *_: answer


def in_turn(*answers):
    """These answers, and then the true ones."""
    left = iter(answers)
    return lambda request, answer: next(left, answer)
