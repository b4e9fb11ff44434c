# SPDX-License-Identifier: GPL-3.0-or-later
"""The scenes of Ke and others, and of Fengler and others, with their references in NumPy."""

import numpy as np
from gnuradio import jadce
from scipy.linalg import toeplitz
from scipy.special import logit

ANTENNAS = 64


def gaussian(random, *shape):
    return random.normal(size=(*shape, 2)).view(complex)[..., 0] / 2 ** 0.5


def model_of(length, devices, prior, antennas, snr_db, **options):
    return jadce.system_model(jadce.gaussian_pilots(length, devices), prior,
                              jadce.gaussian_receiver(1), antennas, **options).with_snr_db(snr_db)


def noise_of(model):
    return model.receiver.noise[0, 0].real


def array_covariance(antennas, angle_deg, spread_deg, spacing=0.5):
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    sines = np.sin(np.radians(angle_deg + spread_deg * nodes))
    lags = np.exp(2j * np.pi * spacing * np.outer(np.arange(antennas), sines)) @ weights
    return toeplitz(lags / weights.sum())


def directional_model():
    return model_of(40, 500, jadce.directional_prior(0.1, ANTENNAS, 2), ANTENNAS, 25)


def directional_frame(model, random):
    """The received rows, the channels, each device's direction, and the genie's channels."""
    active = np.flatnonzero(random.random(model.devices) < model.prior.activity)
    angles = np.zeros(model.devices)
    angles[active] = random.uniform(-60, 60, len(active))
    owners, modes = [], []
    for device in active:
        powers, shapes = np.linalg.eigh(array_covariance(ANTENNAS, angles[device], 2))
        modes += list((shapes * abs(powers) ** 0.5).T[powers > 1e-6])
        owners += [device] * (len(modes) - len(owners))
    modes, pilots = np.array(modes), model.pilots[:, owners].astype(complex)

    def channels_of(amplitudes):
        return (np.arange(model.devices)[:, None] == owners) @ (amplitudes[:, None] * modes)

    channels = channels_of(gaussian(random, len(owners)))
    received = model.pilots @ channels + noise_of(model) ** 0.5 * gaussian(
        random, model.length, ANTENNAS)
    overlaps = (pilots.conj().T @ pilots) * (modes.conj() @ modes.T)
    heard = (pilots.conj().T @ received * modes.conj()).sum(1)
    return received, channels, angles, channels_of(
        np.linalg.solve(overlaps + noise_of(model) * np.eye(len(owners)), heard))


def crowd_model(antennas, spread_db, length=100, devices=2000, active=300):
    return model_of(length, devices, jadce.bernoulli_gaussian(active / devices,
                                                              spread_db=spread_db), antennas, 30)


def crowd_frame(model, random):
    """The received rows, and the devices: just as many as the model expects."""
    active = random.choice(model.devices, round(model.prior.activity.sum()), replace=False)
    nats = np.log(10) * model.prior.spread_db / 10
    powers = np.exp(nats * random.random(len(active))) * (nats / np.expm1(nats) if nats else 1)
    channels = powers[:, None] ** 0.5 * gaussian(random, len(active), model.antennas)
    return model.pilots[:, active] @ channels + noise_of(model) ** 0.5 * gaussian(
        random, model.length, model.antennas), active


def covariance_ml(model, received, sweeps=10):
    """Each device's power, by coordinate descent."""
    pilots = np.ascontiguousarray(model.pilots.T, complex)
    sample = received @ received.conj().T / model.antennas
    precision = np.eye(model.length, dtype=complex) / noise_of(model)
    powers = np.zeros(model.devices)
    for sweep in range(sweeps):
        for device in np.random.default_rng(sweep).permutation(model.devices):
            matched = precision @ pilots[device]
            reach = np.vdot(pilots[device], matched).real
            step = max((np.vdot(matched, sample @ matched).real - reach) / reach ** 2,
                       -powers[device])
            if step:
                powers[device] += step
                precision -= np.outer(matched * (step / (1 + step * reach)), matched.conj())
    return powers


def missed_by_the_likeliest(scores, active):
    return len(np.setdiff1d(active, np.argsort(-scores)[:len(active)]))


def subcarrier_misses(frames, seed, count=8, length=30, devices=500, antennas=16):
    """Misses and false detections: of one model, and of EP on each subcarrier with odds summed."""
    pilots = [jadce.gaussian_pilots(length, devices, seed=number) for number in range(count)]
    prior = jadce.bernoulli_gaussian(0.1)
    channel = jadce.propagation(paths=(np.arange(count) / count, np.ones(count)),
                                frequencies=np.repeat(np.arange(count), length))
    model = jadce.system_model(np.vstack(pilots), prior, jadce.gaussian_receiver(1), antennas,
                               propagation=channel).with_snr_db(30)
    joint = jadce.ep_solver(model)
    singles = [jadce.ep_solver(jadce.system_model(own, prior, model.receiver), "ep")
               for own in pilots]
    random, errors = np.random.default_rng(seed), np.zeros((2, 2), int)
    for _ in range(frames):
        active = random.permutation(devices) < 50
        received = [own[:, active] @ gaussian(random, 50, antennas) +
                    noise_of(model) ** 0.5 * gaussian(random, length, antennas) for own in pilots]
        odds = sum(logit(solver.estimate(rows).activity.astype(float).clip(1e-30, 1 - 1e-7)) -
                   logit(0.1) for solver, rows in zip(singles, received)) + logit(0.1)
        errors += [[(active & ~found).sum(), (found & ~active).sum()]
                   for found in (joint.estimate(np.vstack(received)).active, odds > 0)]
    return errors


def learned_errors(seed, guesses):
    """The NMSE in dB over the 20 frames after the first 20, from each guess of an activity 0.1."""
    model = model_of(40, 500, jadce.bernoulli_gaussian(0.1), 16, 30)
    frames = [jadce.simulate(model, seed, number) for number in range(40)]
    for guess in guesses:
        solver = jadce.ep_solver(model.with_activity(guess), learn=True)
        found = [solver.estimate(frame.received).channels for frame in frames]
        yield jadce.nmse_db(np.vstack(found[20:]),
                            np.vstack([frame.channels for frame in frames[20:]]))
