# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings with the faults of real front ends, and what `jadce decode` makes of them.

As a script it runs the long sweep: faulty_recordings.py FIRST_SEED COUNT
"""

import contextlib
import csv
import io
import re
import sys
import tempfile
import types
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import jadce
from gnuradio.jadce import cli
from gnuradio.jadce.files import output
from gnuradio.jadce.recordings import decode_results
from scipy.signal import resample

import radio_streams as channel


def clean(model, beacon=256, period=1000, frames=30, seed=0, varied=False):
    """With `varied`, the period is only the longest, and decode is told none."""
    rng = np.random.default_rng(seed)
    format = jadce.frame_format(beacon, period=period, sample_rate=1)
    steps = rng.integers(format.slot_offset + model.length, period + 1, frames) if varied else [
        period] * frames
    starts = np.cumsum([0, *steps[1:]]) + (rng.integers(300) if beacon else 0)
    sent = channel.capture(model, format, starts, seed=seed,
                           tail=period - format.slot_offset - model.length)
    level = np.sqrt(np.trace(model.signal_covariance).real / model.antennas)
    return types.SimpleNamespace(
        model=model, rows=sent.rows, channels=sent.channels, starts=starts, level=level,
        beacon=beacon, flags=["--beacon", beacon, "--period", 0 if varied else period])


def decode(recording, rows, *flags, model=None):
    """The exit status, all that was printed, and the channels of each frame."""
    said = io.StringIO()
    with (tempfile.TemporaryDirectory() as name, contextlib.redirect_stdout(said),
          contextlib.redirect_stderr(said), mock.patch.object(output, "save_figure"),
          mock.patch.object(decode_results._Overview, "figure")):
        folder = Path(name)
        jadce.save_model(model or recording.model, folder / "model.yaml")
        rows.astype(np.complex64).tofile(folder / "r.cf32")
        status = cli.main(list(map(str, [
            "decode", folder / "r.cf32", "--model", folder / "model.yaml", "-o", folder / "r",
            *recording.flags, *flags])))
        channels, lines = np.zeros_like(recording.channels), []
        if (folder / "r.channels.npz").exists():
            with np.load(folder / "r.channels.npz") as found:
                sent = found["frame"] < len(channels)
                channels[found["frame"][sent], found["device"][sent]] = found["channels"][sent]
            lines = list(csv.DictReader((folder / "r.devices.csv").read_text().splitlines()))
    truth = recording.channels.any(axis=2)
    return types.SimpleNamespace(
        status=status, said=said.getvalue().replace(name, ""), channels=channels, lines=lines,
        wrong=np.sum(channels.any(axis=2) != truth) / truth.sum())


def error_db(recording, decoded):
    """The NMSE once each frame's common phase is fitted, which a CFO turns."""
    turn = np.exp(1j * np.angle(np.sum(recording.channels * decoded.channels.conj(), axis=(1, 2))))
    return channel.nmse_db(decoded.channels * turn[:, None, None], recording.channels)


def wave(rows, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(len(rows)))[:, None]


def slipped(rows, slips):
    return np.column_stack([np.roll(antenna, slip) for antenna, slip in zip(rows.T, slips)])


def _line(rng, recording, rows, frequency):
    strength = recording.level * 10 ** rng.uniform(-1, 0.4)
    return rows + strength * channel.gaussian(rng, rows.shape[1]) * wave(rows, frequency)


def _without_beacons(recording, rows, frames):
    rows, noise = rows.copy(), recording.model.receiver.noise
    for start in recording.starts[frames]:
        rows[start:start + recording.beacon] = channel.noise_rows(
            np.random.default_rng(start), noise, recording.beacon)
    return rows


def _stray(rng, recording, rows):
    rows, start = rows.copy(), recording.starts[rng.integers(1, 20)]
    count = rng.choice([recording.beacon // 2, recording.beacon])
    place = start + 2 * recording.beacon + recording.model.length + rng.integers(20, 100)
    rows[place:place + count] += rows[start:start + count]
    return rows


def _drop(rng, recording, rows):
    first = rng.integers(len(rows) // 8, len(rows) // 2)
    return np.delete(rows, slice(first, first + rng.integers(20, len(rows) // 8)), axis=0)


def _other_pilots(rng, recording, rows):
    rows, model = rows.copy(), recording.model
    change = jadce.gaussian_pilots(model.length, model.devices, seed=99) - model.pilots
    for start, channels in zip(recording.starts + recording.beacon + 16, recording.channels):
        rows[start:start + model.length] += change @ channels
    return rows


def _gain_step(rng, recording, rows):
    step = rng.choice([-1, 1]) * rng.uniform(0.5, 3)
    return rows * np.where(np.arange(len(rows)) < rng.integers(len(rows)), 1, 10 ** step)[:, None]


def _stretched(rng, rows, least, most):
    error = rng.choice([-1, 1]) * np.exp(rng.uniform(np.log(least), np.log(most)))
    return resample(rows, len(rows) + int(np.ceil(len(rows) * error)), axis=0)


def _rounded(rng, recording, rows):
    """Codes that were rounded to nearest, and read as if they had been rounded down."""
    code = np.sqrt(recording.model.receiver.noise[0, 0].real) * rng.uniform(0.5, 1.5)
    return (np.round(rows / code) + 0.5 + 0.5j) * code


# In the order in which a signal meets them: the fault, and the words that name its cause.
FAULTS = {
    "other pilots": (_other_pilots, "pilots"),
    "no beacon": (lambda rng, r, rows: _without_beacons(r, rows, slice(None)), "no beacon"),
    "lost beacons": (lambda rng, r, rows: _without_beacons(r, rows, rng.integers(1, 30, 3)),
                     "no whole beacon|lost [1-9]"),
    "stray beacon": (_stray, "a beacon between"),
    "clock": (lambda rng, r, rows: _stretched(rng, rows, 1e-5, 1e-4), "sample rate"),
    "rate": (lambda rng, r, rows: _stretched(rng, rows, 3e-4, 3e-2), "sample rate"),
    "carrier": (lambda rng, r, rows: rows * wave(rows, rng.uniform(-0.2, 0.2)), "carrier"),
    "tone": (lambda rng, r, rows: _line(rng, r, rows, rng.uniform(-0.5, 0.5)), "tone"),
    "dc": (lambda rng, r, rows: _line(rng, r, rows, 0), "DC"),
    "half a code": (_rounded, "DC"),
    "gain step": (_gain_step, "powers|noise|gain"),
    "slips": (lambda rng, r, rows: slipped(rows, rng.integers(0, 9, rows.shape[1])), "out of step"),
    "swapped": (lambda rng, r, rows: rows.imag + 1j * rows.real, "I and Q are swapped"),
    "drop": (_drop, "rows were lost"),
}


def trial(seed):
    """A random scene with one or two faults. `named` leaves out what decode says it corrected."""
    rng = np.random.default_rng([seed, 11])
    length = int(rng.choice([61, 101, 139]))
    pilots = rng.choice([jadce.zadoff_chu_pilots, jadce.qpsk_pilots, jadce.gaussian_pilots])
    antennas = int(rng.choice([2, 3, 4, 8]))
    model = jadce.system_model(
        pilots(length, 2 * length - 9),
        jadce.bernoulli_gaussian(0.05, jadce.exponential_covariance(antennas, 0.5, 0.6)),
        jadce.gaussian_receiver(jadce.exponential_covariance(antennas, 0.3, -1.0)),
    ).with_snr_db(rng.uniform(10, 30))
    beacon = int(rng.choice([128, 256, 512]))
    recording = clean(model, beacon, 3 * beacon + length + int(rng.integers(150, 600)), seed=seed)
    chosen = rng.choice(list(FAULTS), rng.integers(1, 3), replace=False)
    rows, faults = recording.rows, [name for name in FAULTS if name in chosen]
    for name in faults:
        rows = FAULTS[name][0](rng, recording, rows)
    flags = ["--learn"] * (rng.random() < 0.3)
    decoded = decode(recording, rows, *flags)
    told = "\n".join(line for line in decoded.said.splitlines()
                     if not re.match("In .* corrected|Learned|Wrote", line))
    decoded.named = any(re.search(FAULTS[name][1], told) for name in faults)
    decoded.faults = faults + flags
    return decoded


def main(first, count):
    right = named = 0
    for seed in range(first, first + count):
        decoded = trial(seed)
        right += decoded.wrong <= 0.05
        named += decoded.wrong > 0.05 and decoded.named
        if decoded.wrong > 0.05 and not decoded.named:
            print(f"seed {seed}, {decoded.faults}: {decoded.wrong:.0%} wrong\n{decoded.said}")
    print(f"Of {count} recordings, {right} were right and {named} more had their cause named.")
    return int(right + named < count)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
