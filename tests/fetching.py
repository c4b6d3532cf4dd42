"""What the tests of `fetch` share."""

from datetime import date
from pathlib import Path

from backtester.history.publishers.download import Limits
from backtester.jobs.fetch import fetch
from tests.helpers import contents

NAMES = ["sofr", "effr", "bills", "auctions", "estr", "sonia"]
ZIPPED = (("Content-Encoding", "gzip"),)
TODAY, MONDAY, NEXT_MONDAY = date(2024, 3, 12), date(2024, 3, 4), date(2024, 3, 11)


def get(name, waits=None, **limits):
    sleep = [].append if waits is None else waits.append
    (fetched,) = fetch([name], Path("data"), limits=Limits(sleep=sleep, **limits), today=TODAY)
    return fetched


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
