# SPDX-License-Identifier: GPL-3.0-or-later
"""The confidence intervals, against SciPy's and against their coverage."""

import numpy as np
import pytest
from gnuradio.jadce.research.intervals import Ratio
from scipy import stats


def ratio_of(tops, bottoms):
    ratio = Ratio()
    for top, bottom in zip(tops, bottoms):
        ratio.add(float(top), float(bottom))
    return ratio


def coverage(intervals, truth):
    return np.mean([low <= truth <= high for _, low, high in intervals])


@pytest.mark.parametrize("unit", [1, 1e-18])
def test_nmse_interval_covers_the_truth(unit):
    random = np.random.default_rng(1)
    active = random.poisson(5, (1000, 100))
    errors, powers = 0.01 * unit * random.gamma(2 * active), unit * random.gamma(2 * active)
    found = [ratio_of(*trial).in_decibels() for trial in zip(errors, powers)]
    assert 0.93 < coverage(found, -20) < 0.97


def test_rate_interval_covers_errors_that_come_in_bursts():
    random = np.random.default_rng(2)
    misses = random.binomial(50, random.beta(0.3, 5.7, (500, 200)))
    found = [ratio_of(trial, [50] * 200).as_rate() for trial in misses]
    assert 0.92 < coverage(found, 0.05) < 0.98
    independent = stats.binom.interval(0.95, 10000, 0.05)
    assert np.mean((independent[0] <= misses.sum(1)) & (misses.sum(1) <= independent[1])) < 0.6


@pytest.mark.parametrize("errors", [0, 2, 30])
def test_rate_interval_is_never_narrower_than_the_binomial_one(errors):
    exact = stats.binomtest(10 * errors, 300).proportion_ci()
    assert ratio_of([errors] * 10, [30] * 10).as_rate() == pytest.approx((errors / 30, *exact))


def test_too_little_data_gives_no_value():
    assert ratio_of([1, 1], [0, 0]).in_decibels() == (None, None, None)
    assert ratio_of([0, 0], [0, 0]).as_rate() == (None, None, None)
    assert ratio_of([1], [10]).in_decibels() == (-10, None, None)
    assert ratio_of([1], [10]).as_rate() == (0.1, None, None)
