# SPDX-License-Identifier: GPL-3.0-or-later
"""A random recording for each receiver, and the command that reads it.

Each has `rows`, the same air with `foreign` signatures, the `level` of its signals, the range
of `carriers` that it is not set up for, and `read(rows)`, which tells the share of wrong results.
"""

import contextlib
import csv
import io
import tempfile
import types
from pathlib import Path
from unittest import mock

import numpy as np
from gnuradio import jadce
from gnuradio.jadce import cli
from gnuradio.jadce.files import output
from gnuradio.jadce.recordings import decode_results
from gnuradio.jadce.recordings.prach import results as prach_results

import aloha_scenes
import prach_scenes
import radio_streams
from radio_streams import gaussian

RATE = 1.92e6


def command(rows, table, words, model=None):
    """The exit status, all that was said, and the table's lines. Integers are I and Q."""
    said = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    with (tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder),
          contextlib.redirect_stdout(said), contextlib.redirect_stderr(said),
          mock.patch.object(output, "save_figure"),
          mock.patch.object(output, "own_stdout", lambda: contextlib.nullcontext(io.BytesIO())),
          mock.patch.object(decode_results._Overview, "figure"),
          mock.patch.object(prach_results.Results, "figure")):
        rows.astype(np.complex64).tofile("r.cf32")
        if model:
            jadce.save_model(model, "model.yaml")
        status = cli.main([words[0], "r.cf32", *map(str, words[1:])])
        text = Path(table).read_text() if Path(table).exists() else ""
    return status, said.buffer.getvalue().decode(), list(csv.DictReader(text.splitlines()))


def _reader(sent, table, key, words, model=None):
    """`key` is the table's column of frames, if any, and that of the results in a frame."""
    def read(rows):
        status, said, lines = command(rows, table, words, model)
        found = {(int(line.get(key[0], 0)), each)
                 for line in lines for each in line[key[1]].split()}
        return types.SimpleNamespace(status=status, said=said, wrong=len(found ^ sent) / len(sent))
    return read


def pilots(rng):
    length, antennas = int(rng.choice([61, 101, 139])), int(rng.choice([3, 4, 8]))
    book = rng.choice([jadce.zadoff_chu_pilots, jadce.qpsk_pilots, jadce.gaussian_pilots])
    model = jadce.system_model(
        book(length, 2 * length - 9),
        jadce.bernoulli_gaussian(0.05, jadce.exponential_covariance(antennas, 0.5, 0.6)),
        jadce.gaussian_receiver(jadce.exponential_covariance(antennas, 0.3, -1.0)),
    ).with_snr_db(rng.uniform(10, 30))
    beacon = int(rng.choice([128, 256, 512]))
    period = 3 * beacon + length + int(rng.integers(150, 600))
    air = radio_streams.capture(
        model, jadce.frame_format(beacon, period=period, sample_rate=1),
        rng.integers(300) + period * np.arange(20), tail=period - beacon - length - 16,
        seed=int(rng.integers(1 << 30)))
    foreign = air.rows.copy()
    change = jadce.gaussian_pilots(length, model.devices, seed=99) - model.pilots
    for slot, channels in zip(air.slots, air.channels):
        foreign[slot:slot + length] += change @ channels
    return types.SimpleNamespace(
        rows=air.rows, foreign=foreign, carriers=(2e-3, 0.2),
        level=np.sqrt(np.trace(model.signal_covariance).real / antennas),
        read=_reader({(k, str(device)) for k, device in np.argwhere(air.channels.any(axis=2))},
                     "r.devices.csv", ("frame", "devices"),
                     ["decode", "--model", "model.yaml", "--beacon", beacon, "--period", period,
                      *["--learn"] * (rng.random() < 0.3)], model))


def packets(rng):
    """The foreign devices have numbers beyond --devices."""
    antennas, devices, frames = int(rng.choice([2, 3, 4])), int(rng.integers(30, 200)), 10
    link, snr_db = jadce.packet_format(2 * devices), rng.uniform(10, 25)
    period = 272 + link.burst_length + int(rng.integers(500, 1200))
    level = np.sqrt(3 * 10 ** (snr_db / 10) * 72 / 128)
    beacon = np.outer(link.frame_format(period=period).beacon,
                      level * np.exp(2j * np.pi * rng.random(antennas)))
    starts, sent = rng.integers(50, 300) + period * np.arange(frames), set()
    rows = gaussian(rng, starts[-1] + period, antennas)
    for start in starts:
        rows[start:start + 256] += beacon
    foreign = rows.copy()
    for frame, start in enumerate(starts):
        for device in rng.choice(devices, rng.integers(1, 6), replace=False).tolist():
            payload = rng.bytes(link.payload_bytes)
            sent.add((frame, "0x" + payload.hex()))
            for air, number in (rows, device), (foreign, device + devices):
                aloha_scenes.add_burst(air, rng, link.waveform(number, payload),
                                       start + 272 + rng.uniform(0, 1),
                                       snr_db + rng.uniform(-3, 3), rng.uniform(-100, 100))
    return types.SimpleNamespace(
        rows=rows, foreign=foreign, level=level, carriers=(2e-3, 0.2),
        read=_reader(sent, "r.packets.csv", ("frame", "hex"),
                     ["decode", "--packets", "--devices", devices, "--antennas", antennas,
                      "--beacon", 256, "--period", period]))


def aloha(rng):
    """The foreign bursts have longer payloads."""
    antennas, snr_db, max_offset = int(rng.choice([2, 3])), rng.uniform(10, 25), 10e3
    link, load, seed = jadce.aloha_format(), rng.uniform(0.2, 1), rng.integers(1 << 30)
    (rows, sent), (foreign, _) = (
        aloha_scenes.stream(each, antennas, load, 20, (snr_db - 3, snr_db + 3), max_offset, seed)
        for each in (link, jadce.aloha_format(link.payload_bytes + 9)))
    return types.SimpleNamespace(
        rows=rows, foreign=foreign, level=np.sqrt(10 ** (snr_db / 10) * 72 / 128),
        carriers=(max_offset / RATE, 0.1),
        read=_reader({(0, "0x" + payload.hex()) for *_, payload in sent}, "r.csv", (None, "hex"),
                     ["listen", "--antennas", antennas, "--max-offset", max_offset, "--csv",
                      "r.csv"]))


def prach(rng):
    """The foreign phones belong to a cell with other roots."""
    antennas, snr_db, count = int(rng.choice([2, 3, 4])), rng.uniform(5, 25), 40
    format, zone, spacing = [("0", 11, 1250), ("A2", 11, 15e3), ("B4", 13, 15e3)][rng.integers(3)]
    rate, center = 2 * RATE, float(rng.choice([0, -360e3, 540e3]))
    first = int(rng.integers(6))
    own, other = (prach_scenes.Cell(format, root, zone, spacing, rate, center)
                  for root in (first, first + 40))
    period, sent = int(rate * 1e-3), set()
    rows = gaussian(rng, count * period, antennas) * (rate * own.sample) ** 0.5
    foreign = rows.copy()
    for occasion in range(count):
        for preamble in rng.choice(64, rng.integers(4), replace=False).tolist():
            sent.add((occasion, str(preamble)))
            for air, cell in (rows, own), (foreign, other):
                heard = cell.receive(rng, antennas, preamble, rng.uniform(0.5e-6, 2e-6),
                                     prach_scenes.TDLC300, offset=rng.uniform(-100, 100))
                air[occasion * period:][:len(heard)] += heard * 10 ** (
                    (snr_db + rng.uniform(-3, 3)) / 20)
    return types.SimpleNamespace(
        rows=rows, foreign=foreign, level=10 ** (snr_db / 20),
        carriers=(0.5 * spacing / rate, 30 * spacing / rate),
        read=_reader(sent, "r.preambles.csv", ("occasion", "preamble"),
                     ["prach", "--preamble-format", format, "--root-index", first, "--zone", zone,
                      "--spacing", spacing, "--sample-rate", rate, "--center", center,
                      "--antennas", antennas, "--period", 1e-3]))


RECEIVERS = {scene.__name__: scene for scene in (pilots, packets, aloha, prach)}
