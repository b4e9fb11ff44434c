# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise that is not white: told, measured, learned, or named."""

import pickle

import numpy as np
import pytest
from gnuradio import jadce

from scenes import db, draw, energy, gaussian, genie_db, measure, predicted_db, toeplitz

LENGTH = 254
# Not symmetric, so that a mirrored or shifted order of bins shows.
SHAPE = np.where(abs(np.fft.fftfreq(LENGTH) - 0.05) < 0.25, 1, 0.05)
SHAPE /= SHAPE.mean()
CHANNELS = {"flat": None, "late": jadce.propagation(3), "wide": jadce.propagation(200),
            "cfo": jadce.propagation(2, max_offset=1.5 / LENGTH),
            "ofdm": jadce.propagation(2e-6, frequencies=np.fft.fftfreq(LENGTH) * 2e6)}


def filtered_model(kind, spectrum=SHAPE, noise=0.02):
    pilots = np.repeat(jadce.qpsk_pilots(LENGTH // 2, 37), 2, axis=0)
    return jadce.system_model(pilots, jadce.bernoulli_gaussian(0.15, toeplitz(3, 0.5, 1)),
                              jadce.gaussian_receiver(noise, spectrum), propagation=CHANNELS[kind])


@pytest.mark.parametrize("kind", ["flat", "ofdm"])
def test_simulated_noise_has_the_spectrum(kind):
    noise = np.array([f.received for f in draw(filtered_model(kind).with_activity(0), 100)])
    bins = noise if kind == "ofdm" else np.fft.fft(noise, axis=1, norm="ortho")
    np.testing.assert_allclose(np.mean(abs(bins) ** 2, (0, 2)), 0.02 * SHAPE, rtol=0.3)


def test_the_genie_is_the_linear_estimate_in_that_noise():
    model = filtered_model("flat")
    frame = jadce.simulate(model, seed=2)
    dft, pilots = np.fft.fft(np.eye(LENGTH), norm="ortho"), model.pilots[:, frame.active]
    covariance = np.kron(pilots @ pilots.conj().T, model.prior.covariance) + np.kron(
        dft.conj().T * SHAPE @ dft, model.receiver.noise)
    mean = np.kron(pilots.conj().T, model.prior.covariance) @ np.linalg.solve(
        covariance, frame.received.ravel())
    assert energy(jadce.genie(model, frame)[frame.active].ravel() - mean) < 1e-8 * energy(mean)


@pytest.mark.parametrize("kind", CHANNELS)
def test_a_solver_that_is_told_nears_the_genie_and_the_theory(kind):
    model = filtered_model(kind, noise=0.002)
    frames = draw(model, 30)
    outcome = measure(jadce.ep_solver(model), frames)
    assert outcome.misses + outcome.false_alarms == 0
    assert outcome.nmse_db < genie_db(model, frames) + 1.5
    assert outcome.nmse_db == pytest.approx(predicted_db(model), abs=2.5)
    assert jadce.ep_solver(model).estimate(frames[0].received).advice == ""


@pytest.mark.parametrize("kind", CHANNELS)
def test_a_solver_that_was_not_told_says_so_and_invents_nobody(kind):
    white = filtered_model(kind, None, 0.002)
    solver = jadce.ep_solver(white)
    for frame in draw(filtered_model(kind, noise=0.002), 10):
        result = solver.estimate(frame.received)
        assert "spectrum" in result.advice and np.array_equal(result.active, frame.active)
    assert not any(solver.estimate(frame.received).advice for frame in draw(white, 30))


@pytest.mark.parametrize("kind", ["flat", "late", "ofdm"])
def test_learning_finds_it(kind):
    solver = jadce.ep_solver(filtered_model(kind, None), learn=True)
    measure(solver, draw(filtered_model(kind), 30))
    learned = solver.model.receiver
    assert np.median(abs(db(learned.spectrum / SHAPE))) < 1
    assert db(np.trace(learned.noise).real / 3 / 0.02) == pytest.approx(0, abs=0.7)

    solver = jadce.ep_solver(filtered_model(kind, None), learn=True)
    measure(solver, draw(filtered_model(kind, None), 30))
    assert solver.model.receiver.spectrum is None


def test_calibrate_measures_it():
    shape = np.where(abs(np.fft.fftfreq(200 * LENGTH) - 0.05) < 0.25, 1, 0.05)
    silent = np.fft.ifft(gaussian(np.random.default_rng(1), len(shape), 2)
                         * np.sqrt(shape)[:, None], axis=0) * [1, 30] + 0.3
    found = jadce.calibrate(silent, length=LENGTH).spectrum
    assert found.mean() == pytest.approx(1) and np.quantile(abs(db(found / SHAPE)), 0.9) < 0.7
    assert jadce.calibrate(silent).spectrum is None


def test_it_survives_files_pickles_and_changes(tmp_path):
    model = filtered_model("late", 7 * SHAPE)
    jadce.save_model(model, tmp_path / "model.yaml")
    for copy in (jadce.load_model(tmp_path / "model.yaml"), pickle.loads(pickle.dumps(model)),
                 model.with_snr_db(3).with_bits(0)):
        np.testing.assert_allclose(copy.receiver.spectrum, SHAPE, rtol=1e-12)


@pytest.mark.parametrize("message, make", [
    ("spectrum has 5 values", lambda: filtered_model("flat", np.ones(5))),
    ("not in dB", lambda: filtered_model("flat", db(SHAPE))),
    ("spectrum holds nan", lambda: filtered_model("flat", np.nan * SHAPE)),
    ("at most 80", lambda: filtered_model("flat", SHAPE ** 9)),
    ("white noise only", lambda: filtered_model("flat").with_bits(3)),
    ("symmetric", lambda: jadce.system_model(
        np.ones((LENGTH, 2)), jadce.bernoulli_gaussian(0.1), jadce.gaussian_receiver(1, SHAPE), 1,
        "real"))])
def test_a_wrong_spectrum_is_named(message, make):
    with pytest.raises(ValueError, match=message):
        make()
