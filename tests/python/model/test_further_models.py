# SPDX-License-Identifier: GPL-3.0-or-later
"""The mixture and constellation priors and the magnitude receiver, in the solver and in theory."""

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import (bernoulli_gaussian, constellation_prior, gaussian_mixture,
                            gaussian_receiver, magnitude_receiver, quantized_receiver)
from gnuradio.jadce import exponential_covariance as exponential

QPSK = [1, 1j, -1, -1j]
QAM16 = np.add.outer([-3, -1, 1, 3], [-3j, -1j, 1j, 3j]).ravel()
COLOURED = gaussian_receiver(exponential(2, 0.5, -1.1))
MIXTURE = gaussian_mixture(0.2, [3, 1], [0.1 * exponential(2, 0.8, 0.6), exponential(2, 0.5, -1)])


def scene(length, devices, prior, receiver, snr_db, antennas=2, field="complex"):
    pilots = jadce.gaussian_pilots(length, devices, field=field)
    return jadce.system_model(pilots, prior, receiver, antennas, field).with_snr_db(snr_db)


def measured_nmse_db(model, frames):
    solver, truths, estimates = jadce.ep_solver(model), [], []
    for number in range(frames):
        frame = jadce.simulate(model, number=number)
        estimate = solver.estimate(frame.received).channels
        hidden = model.receiver.hides_phase
        estimates.append(jadce.align_phase(estimate, frame.channels) if hidden else estimate)
        truths.append(frame.channels)
    return jadce.nmse_db(np.vstack(estimates), np.vstack(truths))


SCENES = {
    "mixture": (400, 800, MIXTURE, COLOURED, 15),
    "mixture, 3 bits": (400, 800, MIXTURE, quantized_receiver(1, 3), 15),
    "mixture with means": (400, 800, gaussian_mixture(0.3, [1, 2], [0.1, 0.05],
                                                      [[1, 1j], [-0.5, 1]]), COLOURED, 12),
    "real mixture": (800, 1000, gaussian_mixture(0.25, [3, 1], [0.1 * exponential(2, 0.8), 2],
                                                 [1, -1]), gaussian_receiver(1), 15, 2, "real"),
    "QPSK": (600, 600, constellation_prior(QPSK), COLOURED, 4),
    "QPSK, approximated": (400, 400, constellation_prior(QPSK),
                           gaussian_receiver(exponential(5, 0.6, 1)), 3, 5),
    "16-QAM with silence": (1000, 2000, constellation_prior(QAM16, 0.2), gaussian_receiver(1), 10),
    "on-off keying": (600, 600, constellation_prior([0, 1]), gaussian_receiver(1), 5),
    "real BPSK": (1000, 800, constellation_prior([-1, 1]), gaussian_receiver(1), 3, 2, "real"),
    "magnitude": (1200, 300, bernoulli_gaussian(1), magnitude_receiver(1), 20, 1),
    "magnitude, sparse": (1200, 600, bernoulli_gaussian(0.2), magnitude_receiver(1), 20, 1),
    "magnitude, correlated": (600, 150, bernoulli_gaussian(1, exponential(2, 0.7, 0.6)),
                              magnitude_receiver(exponential(2, 0.4, -1.1)), 20),
    "real magnitude": (900, 300, bernoulli_gaussian(1, exponential(2, 0.7)),
                       magnitude_receiver(exponential(2, -0.4)), 20, 2, "real"),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_solver_tracks_state_evolution(name):
    model = scene(*SCENES[name])
    predicted = jadce.state_evolution(model, iterations=50).nmse_db[-1]
    measured = measured_nmse_db(model, frames=16)
    print(f"{name}: measured {measured:.2f} dB, predicted {predicted:.2f} dB")
    assert predicted < -3
    assert measured == pytest.approx(predicted, abs=0.5)


def test_small_sparse_frames_of_magnitudes_are_all_recovered():
    model = scene(200, 80, bernoulli_gaussian(0.3), magnitude_receiver(1), 20, 1)
    assert measured_nmse_db(model, frames=20) < -22


def test_correlated_noise_is_not_taken_for_a_signal():
    receiver = magnitude_receiver(exponential(3, 0.99, 0.7))
    assert measured_nmse_db(scene(400, 100, bernoulli_gaussian(0.3), receiver, -20, 3), 2) < 0.5


def test_too_few_magnitudes_are_predicted_to_fail():
    model = scene(150, 300, bernoulli_gaussian(0.1), magnitude_receiver(1), 30, 1)
    assert jadce.state_evolution(model, iterations=50).nmse_db[-1] > -0.1
    assert jadce.replica(model).stuck


def test_a_mixture_of_one_gaussian_is_bernoulli_gaussian():
    covariance, gains = exponential(2, 0.8, 0.6), np.geomspace(1, 4, 200)
    plain = scene(100, 200, bernoulli_gaussian(0.2, covariance, gains), COLOURED, 12)
    mixture = plain.with_prior(gaussian_mixture(0.2, [1], [covariance], gains=gains))
    received = jadce.simulate(plain).received
    results = [jadce.ep_solver(model).estimate(received).channels for model in (plain, mixture)]
    assert jadce.nmse_db(*results) < -45
    assert jadce.replica(mixture).mutual_information == pytest.approx(
        jadce.replica(plain).mutual_information, rel=0.02)


def test_clean_symbols_carry_all_their_bits():
    model = scene(300, 200, constellation_prior(QPSK), gaussian_receiver(1), 25)
    assert jadce.replica(model).mutual_information == pytest.approx(2 * np.log(4), rel=1e-3)
    assert measured_nmse_db(model, frames=2) < -60


@pytest.mark.parametrize("field", ["complex", "real"])
def test_magnitude_quadrature_agrees_with_sampling(field):
    # A correlation too small to matter sends the average down the sampling path.
    exact, sampled = (
        jadce.replica(scene(400, 100, bernoulli_gaussian(1, exponential(2, correlation)),
                            magnitude_receiver(1), 10, 2, field)) for correlation in (0, 1e-3))
    assert sampled.nmse_db == pytest.approx(exact.nmse_db, abs=0.2)
    assert sampled.free_energy == pytest.approx(exact.free_energy, rel=0.02)


@pytest.mark.parametrize("prior, receiver", [(MIXTURE, COLOURED),
                                             (constellation_prior(QAM16, 0.9), COLOURED),
                                             (bernoulli_gaussian(0.2), magnitude_receiver(1))])
def test_units_change_nothing(prior, receiver):
    model = scene(300, 100, prior, receiver, 8)
    faint = jadce.system_model(1e-9 * model.pilots, prior, receiver, 2).with_snr_db(8)
    assert measured_nmse_db(faint, 2) == pytest.approx(measured_nmse_db(model, 2), abs=0.05)


def random_scene(rng):
    field = rng.choice(["complex", "real"])
    antennas, length, devices = rng.choice([1, 2, 7]), rng.integers(1, 40), rng.integers(1, 40)
    activity, gains = rng.choice([0.1, 0.6, 1]), rng.choice([0, 1, 100], devices) + (
        np.arange(devices) == 0)

    def covariance(*correlations):
        return exponential(antennas, rng.choice(correlations), 0.7 * (field == "complex"))

    prior = [bernoulli_gaussian(activity, covariance(0, 0.9, 1), gains),
             gaussian_mixture(activity, [1, 2], [covariance(0, 1), 0], [0, 1], gains),
             constellation_prior([[1], [0, 1], [-3, -1, 1, 3]][rng.integers(3)], activity, gains)]
    noise = covariance(0, 0.99)
    receiver = [gaussian_receiver(noise), quantized_receiver(noise, 2), magnitude_receiver(noise)]
    return scene(length, devices, prior[rng.integers(3)], receiver[rng.integers(3)],
                 rng.uniform(-20, 80), antennas, field)


@pytest.mark.parametrize("seed", range(60))
def test_random_models_give_finite_answers_by_every_method(seed):
    model = random_scene(np.random.default_rng(seed))
    received = jadce.simulate(model, seed).received
    linear = [] if model.receiver.hides_phase else ["omp", "least_squares"]
    for method in ["auto", "paper", "gamp"] + linear:
        solver = jadce.ep_solver(model, method, max_iterations=10)
        for frame in received, 0 * received:
            result = solver.estimate(frame)
            assert np.isfinite(result.channels).all() and 0 <= result.nmse <= 1
            assert np.all((result.activity >= 0) & (result.activity <= 1))
