#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures how much timing and carrier offset of each device the estimator stands.

Each active device gets its own offset, uniform within plus or minus the limit, anew in each
frame. Timing is a band-limited delay, and a carrier offset turns about the middle of the slot.
"""

import argparse

import numpy as np
from gnuradio import jadce


def received(model, seed, timing, turns):
    """A frame's true channels and its slot. `turns` is in cycles over the length of the slot."""
    frame = jadce.simulate(model, seed=seed)
    pilots, channels = model.pilots[:, frame.active], frame.channels[frame.active]
    length = model.length
    delay, carrier = np.random.default_rng(seed).uniform(-1, 1, (2, len(channels)))
    spectrum = np.fft.fft(pilots, 4 * length, axis=0)
    spectrum *= np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(4 * length), timing * delay))
    from_middle = (np.arange(length) - (length - 1) / 2) / length
    sent = np.fft.ifft(spectrum, axis=0)[:length]
    sent *= np.exp(2j * np.pi * np.outer(from_middle, turns * carrier))
    return frame, frame.received + (sent - pilots) @ channels


def measure(model, frames, timing=0.0, turns=0.0):
    """NMSE in dB, and the misses and false detections in an average frame."""
    solver = jadce.ep_solver(model)
    totals = np.zeros(4)
    for seed in range(frames):
        frame, slot = received(model, seed, timing, turns)
        result = solver.estimate(slot)
        totals += [
            np.sum(abs(result.channels - frame.channels) ** 2),
            np.sum(abs(frame.channels) ** 2),
            np.sum(frame.active & ~result.active),
            np.sum(result.active & ~frame.active),
        ]
    return 10 * np.log10(totals[0] / totals[1]), totals[2] / frames, totals[3] / frames


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=10)
    parser.add_argument("--snr", type=float, default=10, help="in dB")
    args = parser.parse_args()
    model = jadce.system_model(
        jadce.qpsk_pilots(139, 512),
        jadce.bernoulli_gaussian(0.08),
        jadce.gaussian_receiver(1.0),
        antennas=8,
    ).with_snr_db(args.snr)

    clean = measure(model, args.frames)
    print(f"no offset: NMSE {clean[0]:.2f} dB, {clean[1]:.2f} misses, "
          f"{clean[2]:.2f} false detections")
    for name, unit in (("timing", "samples"), ("turns", "cycles a slot")):
        for limit in (0.02, 0.05, 0.1, 0.2, 0.3, 0.5):
            nmse, misses, false_alarms = measure(model, args.frames, **{name: limit})
            print(f"±{limit:<4} {unit}: {nmse - clean[0]:5.2f} dB lost, "
                  f"{misses:5.2f} misses, {false_alarms:6.2f} false detections")


if __name__ == "__main__":
    main()
