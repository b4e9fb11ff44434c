# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/packets.md: packets.py PART..., or all parts, which takes minutes."""

import resource
import sys
from pathlib import Path

from gnuradio import jadce

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python/helpers"))
import packet_scenes as scenes  # noqa: E402

LINK = jadce.packet_format()


def loss():
    for snr_db, options in [(-6, {}), (-9, {}), (-6, {"spread_db": 20}), (-6, {"bits": 4}),
                            (-6, {"spread_db": 20, "bits": 4})]:
        shares = [scenes.losses(LINK, 8, 40, snr_db, 100, 1, method, **options)[0]
                  for method in ("turbo", "lmmse_sic")]
        print(f"{snr_db} dB, {options}: of 4,000, turbo loses {shares[0]:.2%} and lmmse_sic "
              f"{shares[1]:.2%}", flush=True)


def capacity():
    for method, antennas, active, step, frames in [
            ("turbo", 8, 76, 4, 20), ("lmmse_sic", 8, 52, 4, 20), ("turbo", 32, 200, 20, 3),
            ("lmmse_sic", 32, 140, 20, 3)]:
        share = 0
        while share <= 0.02:
            share = scenes.losses(LINK, antennas, active, 0, frames, 2, method)[0]
            print(f"{method}, {antennas} antennas, {active} devices: {share:.2%} lost", flush=True)
            active += step


def wrong():
    share, count = scenes.losses(LINK, 8, 40, -11, 2500, seed=3)
    print(f"Of 100,000 packets at -11 dB, {share:.0%} were lost and {count} wrong")
    print("Delivered in 2,500 slots of noise:", scenes.losses(LINK, 8, 0, 0, 2500, seed=4)[1])


def memory():
    slots = [scenes.crowd(LINK, 8, 40 * (number == 0) + number % 5, -6, [6, number]).rows
             for number in range(50)]
    solver = jadce.packet_solver(LINK, 8, scenes.AIR)
    for number in range(1, 10_001):
        solver.decode(slots[number % len(slots)])
        if number in (1000, 10_000):
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"Peak memory after {number:,} frames: {peak:.1f} MiB", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (memory, loss, capacity, wrong)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
