# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/packets.md, and crowds through a channel in the time domain."""

import types
import zlib

import numpy as np
from gnuradio import jadce

from radio_streams import gaussian

AIR = jadce.propagation(max_delay=2e-6, max_offset=200, paths=jadce.tdlc300_paths())
TAPS = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]])  # 133 and 171 in octal


def qpsk(bits):
    return (1 - 2.0 * np.asarray(bits)).view(complex) / np.sqrt(2)


def coded_bits(link, device, payload):
    check = zlib.crc32(device.to_bytes(2, "big") + payload).to_bytes(4, "big")
    bits = np.unpackbits(np.frombuffer(payload.ljust(link.payload_bytes, b"\0") + check, np.uint8))
    return np.column_stack([np.convolve(bits, taps) % 2 for taps in TAPS]).ravel()


def places(link):
    """Of each chip, in the grid of symbols by subcarriers."""
    width, depth, before = link.subcarriers, link.data_symbols, link.data_symbols // 2
    across = next(a for a in range(3 * width // 8, width) if np.gcd(a, width) == 1)
    q, r = np.divmod(np.arange(width * depth), width)
    symbol = (q + 3 * depth // 8 * r) % depth
    symbol += link.symbols * (symbol >= before)
    pilots = before * width + np.arange(link.symbols * width)
    return np.r_[pilots, symbol * width + across * r % width]


def grid_of(link, device, symbols):
    where = places(link)
    chips = qpsk(jadce.gold_sequence(2 * len(where), device))
    spread = np.repeat(symbols, link.spreading)
    chips[link.symbols * link.subcarriers:][:len(spread)] *= spread
    grid = np.empty_like(chips)
    grid[where] = chips
    return grid.reshape(-1, link.subcarriers)


def bins(link):
    return np.r_[-link.subcarriers // 2:0, 1:link.subcarriers // 2 + 1]


def burst(link, device, payload):
    grid = grid_of(link, device, qpsk(coded_bits(link, device, payload)))
    spectrum = np.zeros((len(grid), link.fft_size), complex)
    spectrum[:, bins(link)] = grid
    body = np.fft.ifft(spectrum, norm="ortho")
    return np.hstack([body[:, link.fft_size - link.prefix:], body]).ravel()


def crowd(link, antennas, active, snr_db, seed, spread_db=0, bits=0):
    """One slot in noise of unit power. The SNR is that of the weakest device, in one element."""
    rng = np.random.default_rng(seed)
    devices = np.sort(rng.choice(link.devices, active, replace=False))
    payloads = [rng.bytes(link.payload_bytes) for _ in devices]
    snrs_db = snr_db + spread_db * rng.random(active)
    delays, offsets = rng.uniform(0, AIR.max_delay, active), rng.uniform(-200, 200, active)
    lags, powers = AIR.paths
    taps = gaussian(rng, active, len(lags), antennas) * np.sqrt(powers / powers.sum())[:, None]
    taps *= 10 ** (snrs_db / 20)[:, None, None]

    # Each path is a band-limited delay of the samples, so that symbols spill into each other.
    count, lead = link.burst_length, 16
    delay_line = np.arange(-lead, lead + link.prefix + 1)
    time = np.arange(count) / link.sample_rate
    rows = gaussian(rng, count, antennas)
    for device, payload, delay, offset, gains in zip(devices, payloads, delays, offsets, taps):
        response = np.sinc(delay_line[:, None] - (delay + lags) * link.sample_rate) @ gains
        padded = np.pad(link.waveform(device, payload), (lead + link.prefix, lead))
        history = np.lib.stride_tricks.sliding_window_view(padded, len(delay_line))
        rows += (history.astype(np.complex64) @ response[::-1].astype(np.complex64)) * (
            np.sqrt(link.subcarriers / link.fft_size) * np.exp(2j * np.pi * offset * time)[:, None])
    if bits:
        step = jadce.best_step(bits) * np.sqrt(np.mean(abs(rows) ** 2) / 2)
        codes = np.floor(rows.view(float) / step).clip(-2 ** (bits - 1), 2 ** (bits - 1) - 1)
        rows = ((codes + 0.5) * step).view(complex)
    return types.SimpleNamespace(rows=rows, sent=dict(zip(devices.tolist(), payloads)), taps=taps,
                                 delays=delays, offsets=offsets, snrs_db=snrs_db)


def _from_one_direction(rng, rows, signal, level_db):
    return rows + np.outer(signal, 10 ** (level_db / 20) * gaussian(rng, rows.shape[1]))


def _after(rows, share, value, before):
    return np.where(np.arange(len(rows)) < share * len(rows), before, value)


# Each takes a generator and a slot in noise of unit power.
DISTURBANCES = {
    "impulse": lambda rng, rows: _from_one_direction(
        rng, rows, np.arange(len(rows)) == len(rows) // 2 + 20, 50),
    "impulses": lambda rng, rows: rows + 100 * gaussian(rng, *rows.shape) * (
        rng.random((len(rows), 1)) < 0.015),
    "jammer": lambda rng, rows: _from_one_direction(rng, rows, gaussian(rng, len(rows)), 30),
    "three jammers": lambda rng, rows: rows + gaussian(rng, len(rows), 3) @ (
        30 * gaussian(rng, 3, rows.shape[1])),
    "tone": lambda rng, rows: _from_one_direction(
        rng, rows, np.exp(0.4j * np.arange(len(rows))), 30),
    "pulse": lambda rng, rows: _from_one_direction(rng, rows, gaussian(rng, len(rows)) * (
        _after(rows, 0.4, 1, 0) - _after(rows, 0.52, 1, 0)), 50),
    "neighbour": lambda rng, rows: _from_one_direction(
        rng, rows, jadce.packet_format(4000).waveform(500, b"another cell"), 20),
    "step in gain": lambda rng, rows: rows * _after(rows, 0.4, 10, 1)[:, None],
    "step in noise": lambda rng, rows: rows + gaussian(rng, *rows.shape) * _after(
        rows, 0.6, 10, 0)[:, None],
}


def score(sent, devices, payloads):
    """The packets that were lost, and the wrong ones that were delivered."""
    right = sum(sent.get(device) == payload for device, payload in zip(devices, payloads))
    return np.array([len(sent) - right, len(payloads) - right])


def losses(link, antennas, active, snr_db, frames, seed=0, method="turbo", **options):
    """The share of packets that a fresh packet_solver loses, and its wrong ones."""
    solver, total = jadce.packet_solver(link, antennas, AIR, method), np.zeros(2)
    for number in range(frames):
        slot = crowd(link, antennas, active, snr_db, [seed, number], **options)
        found = solver.decode(slot.rows)
        total += score(slot.sent, found.devices, found.payloads)
    return total[0] / max(frames * active, 1), int(total[1])
