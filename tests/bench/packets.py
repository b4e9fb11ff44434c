# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/packets.md: packets.py PART..., or all parts, which takes half an hour."""

import resource
import sys
import time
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


def one_linear_pass(slot, solver):
    heard = elements(slot.rows)
    found = solver.estimate(heard[PLACES[:PILOTS]])
    devices = found.active.nonzero()[0]
    gains = responses(devices, found.delays[devices], found.offsets[devices], found.paths,
                      LINK.burst_length / 2 + LINK.prefix / 2)
    soft = detect(heard, gains, 1 + found.error / heard.shape[1], 1)
    return len(slot.sent) - decoded(slot, devices.tolist(), soft).sum()


def curve():
    snrs, frames = [-12, -11, -10, -9, -8, -7, -6, -4, -2, 0], 25
    table = []
    for snr_db in snrs:
        solver = jadce.ep_solver(LINK.model(8, scenes.AIR).with_prior(
            jadce.bernoulli_gaussian(0.1, 10 ** (snr_db / 10))))
        slots = [scenes.crowd(LINK, 8, 40, snr_db, [0, number]) for number in range(frames)]
        table.append([sum(one_linear_pass(slot, solver) for slot in slots) / 1000,
                      scenes.losses(LINK, 8, 40, snr_db, frames)[0],
                      sum(map(told_the_channels, slots)) / 1000])
        print(snr_db, "dB: linear {:.1%}, ours {:.1%}, told {:.1%}".format(*table[-1]), flush=True)
    figure = output.new_figure(7, 4)
    axes = figure.subplots()
    for lost, label in zip(np.transpose(table), (
            "one linear MMSE pass, told the statistics", "packet_solver, told nothing",
            "EP and cancellation, told the channels")):
        axes.plot(snrs, 100 * lost, "o-", label=label)
    axes.set_yscale("symlog", linthresh=0.1, linscale=0.3)
    axes.set_yticks([0, 0.1, 1, 10, 100], ["0", "0.1", "1", "10", "100"])
    axes.set(xlabel="SNR of one device in one resource element (dB)", ylabel="packets lost (%)",
             ylim=(-0.02, 130))
    axes.grid(alpha=0.3)
    axes.legend(loc="center right", fontsize="small")
    output.save_figure(figure, "packet_loss.png", dpi=90, force=True)


def loss():
    for options in {}, {"spread_db": 20}, {"bits": 4}, {"spread_db": 20, "bits": 4}:
        share, wrong = scenes.losses(LINK, 8, 40, -6, 100, seed=1, **options)
        print(f"-6 dB, {options}: {share:.2%} of 4,000 lost, {wrong} wrong", flush=True)


def capacity():
    for antennas, active, step, frames in (8, 66, 2, 20), (32, 150, 10, 4):
        while (share := scenes.losses(LINK, antennas, active, 0, frames, seed=2)[0]) <= 0.01:
            print(f"{antennas} antennas, {active} devices: {share:.2%} lost", flush=True)
            active += step
        print(f"{antennas} antennas, {active} devices: {share:.2%} lost", flush=True)


def wrong():
    share, count = scenes.losses(LINK, 8, 40, -10.2, 2500, seed=3)
    print(f"Of 100,000 packets at -10.2 dB, {share:.0%} were lost and {count} wrong")
    print("Delivered in 2,500 slots of noise:", scenes.losses(LINK, 8, 0, 0, 2500, seed=4)[1])


def speed():
    slots = [scenes.crowd(LINK, 8, 40, -6, [5, number]).rows for number in range(25)]
    pilots = [elements(rows)[PLACES[:PILOTS]] for rows in slots]
    whole = jadce.packet_solver(LINK, 8, scenes.AIR)
    stage = jadce.ep_solver(LINK.model(8, scenes.AIR), learn=True)
    times = []
    for rows, pilot_rows in zip(slots, pilots):
        began = time.process_time()
        whole.decode(rows)
        between = time.process_time()
        stage.estimate(pilot_rows)
        times.append([between - began, time.process_time() - between])
    frame, pilot = 1e3 * np.mean(times[5:], axis=0)
    print(f"A frame of 40 packets: {frame:.0f} ms, or {frame / pilot:.1f} times its pilot stage")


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
    PARTS = {part.__name__: part for part in (memory, speed, loss, curve, capacity, wrong)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
