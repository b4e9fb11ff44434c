# SPDX-License-Identifier: GPL-3.0-or-later
"""prach_config and prach_solver, on occasions that NumPy makes from the standard."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import prach_scenes as scenes
import pytest
from gnuradio import jadce
from prach_scenes import CROWDED, TDLC300, Cell, solver_for

LONG = Cell("0", 0, 12, 1250, 1.92e6)
# Each format, at rates that suit an FFT or don't, on a subcarrier or between two.
CELLS = [Cell("0", 22, 1, 1250, 15.36e6, -2.7e6), Cell("0", 0, 0, 1250, 1.0501e6),
         Cell("1", 3, 14, 1250, 1.25e6, 625), Cell("2", 10, 6, 1250, 2e6, 3.3e5),
         Cell("3", 5, 9, 5000, 7.68e6, 1e6), Cell("A1", 137, 11, 15e3, 2.1e6),
         Cell("A2", 30, 5, 120e3, 30.72e6), Cell("A3", 1, 2, 60e3, 12.5e6, -1234567),
         Cell("B1", 7, 8, 30e3, 7.68e6, 15e3), Cell("B2", 64, 15, 15e3, 3.84e6),
         Cell("B3", 90, 3, 15e3, 2.5e6, 1e5), Cell("B4", 0, 14, 30e3, 5e6, symbol=14),
         Cell("C0", 60, 0, 15e3, 3.84e6, symbol=6), Cell("C2", 100, 12, 30e3, 10e6, 2e6)]
each_cell = pytest.mark.parametrize("cell", CELLS, ids=lambda cell: f"{cell.format}-{cell.zone}")


@pytest.fixture
def random():
    return np.random.default_rng(1)


@each_cell
def test_waveforms_follow_the_standard(cell):
    config = jadce.prach_config(*cell.arguments)
    assert (config.duration, config.max_delay) == pytest.approx(
        (cell.duration, cell.width * cell.sample), rel=1e-12)
    np.testing.assert_allclose(config.sequence(63), cell.sequence(63), atol=1e-6)
    for preamble, delay in (0, 0), (41, 1.234e-6):
        made = config.waveform(preamble, cell.rate, cell.center, delay)
        np.testing.assert_allclose(made[:len(cell.times)], cell.send(preamble, [delay])[:, 0],
                                   atol=1e-4)


@each_cell
def test_preambles_come_with_their_delays_and_powers(cell, random):
    delays = np.array([0, 0.85, 0.4]) * min(cell.prefix, (cell.width - 1) * cell.sample)
    preambles, powers = [2, 40, 63], [1000, 10, 100]
    rows = cell.noise(random, 3) + sum(power ** 0.5 * cell.receive(random, 3, preamble, delay)
                                       for preamble, delay, power in zip(preambles, delays, powers))
    found = solver_for(cell, 3).detect(rows)
    assert (list(found.preambles), found.status) == (preambles, "converged")
    np.testing.assert_allclose(found.delays, delays, atol=0.05 * cell.sample)
    np.testing.assert_allclose(found.powers, powers, rtol=0.1)
    assert found.noise == pytest.approx(1, rel=0.25)
    step = 16 / 30.72e6 * min(1, 15e3 / cell.spacing)  # TS 38.213, 4.2
    np.testing.assert_array_equal(found.timing_advances, np.round(found.delays / step))


@pytest.mark.parametrize("row", [row for row in scenes.required_snrs()
                                 if row[0] in ("0", "B4") and row[3] == 2], ids=str)
def test_the_required_snr_is_met(row, random):
    name, spacing, fading, antennas, snr_db = row
    cell = scenes.conformance_cell(name, spacing)
    solver = solver_for(cell, antennas)
    trials = (scenes.conformance_trial(cell, random, antennas, fading) for _ in range(1500))
    assert np.mean([is_right(solver.detect(10 ** (snr_db / 20) * signal + noise))
                    for signal, noise, is_right in trials]) >= 0.99


def alarms(solver, occasions):
    return np.mean([len(solver.detect(rows).preambles) > 0 for rows in occasions])


@pytest.mark.parametrize("name, spacing", [("0", 1250), ("B4", 30e3)])
def test_false_alarms_are_within_the_standards_limit(name, spacing, random):
    cell = scenes.conformance_cell(name, spacing)
    assert alarms(solver_for(cell, 2), (cell.noise(random, 2) for _ in range(40000))) <= 1e-3


@pytest.mark.parametrize("cell, mix", [
    (LONG, [[1]]), (CROWDED, np.eye(2)), (CROWDED, np.diag([1e-3, 1, 1, 30])),
    (LONG, [[1, 3], [0, 1]])], ids=["one antenna", "white", "unequal", "correlated"])
def test_the_false_alarm_rate_is_the_stated_one(cell, mix, random):
    solver = solver_for(cell, len(mix), false_alarm_rate=0.05)
    rate = alarms(solver, (cell.noise(random, len(mix)) @ mix for _ in range(2000)))
    assert 0.025 < rate < 0.07


def test_twenty_of_64_are_found_where_a_correlator_loses_them(random):
    occasions = [scenes.crowded_occasion(random) for _ in range(150)]
    missed, phantoms = scenes.score_solver(solver_for(CROWDED, 2), occasions)
    assert missed < 0.02 and phantoms < 0.1
    assert scenes.tuned_correlator_misses(occasions[:60]) > 0.3
    # It is no straw man: it finds a lone preamble.
    alone = [scenes.crowded_occasion(random, count=1) for _ in range(100)]
    assert scenes.correlator_misses(alone, 0.1) < 0.05


def test_two_paths_within_a_sample_leave_only_the_noise(random):
    solver, paths = solver_for(CROWDED, 2), (np.array([0, CROWDED.sample / 2]), np.ones(2))
    noises = [solver.detect(CROWDED.noise(random, 2) + 10 * CROWDED.receive(
        random, 2, 9, delay * CROWDED.sample, paths)).noise for delay in np.linspace(0.5, 1.5, 60)]
    assert abs(10 * np.log10(np.mean(noises))) < 1


def test_a_crowd_in_multipath_hides_no_neighbour_across_a_zones_edge(random):
    """Preamble 3's last delays lie two samples before preamble 2's first."""
    solver, found = solver_for(LONG, 2), 0
    for _ in range(20):
        rows = LONG.noise(random, 2) + sum(
            3 * LONG.receive(random, 2, preamble, 1e-5, TDLC300) for preamble in range(8, 64, 4))
        rows += 3 * LONG.receive(random, 2, 2, 0.5 * LONG.sample)
        rows += LONG.receive(random, 2, 3, (LONG.width - 1.5) * LONG.sample)
        found += {2, 3} <= set(solver.detect(rows).preambles)
    assert found >= 19


def test_a_preamble_is_found_45_db_below_another(random):
    solver = solver_for(LONG, 2)
    for weak in range(7, 64, 4):
        rows = (LONG.noise(random, 2) + 100 * LONG.receive(random, 2, 0, 3e-6, offset=200) +
                0.56 * LONG.receive(random, 2, weak, 60e-6))
        assert list(solver.detect(rows).preambles) == [0, weak]


@pytest.mark.parametrize("snr_db", [10, 40])
def test_fading_and_an_offset_make_no_phantoms(snr_db, random):
    """At no delay, the sidelobes that fall before a path are in another preamble's zone."""
    occasions = [(10 ** (snr_db / 20) * LONG.receive(random, 2, preamble, 0, TDLC300, 100, 400) +
                  LONG.noise(random, 2), {preamble}) for preamble in [*range(64)] * 2]
    missed, phantoms = scenes.score_solver(solver_for(LONG, 2), occasions)
    assert missed == 0 and phantoms < 0.05


@pytest.mark.parametrize("antennas", [16, 34, 35, 256])
def test_many_antennas_miss_nothing(antennas, random):
    rows, sent = scenes.crowded_occasion(random, antennas=antennas)
    assert set(solver_for(CROWDED, antennas).detect(rows).preambles) == sent


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_the_units_and_a_dead_antenna_do_not_matter(scale, random):
    rows = scale * CROWDED.receive(random, 3, 17, 2e-6) * [1, 0, 1]  # and no noise
    found = solver_for(CROWDED, 3).detect(rows)
    assert list(found.preambles) == [17]
    assert found.powers[0] / scale ** 2 == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("antennas", [20, 200])
def test_many_antennas_with_no_noise_give_finite_powers(antennas, random):
    solver = solver_for(LONG, antennas)
    for preamble in range(0, 64, 8):
        found = solver.detect(LONG.receive(random, antennas, preamble, 2e-6))
        assert (*found.preambles, *found.powers) == pytest.approx((preamble, 1), rel=1e-3)


def test_a_fraction_of_a_sample_before_the_occasion_is_taken_off(random):
    rows = LONG.receive(random, 1, 9, 5e-6 + 0.7 / LONG.rate)
    assert solver_for(LONG, 1).detect(rows, lead=0.7).delays == pytest.approx([5e-6], abs=2e-9)


def test_a_delay_profile_peaks_at_the_preambles_delay_and_power(random):
    profiles = solver_for(LONG, 2).delay_profiles(3 * LONG.receive(random, 2, 30, 40 * LONG.sample))
    preamble, step = np.unravel_index(profiles.argmax(), profiles.shape)
    assert (len(profiles), preamble, step / profiles.shape[1]) == (64, 30, 40 / LONG.width)
    assert profiles.max() == pytest.approx(9, rel=1e-3)


@pytest.mark.parametrize("value, status", [(0, "silent"), (np.nan, "invalid_input"),
                                           (np.inf, "invalid_input"), (3e38, "invalid_input")])
def test_an_occasion_that_cannot_be_searched_says_so(value, status, random):
    solver = solver_for(CROWDED, 2)
    found = solver.detect(np.full((solver.length, 2), value, np.complex64))
    assert (len(found.preambles), found.noise, found.status) == (0, 0, status)
    assert list(solver.detect(CROWDED.receive(random, 2, 5, 0)).preambles) == [5]


def test_threads_may_share_a_solver_and_keep_their_denormals(random):
    solver = solver_for(LONG, 2)
    occasions = [30 * LONG.receive(random, 2, preamble, 2e-5, TDLC300, 100) + LONG.noise(random, 2)
                 for preamble in range(12)]
    alone = [solver.detect(rows).powers.tolist() for rows in occasions]
    assert sys.float_info.min / 2 > 0
    with ThreadPoolExecutor(4) as pool:
        assert [found.powers.tolist() for found in pool.map(solver.detect, occasions)] == alone


CONFIG = jadce.prach_config("A1", 0, 11)


@pytest.mark.parametrize("make, cause", [
    (lambda: jadce.prach_config("D1"), 'format is "D1"'),
    (lambda: jadce.prach_config("A1", 138), "root_index is 138"),
    (lambda: jadce.prach_config("0", zone=16), "zone is 16"),
    (lambda: jadce.prach_config("0", spacing=15e3), "format 0 has 1250 Hz"),
    (lambda: jadce.prach_config("B4", spacing=15), "spacing is 15"),
    (lambda: jadce.prach_config(restricted_set="type C"), "unrestricted, A or B"),
    (lambda: CONFIG.sequence(64), "preamble is 64"),
    (lambda: CONFIG.waveform(0, 3.84e6, delay=-1), "delay is -1"),
    (lambda: jadce.prach_solver(CONFIG, 1.92e6), "at least 2085000"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6, center=1e6), "at least 4085000"),
    (lambda: jadce.prach_solver(CONFIG, np.nan), "sample_rate is nan"),
    (lambda: jadce.prach_solver(CONFIG, 1e12), "decimate"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6, center=np.inf), "center is inf"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6, 0), "antennas is 0"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6, false_alarm_rate=0), "false_alarm_rate is 0"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6).detect(np.ones((500, 1))), "at least 548 rows"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6, 2).detect(np.ones((548, 3))), "received"),
    (lambda: jadce.prach_solver(CONFIG, 3.84e6).detect(np.ones((548, 1)), 2), "lead is 2")])
def test_a_wrong_argument_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
