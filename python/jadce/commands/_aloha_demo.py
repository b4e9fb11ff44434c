# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce demo --aloha`."""

import time
from typing import Any

import numpy as np

from .. import jadce_python as core
from .. import aloha_scene, ending, scenes
from ..links import events
from ..progress import working
from ..research import memory

ALOHA = {"load": scenes.Setting(float, (0.1, 200), 10.0, "BURSTS", "in the air, with --aloha"),
         "bursts": scenes.Setting(int, (1, 5000), 200, "COUNT", "in all, with --aloha")}
_MAX_OFFSET = 20e3  # Hz: 22 ppm at 915 MHz
_SPREAD_DB = 12
_SHOWN = 20
_MOST_SAMPLES = 1 << 27
_BYTES_A_SAMPLE = 16  # the stream, and a copy of it


def run_aloha_demo(settings: scenes.Settings, seed: int) -> int:
    given: dict[str, Any] = {"antennas": 4, "snr_db": 0.0,
                             **scenes.with_defaults(settings, ALOHA), **settings}
    link = core.aloha_format(**{key: given[key] for key in ("payload_bytes", "spreading")
                                if key in given})
    count, antennas, snr_db = given["bursts"], given["antennas"], given["snr_db"]
    span = int(count * link.burst_length / given["load"])
    if span * antennas > _MOST_SAMPLES:
        raise ValueError(f"--bursts {count} would take {span:,} samples at each of {antennas} "
                         "antennas: lower it or --antennas, or raise --load")
    memory.check_link("aloha", dict(settings), _BYTES_A_SAMPLE * span * antennas)
    solvers = [core.aloha_solver(link, antennas, _MAX_OFFSET, method=method)
               for method in ("turbo", "single_user")]
    print(f"{count:,} bursts at any time, {given['load']:g} in the air at once, {antennas} "
          f"antenna{'s' * (antennas > 1)}, TDLC300, SNRs of {snr_db:g} to {snr_db + _SPREAD_DB:g} "
          f"dB, CFOs of up to {_MAX_OFFSET / 1e3:g} kHz.\n", flush=True)
    random = np.random.default_rng(seed)
    packets = [(device, int(random.integers(100)),
                f"{random.normal(20, 3):.1f} C in room {number}".encode()[:link.payload_bytes])
               for number, device in enumerate(random.choice(65536, count, replace=False).tolist())]
    with working("Sending"):
        channels = aloha_scene.rayleigh(random, count, antennas,
                                        core.tdlc300_paths(link.sample_rate))
        rows, _ = aloha_scene.stream(link, random, packets, channels,
                                     snr_db + random.uniform(0, _SPREAD_DB, count), span,
                                     _MAX_OFFSET / link.sample_rate, antennas)
    sent = set(packets)
    with working("Decoding"):
        began = time.perf_counter()
        found = solvers[0].decode(rows)
        seconds = time.perf_counter() - began
        plain = ending.until_stopped(lambda: solvers[1].decode(rows))
    print(events.HEADING, *[*map(events.line, found.starts / link.sample_rate, found.devices,
                                 found.counters, found.snr_db, found.offsets,
                                 found.payloads)][:_SHOWN], sep="\n")

    def right(result: Any) -> int:
        return len(sent.intersection(zip(result.devices, result.counters, result.payloads)))

    lost = count - right(found)
    print(f"\nLost {lost:,} of {count:,} packets ({lost / count:.1%}), with "
          f"{len(found.payloads) - right(found)} wrong. A packet took "
          f"{1e3 * seconds / count:.1f} ms.")
    if plain is not None:
        lost = count - right(plain)
        print(f"A receiver that does not cancel lost {lost:,} ({lost / count:.1%}).")
    return 0
