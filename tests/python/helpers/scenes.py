# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes and Monte Carlo runs for the accuracy tests."""

from types import SimpleNamespace

import numpy as np
from gnuradio import jadce


def db(value):
    return 10 * np.log10(value)


def energy(values):
    return float(np.sum(np.abs(values.astype(complex)) ** 2))


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def toeplitz(antennas, correlation, phase):
    lag = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    return correlation ** np.abs(lag) * np.exp(1j * phase * lag)


def uniform_covariance(rng, antennas):
    """As in the first figure of the paper."""
    root = rng.random((antennas, antennas))
    return root @ root.T / np.sum(root ** 2)


def on_off_pilots(length, devices, seed=0):
    return (np.random.default_rng(seed).random((length, devices)) < 0.5).astype(float)


def conditioned_pilots(length, devices, condition, seed=0):
    left, values, right = np.linalg.svd(gaussian(np.random.default_rng(seed), length, devices),
                                        full_matrices=False)
    return left * np.geomspace(1, 1 / condition, len(values)) @ right


FAMILIES = {
    "gaussian": jadce.gaussian_pilots, "qpsk": jadce.qpsk_pilots, "dft": jadce.dft_pilots,
    "zadoff-chu": jadce.zadoff_chu_pilots, "low-papr": jadce.low_papr_pilots,
    "gold": jadce.gold_pilots, "on-off": on_off_pilots,
    "condition 100": lambda length, devices: conditioned_pilots(length, devices, 100),
    "condition 1e4": lambda length, devices: conditioned_pilots(length, devices, 1e4),
}


def spread_gains(devices, spread_db, seed=0):
    gains = 10 ** (-np.random.default_rng(seed).random(devices) * spread_db / 10)
    return gains / gains.mean()


def make_model(pilots, activity, covariance, noise, snr_db, bits=0, gains=None, **options):
    return jadce.system_model(pilots, jadce.bernoulli_gaussian(activity, covariance, gains),
                              jadce.gaussian_receiver(noise), **options
                              ).with_snr_db(snr_db).with_bits(bits)


def radio_model(pilots, snr_db, antennas=8, activity=0.08, **options):
    """Correlated antennas and noise, on any pilots."""
    return make_model(pilots, activity, toeplitz(antennas, 0.7, 0.6),
                      toeplitz(antennas, 0.4, -1.1), snr_db, **options)


def ignorant(model, noise_error_db=10):
    """A solver with activity 2.5 times too high, no correlation, no gains and wrong noise."""
    noise = np.trace(model.receiver.noise).real / model.antennas * 10 ** (noise_error_db / 10)
    guess = model.with_prior(jadce.bernoulli_gaussian(2.5 * model.prior.activity.mean(), 1.0))
    if isinstance(model.receiver, jadce.quantized_receiver):
        receiver = jadce.quantized_receiver(noise, model.receiver.bits, model.receiver.step)
    else:
        receiver = jadce.gaussian_receiver(noise)
    return jadce.ep_solver(guess.with_receiver(receiver), learn=True)


def draw(model, count, seed=1):
    return [jadce.simulate(model, seed=seed, number=number) for number in range(count)]


def measure(solver, frames):
    """Totals over the frames. NMSE is a ratio of sums."""
    results = [solver.estimate(frame.received) for frame in frames]
    truth = np.array([frame.active for frame in frames])
    found = np.array([result.active for result in results])
    error = sum(energy(result.channels - frame.channels) for result, frame in zip(results, frames))
    return SimpleNamespace(
        nmse_db=db(error / sum(energy(frame.channels) for frame in frames)),
        claimed_db=db(np.mean([result.nmse for result in results])),
        misses=int(np.sum(truth & ~found)), false_alarms=int(np.sum(found & ~truth)),
        truth=truth, activity=np.array([result.activity for result in results]),
        statuses=[result.status for result in results],
        iterations=np.mean([result.iterations for result in results]))


def genie_db(model, frames):
    return db(sum(energy(jadce.genie(model, frame) - frame.channels) for frame in frames)
              / sum(energy(frame.channels) for frame in frames))


def predicted_db(model, **options):
    return db(jadce.state_evolution(model, iterations=100, **options).nmse[-1])
