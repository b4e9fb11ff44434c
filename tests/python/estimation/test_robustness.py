# SPDX-License-Identifier: GPL-3.0-or-later
"""Odd frames, odd units, wrong models and a sweep over random ones."""

import os

import numpy as np
import pytest
from gnuradio import jadce

from scenes import (conditioned_pilots, draw, energy, gaussian, make_model, on_off_pilots,
                    radio_model, spread_gains, toeplitz)

PATHS = [(jadce.gaussian_pilots, "auto"), (on_off_pilots, "auto"), (jadce.gaussian_pilots, "paper")]


def is_finite(result):
    return all(np.isfinite(value).all() for value in
               (result.channels, result.activity, result.nmse, result.error, result.residual))


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize("pilots, method", PATHS)
def test_odd_frames_harm_nothing(pilots, method, bits):
    model = radio_model(pilots(97, 150), 20, antennas=3, bits=bits)
    received = jadce.simulate(model, seed=1).received
    solver = jadce.ep_solver(model, method=method, max_iterations=20)
    before = solver.estimate(received)
    for value in np.nan, np.inf:
        spoiled = received.copy()
        spoiled[96, 2] = complex(0, value)
        result = solver.estimate(spoiled)
        assert result.status == "invalid_input" and is_finite(result)
        assert not result.channels.any() and np.allclose(result.activity, 0.08)
    for scale in 0, 1e-30, 1e15, 1e36:
        assert is_finite(solver.estimate(scale * received))
    assert np.array_equal(solver.estimate(received).channels, before.channels)


@pytest.mark.parametrize("pilots, method", [PATHS[0], (jadce.zadoff_chu_pilots, "auto"), PATHS[2]])
def test_silence_is_reported_as_silence(pilots, method):
    model = radio_model(pilots(97, 150), 20, antennas=3)
    solver = jadce.ep_solver(model, method=method)
    for received in np.zeros((97, 3)), jadce.simulate(model.with_activity(0), seed=1).received:
        result = solver.estimate(received)
        assert result.status == "converged" and result.activity.max() < 0.1


@pytest.mark.parametrize("bits", [0, 2])
@pytest.mark.parametrize("pilots, method", PATHS)
@pytest.mark.parametrize("power, amplitude", [(1e-18, 1), (1e9, 1), (1, 10)])
def test_units_change_nothing(pilots, method, bits, power, amplitude):
    model = radio_model(pilots(97, 150), 10, antennas=3, bits=bits)
    scaled = make_model(amplitude * model.pilots, 0.08, power * model.prior.covariance,
                        model.receiver.noise, 10, bits)
    plain, other = (jadce.ep_solver(each, method=method, max_iterations=12, tolerance=0).estimate(
        jadce.simulate(each, seed=1).received) for each in (model, scaled))
    assert energy(other.channels / np.sqrt(power) - plain.channels) < 1e-8 * energy(plain.channels)
    assert other.nmse == pytest.approx(plain.nmse, rel=1e-3)
    assert jadce.state_evolution(scaled, iterations=4).nmse == pytest.approx(
        jadce.state_evolution(model, iterations=4).nmse, rel=1e-3)


def test_hardware_codes_stand_for_their_cells():
    model = radio_model(jadce.gaussian_pilots(40, 90), 10, antennas=3, bits=4)
    levels = jadce.simulate(model, seed=1).received
    step = model.receiver.step
    codes = np.floor(levels.real / step) + 1j * np.floor(levels.imag / step)
    solver = jadce.ep_solver(model)
    assert np.array_equal(solver.estimate(codes * step).channels, solver.estimate(levels).channels)


@pytest.mark.parametrize("message, change", [
    ("activity is 1.5", dict(activity=1.5)), ("activity has 3 values", dict(activity=[0.1] * 3)),
    ("gains holds -3", dict(gains=[-3.0] * 9)), ("Hermitian", dict(covariance=[[1, 1j], [1j, 1]])),
    ("semidefinite", dict(covariance=[[1, 2], [2, 1]])), ("noise is 3 x 3", dict(noise=np.eye(3))),
    ("positive definite", dict(noise=np.ones((2, 2)))), ("noise is 0", dict(noise=0.0)),
    ("bits is 17", dict(bits=17)), ("pilots.*NaN", dict(pilots=np.full((4, 9), np.nan))),
    ("pilots has a largest entry of 0", dict(pilots=np.zeros((4, 9)))),
    ("antennas is missing", dict(covariance=1.0)), ("snr_db is nan", dict(snr_db=np.nan)),
    ("imaginary", dict(field="real", covariance=toeplitz(2, 0.5, 1))),
])
def test_a_wrong_model_names_its_fault(message, change):
    right = dict(pilots=np.ones((4, 9)), activity=0.1, covariance=np.eye(2), noise=1.0, snr_db=10)
    with pytest.raises(ValueError, match=message):
        make_model(**{**right, **change})


@pytest.mark.parametrize("options", [
    dict(method="fast"), dict(max_iterations=0), dict(tolerance=-1), dict(threads=0),
    dict(forgetting=2), dict(threshold=-0.1), dict(false_alarm_rate=1), dict(posteriors=True),
    dict(learn=True, method="paper")])
def test_a_wrong_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        jadce.ep_solver(radio_model(np.ones((4, 9)), 10), **options)


def random_covariance(rng, antennas, rank):
    root = gaussian(rng, antennas, rank)
    return root @ root.conj().T


def random_model(rng):
    length, devices = (int(np.exp(rng.uniform(0, np.log(most)))) for most in (200, 400))
    antennas = int(np.exp(rng.uniform(0, np.log(20))))
    pilots = gaussian(rng, length, devices)
    kind = rng.integers(8)
    if kind == 1:
        pilots = on_off_pilots(length, devices, rng.integers(1000))
        pilots[0, 0] = 1
    elif kind == 2:
        pilots = conditioned_pilots(length, devices, 10 ** rng.uniform(1, 6), rng.integers(1000))
    elif kind == 3:
        pilots = pilots[:, rng.integers(devices, size=devices)]
    elif kind == 4:
        pilots[:, 1:] *= 10 ** rng.uniform(-2, 2, devices - 1) * (rng.random(devices - 1) < 0.8)
    elif kind == 5:
        rank = rng.integers(1, min(length, devices) + 1)
        pilots = gaussian(rng, length, rank) @ gaussian(rng, rank, devices)
    elif kind == 6:
        pilots = np.exp(2j * np.pi * np.outer(np.arange(length), np.arange(devices)) / devices)
    return make_model(
        pilots, min(1, 10 ** rng.uniform(-2, 0.1)),
        random_covariance(rng, antennas, rng.integers(1, 2 * antennas + 1)),
        random_covariance(rng, antennas, antennas + 1), rng.uniform(-20, 80),
        bits=int(rng.choice([0, 0, 0, 1, 2, 3, 8, 16])),
        gains=spread_gains(devices, rng.choice([0, 30]), rng.integers(1000)))


def random_channel(rng, length):
    """Time samples or resource elements, with any mix of delay, offset and paths."""
    delay, offset, reach = rng.random(3) * (rng.random(3) < [0.8, 0.4, 0.4])
    delay, reach, offset = delay * min(length, 12), reach * min(length, 3), offset / 2 / length
    paths = (reach * rng.random(4), rng.random(4)) if reach else None
    if rng.random() < 0.5:
        return jadce.propagation(delay / 2, -delay / 2, offset, paths)
    frequencies, times = rng.random(length) - rng.random(), length * rng.random(length)
    return jadce.propagation(delay, 0, offset, paths, frequencies, times)


def swept_model(seed):
    """One in three has propagation, and one in six a spread of power."""
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    if seed % 3 == 2:
        model = model.with_propagation(random_channel(rng, model.length))
    if seed % 12 in (2, 3):
        law = model.prior
        model = model.with_prior(jadce.bernoulli_gaussian(law.activity, law.covariance, law.gains,
                                                          rng.uniform(0, 30)))
    return model


def outcome_of(seed):
    """The NMSE, with zero for a frame that gives up; the genie's; and the share that gave up."""
    model = swept_model(seed)
    solver = jadce.ep_solver(model)
    assert 0 <= jadce.state_evolution(model, iterations=3).nmse[-1] < 1.1, seed
    # Enough frames for 40 active devices, or a mean error would be luck.
    count = int(np.clip(40 / model.prior.activity.sum(), 4, 400))
    error = power = best = 0
    statuses = []
    for frame in draw(model, count, seed):
        result = solver.estimate(frame.received)
        assert is_finite(result), seed
        power += energy(frame.channels)
        error += energy(frame.channels - (result.status != "diverged") * result.channels)
        best += energy(frame.channels - jadce.genie(model, frame))
        statuses.append(result.status)
    return error / (power or 1), best / (power or 1), np.mean(np.equal(statuses, "diverged"))


# The full sweep is JADCE_RANDOM_MODELS=2000.
SWEEP = [range(first, first + 100)
         for first in range(0, int(os.environ.get("JADCE_RANDOM_MODELS", 200)), 100)]
# Models from it with pilots of very low rank, tall ones into a coarse ADC, or delays that
# hide the phase.
HARDEST = [194, 326, 392, 731, 521, 602, 633, 679, 691, 710, 713, 737, 839, 991, 1115, 1139, 1850]


@pytest.mark.parametrize("seeds", [*SWEEP, HARDEST], ids=str)
def test_no_random_model_fails_silently(seeds):
    errors, best, diverged = np.array([outcome_of(seed) for seed in seeds]).T
    assert {seed for seed, error in zip(seeds, errors) if error > 10 ** 0.1} == set()
    assert diverged.mean() <= 0.01
    # An answer of zero is never worse than zero, so ask for more where the genie does well.
    assert np.mean(errors[best < 0.1] < 0.5) > 0.7 or seeds is HARDEST
