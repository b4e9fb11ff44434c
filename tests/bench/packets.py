# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/packets.md: packets.py PART..., or all parts, which takes ten minutes."""

import resource
import sys
from pathlib import Path

import numpy as np
from gnuradio import jadce
from gnuradio.jadce.files import output

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python/helpers"))
import packet_scenes as scenes  # noqa: E402

LINK = jadce.packet_format()
WIDTH, PILOTS = LINK.subcarriers, LINK.symbols * LINK.subcarriers
PLACES = scenes.places(LINK)
GROUPS = PLACES[PILOTS:][:LINK.coded_bits // 2 * LINK.spreading].reshape(-1, LINK.spreading)


def elements(rows):
    symbols = rows.reshape(-1, LINK.fft_size + LINK.prefix, rows.shape[1])[:, LINK.prefix:]
    used = np.fft.fft(symbols, axis=1, norm="ortho")[:, scenes.bins(LINK)]
    return used.reshape(-1, rows.shape[1])


def responses(devices, delays, offsets, taps, origin):
    """Each device's chips times its channel. `origin` is the sample at which no offset turns."""
    step = LINK.fft_size + LINK.prefix
    times = (np.arange(LINK.burst_length // step) + 0.5) * step + LINK.prefix / 2 - origin
    lags = delays[:, None, None] + scenes.AIR.paths[0]
    bands = np.exp(-2j * np.pi * 15e3 * scenes.bins(LINK)[:, None] * lags) @ taps
    turns = np.exp(2j * np.pi * np.outer(offsets, times / LINK.sample_rate))
    chips = np.array([scenes.grid_of(LINK, device, np.ones(0)) for device in devices])
    return ((chips * turns[..., None])[..., None] * bands[:, None]).reshape(
        len(devices), -1, taps.shape[2])


def detect(heard, gains, noise, iterations):
    """Each device's soft bits by EP. Its first iteration is linear MMSE."""
    a = gains[:, GROUPS].reshape(len(gains), len(GROUPS), -1).transpose(1, 2, 0)
    gram = a.conj().transpose(0, 2, 1) @ a / noise
    matched = np.einsum("qdk,qd->qk", a.conj(), heard[GROUPS].reshape(len(GROUPS), -1)) / noise
    precision, pull = np.ones(matched.shape), np.zeros_like(matched)
    for _ in range(iterations):
        covariance = np.linalg.inv(gram + precision[..., None] * np.eye(len(gains)))
        total = 1 / np.einsum("qkk->qk", covariance).real
        evidence = total * np.einsum("qij,qj->qi", covariance, matched + pull) - pull
        mean = np.tanh(2 ** 0.5 * np.ascontiguousarray(evidence).view(float)).view(complex)
        mean /= 2 ** 0.5
        sure, extrinsic = 1 / np.maximum(1 - abs(mean) ** 2, 1e-4), total - precision
        step = 0.5 * (sure > extrinsic)
        precision += step * (sure - extrinsic - precision)
        pull += step * (sure * mean - evidence - pull)
    return np.ascontiguousarray(evidence.T).view(float)


def viterbi(soft):
    """The likeliest coded bits of each row."""
    register = np.arange(128)  # The newest bit is the lowest.
    outputs = (register[:, None] >> np.arange(7) & 1) @ scenes.TAPS.T % 2
    metric, choices = np.where(np.arange(64) == 0, 0, -np.inf) + np.zeros((len(soft), 1)), []
    for pair in soft.reshape(len(soft), -1, 2).transpose(1, 0, 2):
        both = (metric[:, register >> 1] + pair @ (1 - 2 * outputs).T).reshape(-1, 2, 64)
        choices.append(both.argmax(1))
        metric = both.max(1)
    state, coded = np.zeros(len(soft), int), []
    for choice in reversed(choices):
        whole = state + 64 * choice[np.arange(len(soft)), state]
        coded.append(outputs[whole])
        state = whole >> 1
    return np.hstack(coded[::-1])


def decoded(slot, devices, soft):
    """The true bits stand in for the CRC."""
    return np.array([device in slot.sent and (bits == scenes.coded_bits(
        LINK, device, slot.sent[device])).all() for device, bits in zip(devices, viterbi(soft))])


def told_the_channels(slot):
    devices, heard = np.array(list(slot.sent)), elements(slot.rows)
    gains = responses(devices, slot.delays, slot.offsets, slot.taps, 0)
    while len(devices):
        good = decoded(slot, devices.tolist(), detect(heard, gains, 1, 5))
        if not good.any():
            break
        for device, gain in zip(devices[good].tolist(), gains[good]):
            symbols = scenes.qpsk(scenes.coded_bits(LINK, device, slot.sent[device]))
            heard[GROUPS] -= gain[GROUPS] * symbols[:, None, None]
        devices, gains = devices[~good], gains[~good]
    return len(devices)


def curve():
    snrs, frames = [-12, -11, -10, -9, -8, -7, -6, -4, -2, 0], 25
    table = []
    for snr_db in snrs:
        slots = [scenes.crowd(LINK, 8, 40, snr_db, [0, number]) for number in range(frames)]
        table.append([*(scenes.losses(LINK, 8, 40, snr_db, frames, method=method)[0]
                        for method in ("lmmse", "lmmse_sic", "turbo")),
                      sum(map(told_the_channels, slots)) / 1000])
        print(snr_db, "dB: lmmse {:.1%}, lmmse_sic {:.1%}, turbo {:.1%}, told {:.1%}".format(
            *table[-1]), flush=True)
    figure = output.new_figure(7, 4)
    axes = figure.subplots()
    for lost, label in zip(np.transpose(table), (
            "one LMMSE pass", "LMMSE with CRC-aided SIC", "turbo receiver",
            "EP with CRC-aided SIC, told the channels")):
        axes.plot(snrs, 100 * lost, "o-", label=label)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.3)
    axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    axes.set(xlabel="SNR of one device in one resource element (dB)", ylabel="packets lost (%)",
             ylim=(-0.02, 130))
    axes.grid(alpha=0.3)
    axes.legend(loc="center right", fontsize="small")
    output.save_figure(figure, "packet_loss.png", dpi=90, force=True)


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
    PARTS = {part.__name__: part for part in (memory, loss, curve, capacity, wrong)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
