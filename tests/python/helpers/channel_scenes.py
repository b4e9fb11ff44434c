# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenes with propagation, and a simulator and a genie for them in plain NumPy."""

from types import SimpleNamespace

import numpy as np
from gnuradio import jadce

from scenes import db, energy, gaussian, make_model, spread_gains

GRID = dict(frequencies=np.tile((np.arange(72) - 35.5) * 15e3, 4),
            times=np.repeat((np.arange(4) - 1.5) / 14e3, 72))
LATE = jadce.propagation(max_delay=4)
URBAN = jadce.propagation(2e-6, 0, 500, jadce.tdlc300_paths(), **GRID)
# L, N, M, activity, SNR, spread of gains, channel.
SCENES = {"A": (139, 512, 8, 0.08, 20, 0, LATE),
          "B": (139, 512, 8, 0.08, 20, 0, jadce.propagation(3, max_offset=0.3 / 139)),
          "C": (139, 512, 8, 0.08, 30, 30, LATE),
          "D": (139, 512, 2, 0.05, 20, 0, LATE),
          "E": (288, 400, 8, 0.1, 15, 0, URBAN),
          "F": (288, 400, 8, 0.2, 15, 0, URBAN)}


# Frames, and release 1.1's error in dB and wrong devices on them.
FROZEN_SEED = 2112
FROZEN = {"A": (100, -23.473, 0), "B": (40, -23.051, 0), "C": (40, -33.663, 0),
          "D": (200, -25.186, 4), "E": (40, -15.577, 0), "F": (12, -11.988, 0)}


def channel_scene(name, pilots=None, covariance=1.0, noise=1.0):
    length, devices, antennas, activity, snr_db, spread_db, channel = SCENES[name]
    return make_model(jadce.qpsk_pilots(length, devices) if pilots is None else pilots, activity,
                      covariance, noise, snr_db, antennas=antennas, propagation=channel,
                      gains=spread_gains(devices, spread_db) if spread_db else None)


def path_columns(pilot, channel, delay, offset):
    """The pilot as it arrives over each path, and the paths' shares of the power."""
    late, powers = channel.paths or ([0], [1])
    late, length = delay + np.asarray(late), len(pilot)
    if channel.frequencies is None:
        spectrum = np.fft.fft(pilot)[:, None] * np.exp(
            -2j * np.pi * np.outer(np.fft.fftfreq(length), late))
        columns, times = np.fft.ifft(spectrum, axis=0), np.arange(length) - (length - 1) / 2
    else:
        columns = pilot[:, None] * np.exp(-2j * np.pi * np.outer(channel.frequencies, late))
        times = np.zeros(length) if channel.times is None else channel.times
    return columns * np.exp(2j * np.pi * times * offset)[:, None], np.divide(powers, np.sum(powers))


def numpy_frame(model, rng):
    """`parts` are the active devices' signals, and `shapes` their columns at unit variance."""
    channel, law, pilots = model.propagation, model.prior, model.pilots
    active = rng.random(model.devices) < law.activity
    frame = SimpleNamespace(active=active, parts={}, shapes={}, delays=np.zeros(model.devices),
                            channels=np.zeros((model.devices, model.antennas), complex))
    for n in np.flatnonzero(active):
        frame.delays[n] = rng.uniform(channel.min_delay, channel.max_delay)
        columns, powers = path_columns(pilots[:, n], channel, frame.delays[n],
                                       rng.uniform(-channel.max_offset, channel.max_offset))
        sizes = np.sqrt(law.gains[n] * powers)
        fades = gaussian(rng, len(powers), model.antennas) @ np.linalg.cholesky(law.covariance).T
        frame.shapes[n], frame.channels[n] = columns * sizes, sizes @ fades
        frame.parts[n] = frame.shapes[n] @ fades
    noise = gaussian(rng, model.length, model.antennas) @ np.linalg.cholesky(model.receiver.noise).T
    frame.received = sum(frame.parts.values()) + noise
    return frame


def genie_parts(model, frame):
    """By linear MMSE, told who is active and their delays and offsets."""
    whiten = np.linalg.inv(np.linalg.cholesky(model.receiver.noise))
    snr, turn = np.linalg.eigh(whiten @ model.prior.covariance @ whiten.conj().T)
    to_modes = (turn.conj().T @ whiten).T
    columns = np.hstack(list(frame.shapes.values()))
    spread, vectors = np.linalg.eigh(columns @ columns.conj().T)
    score = vectors @ (vectors.conj().T @ frame.received @ to_modes
                       * snr / (1 + np.outer(spread, snr))) @ np.linalg.inv(to_modes)
    return {n: shape @ (shape.conj().T @ score) for n, shape in frame.shapes.items()}


def found_parts(model, result):
    return dict(zip(np.flatnonzero(result.active), jadce.contributions(model, result)))


def parts_error(found, truth):
    return sum(energy(found.get(n, 0) - truth.get(n, 0)) for n in {*found, *truth})


def measure_channel(model, count, seed=1, solver=None):
    """NMSE in dB of each device's part of the frame, and of its row, and the share wrong."""
    rng, solver = np.random.default_rng(seed), solver or jadce.ep_solver(model)
    sums = np.zeros(8)
    for _ in range(count):
        frame = numpy_frame(model, rng)
        result = solver.estimate(frame.received)
        sums += [parts_error(found_parts(model, result), frame.parts),
                 parts_error(genie_parts(model, frame), frame.parts), parts_error({}, frame.parts),
                 energy(result.channels - frame.channels), energy(frame.channels), result.nmse,
                 np.sum(result.active != frame.active), frame.active.sum()]
    return SimpleNamespace(parts_db=db(sums[0] / sums[2]), genie_db=db(sums[1] / sums[2]),
                           rows_db=db(sums[3] / sums[4]), claimed_db=db(sums[5] / count),
                           wrong=sums[6] / sums[7], wrong_count=int(sums[6]))
