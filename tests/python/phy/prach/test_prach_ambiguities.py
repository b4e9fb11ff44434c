# SPDX-License-Identifier: GPL-3.0-or-later
"""Early or late, a carrier error or a delay, noise or an overload: what the solver tells apart."""

from dataclasses import replace

import numpy as np
import prach_scenes as scenes
import pytest
from gnuradio import jadce
from prach_outside import OUTSIDE, needs_outside
from prach_scenes import CROWDED, TDLC300, Cell, solver_for

LONG = Cell("0", 0, 12, 1250, 1.92e6)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def heard(cell, random, antennas, *phones, **channel):
    """Each phone is a preamble, a delay and an SNR in dB."""
    return cell.noise(random, antennas) + sum(
        10 ** (snr_db / 20) * cell.receive(random, antennas, preamble, delay, **channel)
        for preamble, delay, snr_db in phones)


@pytest.mark.parametrize("cell, early", [
    (LONG, 1e-6), (LONG, 20e-6), (Cell("0", 22, 1, 1250, 7.68e6, -1e6), 13e-6),
    (Cell("0", 0, 0, 1250, 1.92e6), 13e-6), (Cell("LTE3", 0, 8, 1250, 2.1e6, before=43), 20e-6),
    (Cell("3", 0, 6, 5000, 7.68e6), 13e-6), (CROWDED, 3e-6),
    (Cell("A1", 0, 11, 30e3, 7.68e6, symbol=0, before=157), 13e-6),
    (Cell("B4", 1, 14, 30e3, 7.68e6, symbol=0), 13e-6),
    (Cell("C2", 1, 0, 15e3, 3.84e6, symbol=2), 13e-6)], ids=str)
@pytest.mark.parametrize("snr_db", [3, 35])
def test_an_early_preamble_keeps_its_number(cell, early, snr_db, random):
    solver = solver_for(cell, 2, false_alarm_rate=1e-5)  # or noise would fail one run in five
    for preamble in range(0, 64, 5):
        rows = heard(cell, random, 2, (preamble, -early, snr_db), offset=150)
        found = solver.detect(rows, cell.before)
        assert (list(found.preambles), list(found.timing_advances)) == ([preamble], [0])
        assert found.delays[0] == pytest.approx(-early, abs=0.3 * cell.sample)


@pytest.mark.parametrize("cell", [LONG, Cell("0", 22, 1, 1250, 1.92e6, before=40), CROWDED],
                         ids=str)
@pytest.mark.parametrize("snr_db", [-6, 30])
def test_a_late_preamble_stays_late(cell, snr_db, random):
    solver, delay = solver_for(cell, 2), (cell.width - 2) * cell.sample
    for preamble in range(64):
        found = solver.detect(heard(cell, random, 2, (preamble, delay, snr_db)), cell.before)
        assert (*found.preambles, *found.delays) == pytest.approx((preamble, delay), abs=5e-7)


def test_early_and_late_phones_are_told_apart_in_one_occasion(random):
    solver = solver_for(LONG, 2)
    phones = [(2, -13e-6, 25), (9, 100e-6, 10), (30, -8e-6, 5), (45, 3e-6, 15)]
    for _ in range(10):
        found = solver.detect(heard(LONG, random, 2, *phones, paths=TDLC300, doppler=30))
        assert list(found.preambles) == [2, 9, 30, 45]
        np.testing.assert_allclose(found.delays, [delay for _, delay, _ in phones], atol=1.5e-6)


def test_rows_before_the_occasion_cannot_spoil_it(random):
    cell = replace(LONG, before=39)
    rows = heard(cell, random, 1, (9, 100e-6, 10))
    rows[:39] = np.nan
    assert list(solver_for(cell, 1).detect(rows, 39).preambles) == [9]


@pytest.mark.parametrize("cell, subcarriers", [
    *((LONG, error) for error in (0.3, 1, -1.7, 20.2, -60)), (CROWDED, 1.05), (CROWDED, -7),
    (Cell("2", 0, 9, 1250, 2.222e6, 1e5), 3.2)], ids=str)
def test_a_carrier_error_is_mended_and_named(cell, subcarriers, random):
    solver = solver_for(cell, 2)
    for preamble in range(0, 64, 7):
        found = solver.detect(heard(cell, random, 2, (preamble, 5e-6, 20),
                                    offset=subcarriers * cell.spacing))
        assert (*found.preambles, *found.delays) == pytest.approx((preamble, 5e-6), abs=1e-7)
        assert found.carrier_error == round(subcarriers) * cell.spacing


def test_neither_neighbours_nor_a_narrow_filter_look_like_a_carrier_error(random):
    solver, bins = solver_for(LONG, 1), np.fft.fftfreq(len(LONG.times), 1 / LONG.rate) / 1250
    for preamble in range(32):
        rows = np.fft.fft(heard(LONG, random, 1, (preamble, 5e-6, 20), paths=TDLC300), axis=0)
        rows[abs(bins) > 414] *= 0.1 ** (preamble % 2)
        rows[bins > 423] += 300 * scenes.gaussian(random, np.sum(bins > 423), 1)
        found = solver.detect(np.fft.ifft(rows, axis=0))
        assert (list(found.preambles), found.carrier_error) == ([preamble], 0)


@needs_outside
def test_a_real_capture_two_subcarriers_off_is_read_right():
    rows = np.fromfile(OUTSIDE / "lte_b.sigmf-data", "<i2").astype("f4").view("c8")
    found = solver_for(replace(LONG, rate=15.36e6), 1).detect(rows[:, None])
    assert (*found.preambles, *found.delays) == pytest.approx((0, 15.6e-6), abs=5e-7)
    assert found.carrier_error == -2500


def narrow_noise(cell, random, antennas, lowest, count, over_db):
    """On so many of the cell's subcarriers, so far over the noise, from one direction."""
    bins = np.fft.fftfreq(len(cell.times), 1 / cell.rate) / cell.spacing - lowest
    inside = (bins >= 0) & (bins < count)
    made = np.fft.ifft(np.fft.fft(cell.noise(random, 1)[:, 0]) * inside)
    return 10 ** (over_db / 20) * np.outer(made, np.exp(2j * np.pi * random.random(antennas)))


@pytest.mark.parametrize("cell, antennas, snr_db, count, over_db", [
    (LONG, 1, -10, 1, 39), (LONG, 1, -10, 144, 20), (LONG, 4, -14, 144, 30),
    (CROWDED, 1, 0, 12, 20)], ids=str)
def test_a_narrow_interferer_hides_no_preamble_and_makes_none(cell, antennas, snr_db, count,
                                                              over_db, random):
    def jammer():
        return narrow_noise(cell, random, antennas, 20, count, over_db)
    solver = solver_for(cell, antennas)
    missed, false = scenes.score_solver(solver, [
        (heard(cell, random, antennas, (preamble, 3e-6, snr_db)) + jammer(), {preamble})
        for preamble in range(64)])
    assert missed < 0.05 and false < 0.05
    assert sum(len(solver.detect(cell.noise(random, antennas) + jammer()).preambles)
               for _ in range(300)) <= 2


def test_twenty_preambles_in_multipath_are_found(random):
    occasions = [scenes.crowded_occasion(random, paths=TDLC300, doppler=100, offset=400)
                 for _ in range(80)]
    missed, false = scenes.score_solver(solver_for(CROWDED, 2), occasions)
    assert missed < 0.05 and false < 0.1


def test_a_crowd_in_other_multipath_has_its_delays_and_powers(random):
    """Two equal paths 1 us apart, which is not the profile that the clusters suppose."""
    solver, errors = solver_for(CROWDED, 4), []
    for _ in range(5):
        preambles = np.sort(random.choice(64, 15, replace=False))
        delays = random.uniform(0, 8e-6, 15)
        found = solver.detect(heard(CROWDED, random, 4, *zip(preambles, delays, [10] * 15),
                                    paths=(np.array([0, 1e-6]), np.ones(2))))
        assert list(found.preambles) == list(preambles)
        assert found.powers.mean() == pytest.approx(10, rel=0.3)
        assert 0.7 < found.noise < 1.3 + 0.006 * found.powers.sum()  # the modes that are left out
        errors.extend(abs(found.delays - delays))
    assert np.quantile(errors, 0.9) < 0.2e-6


@pytest.mark.parametrize("antennas, count, paths", [
    (1, 25, scenes.ONE_PATH), (1, 64, scenes.ONE_PATH), (2, 64, TDLC300)],
    ids=["25", "64", "64 urban"])
def test_an_overload_is_resolved_or_crowded(antennas, count, paths, random):
    solver = solver_for(CROWDED, antennas)
    for _ in range(10):
        rows, sent = scenes.crowded_occasion(random, CROWDED, count, antennas, (20, 20), paths)
        for found in solver.detect(rows), solver.detect_subcarriers(solver.subcarriers(rows), 0.5):
            assert len(set(found.preambles) - sent) <= 1
            assert found.status == "crowded" or len(found.preambles) > 0.75 * count
    assert {solver.detect(CROWDED.noise(random, antennas)).status for _ in range(500)} == {
        "converged"}


def clock_error_of(times, delays):
    drift = jadce.prach_drift(jadce.prach_config("0", 22, 1))
    for time, delay in zip(times, delays):
        drift.add(time, [delay % 12.396e-6, 5e-6], [1, 0.1])
    return drift.clock_error


def test_only_a_steady_drift_is_a_clock_error(random):
    times = np.sort(random.choice(60000, 20000, replace=False)) * 0.01
    jitter = random.normal(0, 1e-7, len(times))
    for error in 20e-6, -1e-6:
        assert clock_error_of(times[:300], error * times[:300] + jitter[:300]) == pytest.approx(
            error, rel=0.02)
    assert clock_error_of(times, 3e-6 + jitter) == 0
    assert clock_error_of(times, 0.1e-6 * times + jitter) == 0  # a car
    assert clock_error_of(times, random.uniform(0, 12e-6, len(times))) == 0  # many phones
