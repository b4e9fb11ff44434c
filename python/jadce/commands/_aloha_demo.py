# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce demo --aloha`."""

import time
from typing import Any

import numpy as np
from scipy import signal

from .. import jadce_python as core
from .. import scenes
from ..links import events
from ..progress import working

ALOHA = {"load": scenes.Setting(float, (0.1, 200), 10.0, "BURSTS", "in the air, with --aloha"),
         "bursts": scenes.Setting(int, (1, 5000), 200, "COUNT", "in all, with --aloha")}
_MAX_OFFSET = 20e3  # Hz: 22 ppm at 915 MHz
_SPREAD_DB = 12
_BAND_SHARE = 72 / 128
_LEAD = 32  # samples of a path's filter before its peak
_SHOWN = 20
_MOST_SAMPLES = 1 << 27


def _gaussian(random: np.random.Generator, *shape: int) -> np.ndarray:
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2 ** 0.5


def _add(rows: np.ndarray, link: Any, burst: np.ndarray, start: float,
         random: np.random.Generator) -> None:
    """Through TDLC300, and off the carrier."""
    lags, powers = core.tdlc300_paths(link.sample_rate)
    gains = _gaussian(random, len(lags), rows.shape[1]) * np.sqrt(powers / powers.sum())[:, None]
    taps = np.sinc(np.arange(-_LEAD, _LEAD)[:, None] - start % 1 - lags) @ gains
    heard = signal.oaconvolve(burst[:, None], taps, axes=0)
    turn = 2 * np.pi * random.uniform(-_MAX_OFFSET, _MAX_OFFSET) / link.sample_rate
    rows[int(start) - _LEAD:][:len(heard)] += heard * np.exp(1j * turn * np.arange(len(heard)))[
        :, None]


def run_aloha_demo(settings: scenes.Settings, seed: int) -> int:
    given: dict[str, Any] = {"antennas": 4, "snr_db": 0.0,
                             **scenes.with_defaults(settings, ALOHA), **settings}
    link = core.aloha_format(**{key: given[key] for key in ("payload_bytes", "spreading")
                                if key in given})
    count, antennas, snr_db = given["bursts"], given["antennas"], given["snr_db"]
    solvers = [core.aloha_solver(link, antennas, _MAX_OFFSET, method=method)
               for method in ("turbo", "single_user")]
    span = int(count * link.burst_length / given["load"])
    if span * antennas > _MOST_SAMPLES:
        raise ValueError(f"--bursts {count} would take {span:,} samples: lower it, or raise --load")
    print(f"{count:,} bursts at any time, {given['load']:g} in the air at once, {antennas} "
          f"antenna{'s' * (antennas > 1)}, TDLC300, SNRs of {snr_db:g} to {snr_db + _SPREAD_DB:g} "
          f"dB, CFOs of up to {_MAX_OFFSET / 1e3:g} kHz.\n", flush=True)
    random, sent = np.random.default_rng(seed), set()
    with working("Sending"):
        rows = _gaussian(random, span + link.burst_length + 2 * _LEAD, antennas)
        for number, device in enumerate(random.choice(65536, count, replace=False).tolist()):
            payload = f"{random.normal(20, 3):.1f} C in room {number}".encode()[:link.payload_bytes]
            counter = int(random.integers(100))
            power = _BAND_SHARE * 10 ** ((snr_db + random.uniform(0, _SPREAD_DB)) / 10)
            _add(rows, link, np.sqrt(power) * link.waveform(device, payload, counter),
                 _LEAD + random.uniform(0, span), random)
            sent.add((device, counter, payload))
    with working("Decoding"):
        began = time.perf_counter()
        found = solvers[0].decode(rows)
        seconds = time.perf_counter() - began
        plain = solvers[1].decode(rows)
    print(events.HEADING, *[*map(events.line, found.starts / link.sample_rate, found.devices,
                                 found.counters, found.snr_db, found.offsets,
                                 found.payloads)][:_SHOWN], sep="\n")
    right, without = (len(sent.intersection(zip(each.devices, each.counters, each.payloads)))
                      for each in (found, plain))
    print(f"\nLost {count - right:,} of {count:,} packets ({1 - right / count:.1%}), with "
          f"{len(found.payloads) - right} wrong. A packet took {1e3 * seconds / count:.1f} ms.\n"
          f"A receiver that does not cancel lost {count - without:,} ({1 - without / count:.1%}).")
    return 0
