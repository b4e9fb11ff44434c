# SPDX-License-Identifier: GPL-3.0-or-later
"""State evolution and the replica analysis against closed forms, sampling and the solver."""

import numpy as np
import pytest
from gnuradio import jadce
from scipy import stats

from scenes import (db, draw, energy, gaussian, make_model, measure, on_off_pilots, radio_model,
                    spread_gains, toeplitz)


@pytest.mark.parametrize("bits, step", enumerate(
    [1.596, 0.9957, 0.5860, 0.3352, 0.1881, 0.1041, 0.0569, 0.0308], 1))
def test_the_best_steps_are_those_of_max(bits, step):
    assert jadce.best_step(bits) == pytest.approx(step, rel=2e-3)


@pytest.mark.parametrize("field, shape", [("complex", 1), ("real", 0.5)])
@pytest.mark.parametrize("antennas, snr_db", [(1, 10), (3, 0), (8, 12), (200, -8)])
def test_detection_rates_are_gamma_tails_on_white_antennas(field, shape, antennas, snr_db):
    model = make_model(np.eye(5), 0.1, 1.0, 1.0, snr_db - 10, antennas=antennas, field=field)
    snr = 10 ** (snr_db / 10)
    law = stats.gamma(shape * antennas)
    theory = jadce.state_evolution(model, threshold=0.3)
    edge = np.log(0.3 / 0.7 * 9) + shape * antennas * np.log1p(snr)
    assert theory.missed_detection == pytest.approx(law.cdf(edge / snr), rel=1e-4)
    assert theory.false_alarm == pytest.approx(law.sf(edge * (1 + 1 / snr)), rel=1e-4)
    theory = jadce.state_evolution(model, false_alarm_rate=1e-5)
    assert theory.false_alarm == pytest.approx(1e-5, rel=1e-3)
    assert theory.missed_detection == pytest.approx(law.cdf(law.isf(1e-5) / (1 + snr)), rel=1e-2)


@pytest.mark.parametrize("bits", [0, 2])
def test_state_evolution_follows_each_iteration(bits):
    model = radio_model(jadce.gaussian_pilots(512, 1024), 10, antennas=4, activity=0.1, bits=bits)
    solver = jadce.ep_solver(model, max_iterations=8, tolerance=0, history=True)
    frames = draw(model, 40)
    errors = np.sum([[energy(each - frame.channels)
                      for each in solver.estimate(frame.received).history]
                     for frame in frames], axis=0)
    theory = jadce.state_evolution(model, iterations=8).nmse
    assert db(errors / sum(energy(frame.channels) for frame in frames)) == pytest.approx(
        db(theory), abs=0.3)
    assert np.array_equal(theory, jadce.state_evolution(model, iterations=8).nmse)


def test_the_error_covariance_is_that_of_the_solver_with_gains_and_activities():
    activity = np.random.default_rng(1).uniform(0.02, 0.25, 600)
    model = radio_model(jadce.zadoff_chu_pilots(251, 600), 8, antennas=3, activity=activity,
                        gains=spread_gains(600, 15))
    solver = jadce.ep_solver(model)
    errors = np.vstack([solver.estimate(frame.received).channels - frame.channels
                        for frame in draw(model, 100)])
    theory = jadce.state_evolution(model).error_covariance
    found = errors.T @ errors.conj() / len(errors)
    assert np.linalg.norm(found - theory) < 0.05 * np.linalg.norm(theory)


@pytest.mark.parametrize("activity, published", [(0.1, 0.2075), (0.2, 0.3560), (0.4, 0.5894)])
def test_the_thresholds_of_noiseless_amp(activity, published):
    for offset, succeeds in (-0.003, False), (0.003, True):
        pilots = np.ones((round(2000 * (published + offset)), 2000))
        model = make_model(pilots, activity, 1.0, 1.0, 110, antennas=1, field="real")
        final = jadce.state_evolution(model, iterations=3000, pilots="iid").nmse[-1]
        assert (final < 1e-8) == succeeds


@pytest.mark.parametrize("snr_db, information", [(0, 1.1609), (10, 3.7753), (20, 7.6005)])
def test_the_mutual_information_of_the_paper(snr_db, information):
    shape = np.eye(2) + 1
    model = make_model(jadce.gaussian_pilots(200, 200), 1.0, shape, shape, snr_db)
    assert jadce.replica(model).mutual_information == pytest.approx(information, rel=1e-3)


@pytest.mark.parametrize("pilots", [
    jadce.gaussian_pilots(200, 410), jadce.gaussian_pilots(330, 170), on_off_pilots(70, 150)
], ids=["wide", "tall", "on-off"])
def test_gaussian_channels_give_the_log_determinant(pilots):
    model = radio_model(pilots, 12, antennas=3, activity=1.0)
    modes = np.linalg.eigvals(np.linalg.solve(model.receiver.noise, model.prior.covariance)).real
    spectrum = np.linalg.svd(model.pilots, compute_uv=False) ** 2
    exact = np.log1p(np.outer(spectrum, modes)).sum() / model.devices
    found = jadce.replica(model)
    assert found.mutual_information == pytest.approx(exact, rel=5e-3)
    noise_entropy = np.linalg.slogdet(np.pi * np.e * model.receiver.noise)[1]
    assert found.free_energy - found.mutual_information == pytest.approx(
        noise_entropy * model.length / model.devices, rel=1e-6)


@pytest.mark.parametrize("snr_db", [0, 15])
def test_sparse_channels_obey_i_mmse(snr_db):
    model = radio_model(jadce.gaussian_pilots(100, 300), snr_db, antennas=3, activity=0.1)
    noise = model.receiver.noise
    above, below = (jadce.replica(model.with_noise(noise * np.exp(step))).mutual_information
                    for step in (-1e-3, 1e-3))
    found = (above - below) / 2e-3
    # The MMSE of a row of Z, seen through the noise and a belief with covariance Q^z.
    doubt = jadce.replica(model).error_covariance * energy(model.pilots) / model.length
    expected = np.trace(np.linalg.solve(doubt + noise, doubt)).real * model.length / model.devices
    assert found == pytest.approx(expected, rel=1e-3)


def test_with_two_fixed_points_the_solver_is_at_the_worse_and_replica_picks_the_better():
    model = make_model(jadce.gaussian_pilots(600, 2000, field="real"), 0.2, 1.0, 1.0, 60,
                       antennas=1, field="real")
    theory = jadce.replica(model)
    reached, informed = theory.fixed_points
    assert theory.stuck and informed.free_energy < reached.free_energy
    assert theory.nmse == informed.nmse < 1e-4 < 0.1 < reached.nmse
    found = measure(jadce.ep_solver(model, max_iterations=100), draw(model, 30)).nmse_db
    assert found == pytest.approx(db(reached.nmse), abs=0.5)
    assert not jadce.replica(model.with_activity(0.1)).stuck


def test_the_solver_decouples_into_the_single_vector_channel():
    model = radio_model(jadce.gaussian_pilots(400, 1000), 3, antennas=2, activity=0.15)
    solver = jadce.ep_solver(model)
    frames = draw(model, 100)
    coupled = (np.vstack([frame.channels for frame in frames]),
               np.vstack([solver.estimate(frame.received).channels for frame in frames]))

    # The same rows through r = x + n, and Bayes' rule written out.
    signal, noise = model.prior.covariance, jadce.replica(model).equivalent_noise
    x = coupled[0]
    r = x + gaussian(np.random.default_rng(1), *x.shape) @ np.linalg.cholesky(noise).T
    on, off = (weight / np.linalg.det(total).real
               * np.exp(-np.sum(r.conj() * np.linalg.solve(total, r.T).T, axis=1).real)
               for weight, total in ((0.15, signal + noise), (0.85, noise)))
    single = x, (on / (on + off))[:, None] * (signal @ np.linalg.solve(signal + noise, r.T)).T

    for moment in (lambda x, e: e[:, 0] * x[:, 1].conj(), lambda x, e: e[:, 0] * e[:, 1].conj(),
                   lambda x, e: abs(e[:, 0]) ** 4, lambda x, e: abs(x[:, 0] * e[:, 1]) ** 2,
                   lambda x, e: abs(x[:, 1] - e[:, 1]) ** 2, lambda x, e: abs(e[:, 0])):
        assert moment(*coupled).mean() == pytest.approx(moment(*single).mean(), rel=0.04)


@pytest.mark.parametrize("bits", [1, 3])
def test_the_posterior_of_correlated_cells_agrees_with_sampling(bits):
    # With one sample and one device, the first posterior of Z is the prior cut to a cell.
    model = make_model([[1.0]], 1.0, toeplitz(2, 0.9, 0.6), toeplitz(2, 0.7, -1.1), 6, bits)
    rng = np.random.default_rng(1)
    z, w = (gaussian(rng, 1_000_000, 2) @ np.linalg.cholesky(each).T
            for each in (model.prior.covariance, model.receiver.noise))
    step, top = model.receiver.step, 2 ** (bits - 1)
    cells = np.clip(np.floor((z + w).view(float) / step), -top, top - 1)
    solver = jadce.ep_solver(model, method="paper", max_iterations=1, posteriors=True)
    for cell in [0, 0, 0, 0], [0, -1, 0, 0], [-1, 0, -1, -1]:
        inside = z[(cells == cell).all(axis=1)]
        result = solver.estimate(((np.array([cell]) + 0.5) * step).view(complex))
        spread = np.cov(inside.T)
        assert energy(result.signal[0] - inside.mean(axis=0)) < 0.08 ** 2 * np.trace(spread).real
        assert np.linalg.norm(result.signal_covariances[0] - spread) < 0.1 * np.linalg.norm(spread)
