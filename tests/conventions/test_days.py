import numpy as np
import pytest

from backtester.conventions.days import ByDay


@pytest.mark.parametrize(
    "values",
    [[0, 0, 0, 1, 2, 2, 5, 5, 5], [np.nan, np.nan, 1, np.nan, 2, np.nan, np.nan], [3, 3, 3], [1, 2], [7]],
)
def test_a_trimmed_table_reads_as_the_whole_array(values):
    whole, trimmed = np.array(values), ByDay(np.array(values))
    for days in (slice(None), slice(1, 4), np.arange(len(values))[::-1], 0, len(values) - 1):
        np.testing.assert_array_equal(trimmed[days], whole[days])
