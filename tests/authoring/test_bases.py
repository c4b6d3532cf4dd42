"""The bases that a view hands out."""

import pytest

import backtester
from backtester import Package, Strategy, Swap
from tests.helpers import simulated


def test_outside_gives_just_those_beyond_their_bands():
    seen = []

    class Looks(Strategy):
        def on_quote(self, market, book):
            beyond = [each for each in market.bases() if not each.lower <= each.futures_rate <= each.upper]
            seen.append((market.bases(outside=True), beyond))

    backtester.run(simulated(strategies=[{"use": Looks}], days=120, random_gaps=10))
    assert 0 < sum(bool(beyond) for _, beyond in seen) < len(seen)
    assert all(outside == beyond for outside, beyond in seen)


@pytest.mark.slow
def test_a_strategy_that_holds_on_for_years_after_its_period_still_has_each_days_bases():
    def seen_until(end):
        seen = {}

        class Holds(Strategy):
            def on_quote(self, market, book):
                bases = market.bases()
                seen[market.date] = bases, market.past_bases(bases[0].contract, 3), market.strips()
                if len(seen) == 1:
                    yield Package(Swap(1e6, "2Y"))

        config = simulated("sofr_3m", [{"use": Holds}], days=480) | {"horizon": "2Y", "convexity": "none"}
        backtester.run(config | {"period": {"end": end}})
        return seen

    whole = seen_until(None)
    assert seen_until(str(min(whole))) == whole
    assert (max(whole) - min(whole)).days > 600
