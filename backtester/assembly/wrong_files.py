"""Files that seem to hold another rate or product. They stop every job, unless the config says `meant`."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from backtester.assembly.market_histories import MarketHistory, givers_of
from backtester.config.model import Config
from backtester.conventions.notices import Notice, notice
from backtester.conventions.tenors import OVERNIGHT
from backtester.history.cross_checks import suspicions
from backtester.wording.warnings import each_once

_SAME_FIXING_PCT = 0.001


class WrongFiles(NamedTuple):
    """What is said of the files that seem to be wrong."""

    refusal: str
    """Each sign that no `meant` answers, and what to write if it is meant; empty if there is none."""
    warnings: list[Notice | str]
    """The other signs, which a result carries with it."""


class _Suspect(NamedTuple):
    """One source, as the config has it."""

    block: str
    """The dotted key of the `data` that holds it."""
    key: str
    as_meant: str
    is_meant: bool


class _Sign(NamedTuple):
    """A sign that a file is wrong, and the sources that it may be of. With none, it stops nothing."""

    about: Notice | str
    suspects: list[_Suspect]


def wrong_files(config: Config, markets: Mapping[str, MarketHistory]) -> WrongFiles:
    signs = [sign for name, each in markets.items() for sign in _in_market(config, name, each)]
    warnings: list[Notice | str] = []
    refused = []
    for sign in (*signs, *_between_markets(config, markets)):
        if any(each.is_meant for each in sign.suspects):
            warnings.append(notice("meant", sign=sign.about))
        elif sign.suspects:
            refused.append(sign)
        else:
            warnings.append(sign.about)
    # The source that most signs point to is the likeliest, and one `meant` there answers them all.
    counts = Counter(each for sign in refused for each in sign.suspects)
    likeliest = (max(sign.suspects, key=counts.__getitem__) for sign in refused)
    advice = (notice("if_meant", block=each.block, key=each.key, source=each.as_meant) for each in likeliest)
    return WrongFiles("\n".join(each_once([*(sign.about for sign in refused), *advice])), warnings)


def _suspects(config: Config, name: str, key: str) -> list[_Suspect]:
    """The sources of one of a market's keys, which another entry may have lent it."""
    givers = givers_of(config, config.by_market[name])
    if key == "overnight" and key not in givers:
        key = "curve"
    if (giver := givers.get(key)) is None:
        return []
    block = ".".join(map(str, giver.key("data")))
    return [_Suspect(block, key, source.as_meant(), source.meant) for source in giver.data.sources[key]]


def _in_market(config: Config, name: str, history: MarketHistory) -> Iterator[_Sign]:
    for reading in history.readings:
        for doubt in reading.doubts:
            yield _Sign(doubt, [_suspects(config, name, reading.key)[reading.source_number]])
    is_near_rate = any(each.is_near_rate for each in history.readings if each.key == "curve")
    for each in () if history.is_simulated else suspicions(history.original, is_near_rate):
        yield _Sign(each.sign, [suspect for key in each.keys for suspect in _suspects(config, name, key)])


def _between_markets(config: Config, markets: Mapping[str, MarketHistory]) -> Iterator[_Sign]:
    """A spread between two markets on one rate is taken to be locked in, which needs the same fixings."""
    for (first, one), (second, other) in combinations(markets.items(), 2):
        if one.original.market.index.name != other.original.market.index.name:
            continue
        (key, ours), (_, theirs) = _settling_fixings(one), _settling_fixings(other)
        if len(days := (apart := (ours - theirs).abs()).index[apart > _SAME_FIXING_PCT]):
            suspects = [each for name in (second, first) for each in _suspects(config, name, key)]
            remedy = notice("share_fixings", key=key) if suspects else notice("share_simulation")
            found = notice(
                "fixings_differ", first=first, second=second, count=len(days), since=days[0], remedy=remedy
            )
            yield _Sign(found, suspects)


def _settling_fixings(market: MarketHistory) -> tuple[str, "pd.Series[float]"]:
    """Their data key, and the fixings to which its futures, or its swaps, settle. There may be none."""
    history, kind = market.original, market.original.market.index.curve
    if kind == "swap":
        key, table = "overnight", history.curve if history.overnight is None else history.overnight
        column = OVERNIGHT
    elif kind == "deposit":
        key, table, column = "curve", history.curve, f"{history.market.period_months}M"
    else:
        key, table, column = "auctions", history.auctions, "rate"
    if table is None or column not in table or (kind != "swap" and history.futures.empty):
        return key, pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    return key, table[column]
