"""The studies, by the names that users ask for them."""

from collections.abc import Callable

from backtester.studies import bill_forwards, convexity_sign, forward_futures, gaps, mispricing
from backtester.studies.study import Sample, Study

STUDIES: dict[str, Callable[[Sample], Study]] = {
    "mispricing": mispricing.study,
    "forward_futures": forward_futures.study,
    "convexity_sign": convexity_sign.study,
    "bill_forwards": bill_forwards.study,
    "gaps": gaps.study,
}
