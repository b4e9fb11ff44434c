# SPDX-License-Identifier: GPL-3.0-or-later
"""method="auto" against the genie, state evolution and values from double-precision trials."""

import numpy as np
import pytest
from gnuradio import jadce

from scenes import (FAMILIES, draw, gaussian, genie_db, make_model, measure, predicted_db,
                    radio_model, spread_gains, toeplitz, uniform_covariance)

# The reference values come from 10 to 150 frames on other draws of the pilots.
REFERENCE_DB = 0.3


@pytest.mark.parametrize("activity, solver_db, theory_db",
                         [(0.05, -20.9, -20.7), (0.1, -17.9, -17.6), (0.15, -15.8, -15.7)])
def test_the_first_figure_of_the_paper(activity, solver_db, theory_db):
    # The covariances are random and move the error by tenths of a dB, so take many.
    rng = np.random.default_rng(1)
    pilots = jadce.gaussian_pilots(256, 512)
    found = []
    for seed in range(40):
        model = make_model(pilots, activity, uniform_covariance(rng, 10),
                           uniform_covariance(rng, 10), 10)
        frames = draw(model, 5, seed)
        found.append((measure(jadce.ep_solver(model), frames).nmse_db, genie_db(model, frames),
                      predicted_db(model)))
    solver, genie, theory = np.mean(found, axis=0)
    assert solver - genie < 0.1
    assert solver == pytest.approx(theory, abs=0.3)
    lowest, highest = np.percentile(found, [10, 90], axis=0)
    assert lowest[0] < solver_db < highest[0] and lowest[2] < theory_db < highest[2]


@pytest.mark.parametrize("bits, solver_db, theory_db",
                         [(1, -11.3, -11.5), (2, -14.7, -14.7), (3, -16.5, -16.6)])
def test_coarse_adcs_on_correlated_antennas(bits, solver_db, theory_db):
    model = make_model(jadce.gaussian_pilots(256, 512), 0.1, toeplitz(10, 0.9, 0.6),
                       toeplitz(10, 0.7, -1.1), 10, bits)
    solver, theory = measure(jadce.ep_solver(model), draw(model, 150)).nmse_db, predicted_db(model)
    assert solver == pytest.approx(solver_db, abs=REFERENCE_DB)
    assert theory == pytest.approx(theory_db, abs=REFERENCE_DB)
    assert solver == pytest.approx(theory, abs=0.3)


@pytest.mark.parametrize("family, solver_db, theory_db, quantized_db",
                         [("gaussian", -23.8, -23.9, -18.1), ("zadoff-chu", -24.3, -24.2, -18.5),
                          ("on-off", -21.0, -21.1, -15.3), ("condition 100", -18.8, -19.0, -13.5)])
def test_state_evolution_follows_the_actual_pilots(family, solver_db, theory_db, quantized_db):
    model = radio_model(FAMILIES[family](139, 512), 20)
    assert predicted_db(model) == pytest.approx(theory_db, abs=REFERENCE_DB)
    assert predicted_db(model, pilots="iid") == pytest.approx(-23.9, abs=REFERENCE_DB)
    for each, expected in (model, solver_db), (model.with_bits(3), quantized_db):
        found = measure(jadce.ep_solver(each), draw(each, 100)).nmse_db
        assert found == pytest.approx(expected, abs=REFERENCE_DB)
        assert found == pytest.approx(predicted_db(each), abs=0.4)


@pytest.mark.parametrize("spread_db", [0, 30])
@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_of_pilots_reaches_the_genie(family, spread_db):
    model = radio_model(FAMILIES[family](139, 512), 50 if family == "condition 1e4" else 30,
                        gains=spread_gains(512, spread_db))
    frames = draw(model, 40)
    assert measure(jadce.ep_solver(model), frames).nmse_db - genie_db(model, frames) < 0.2


@pytest.mark.parametrize("length, devices, antennas, activity",
                         [(64, 512, 8, 0.04), (100, 2000, 64, 0.015)])
def test_coherent_sequences_reach_the_genie(length, devices, antennas, activity):
    model = radio_model(jadce.zadoff_chu_pilots(length, devices), 15, antennas, activity)
    frames = draw(model, 200 // antennas)
    outcome = measure(jadce.ep_solver(model, method="ep"), frames)
    assert outcome.nmse_db - genie_db(model, frames) < 0.2


def odd_pilots(kind):
    rng = np.random.default_rng(3)
    if kind == "tall":
        return gaussian(rng, 300, 131)
    if kind == "tall, rank-deficient":
        return gaussian(rng, 300, 70) @ gaussian(rng, 70, 200)
    if kind == "wide, rank-deficient":
        return gaussian(rng, 100, 70) @ gaussian(rng, 70, 200)
    if kind == "unequal norms":
        return gaussian(rng, 80, 200) * rng.uniform(0.2, 5, 200)
    if kind == "zero columns":
        return gaussian(rng, 80, 200) * (np.arange(200) % 7 > 0)
    return np.eye(40)


@pytest.mark.parametrize("kind", ["tall", "tall, rank-deficient", "wide, rank-deficient",
                                  "unequal norms", "zero columns", "identity"])
def test_odd_pilots_reach_the_genie_and_state_evolution(kind):
    model = radio_model(odd_pilots(kind), 30, antennas=4)
    frames = draw(model, 100)
    outcome = measure(jadce.ep_solver(model), frames)
    assert outcome.nmse_db - genie_db(model, frames) < 0.2
    assert outcome.nmse_db == pytest.approx(predicted_db(model), abs=0.5)


@pytest.mark.parametrize("kind", ["tall", "tall, rank-deficient", "wide, rank-deficient",
                                  "unequal norms", "zero columns"])
def test_odd_pilots_with_a_quantizer_beat_the_linear_genie(kind):
    model = radio_model(odd_pilots(kind), 30, antennas=4, bits=4)
    frames = draw(model, 30)
    assert measure(jadce.ep_solver(model), frames).nmse_db < genie_db(model, frames) + 0.2


def test_devices_that_share_a_pilot_share_the_blame():
    half = jadce.gaussian_pilots(60, 100)
    model = radio_model(np.hstack([half, 1j * half]), 25, antennas=4, activity=0.05)
    outcome = measure(jadce.ep_solver(model), draw(model, 100))
    # Each of a pair gets half of their sum, which leaves half of the power as error.
    assert outcome.nmse_db == pytest.approx(-3, abs=0.3)
    assert outcome.claimed_db == pytest.approx(outcome.nmse_db, abs=0.5)
    assert outcome.activity.sum() == pytest.approx(outcome.truth.sum(), rel=0.05)


@pytest.mark.parametrize("bits, wrong_db", [(0, 10), (10, 30)])
@pytest.mark.parametrize("family", ["gaussian", "zadoff-chu", "on-off"])
def test_more_noise_than_the_model_has_costs_little(family, bits, wrong_db):
    model = radio_model(FAMILIES[family](139, 512), 10, bits=bits)
    frames = draw(model, 20)
    misled = measure(jadce.ep_solver(model.with_snr_db(10 + wrong_db)), frames)
    assert misled.nmse_db - genie_db(model, frames) < 1


@pytest.mark.parametrize("snr_db", [60, 80])
@pytest.mark.parametrize("family", ["gaussian", "zadoff-chu"])
def test_the_default_tolerance_does_not_cut_a_high_snr_short(family, snr_db):
    model = radio_model(FAMILIES[family](139, 512), snr_db)
    frames = draw(model, 10)
    outcome = measure(jadce.ep_solver(model), frames)
    assert outcome.nmse_db - genie_db(model, frames) < 0.1
    assert set(outcome.statuses) == {"converged"}
