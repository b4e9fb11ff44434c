# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter written from docs/aloha.md, and random bursts through channels in NumPy."""

import types

import numpy as np
from scipy import signal

import packet_scenes
from radio_streams import gaussian

# TDLC300, from TS 38.104 table G.2.1.1-4.
LAGS = 1e-9 * np.array([0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595])
POWERS = 10 ** (np.array([-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16]) / 10)
POWERS /= POWERS.sum()
_LEAD = 32


def burst(link, device, payload, counter):
    pool = link.pilots
    pilot = (device + counter * (1 + device // pool % max(pool - 1, 1))) % pool
    symbols = 8 * (link.payload_bytes + 8) + 6
    inner = types.SimpleNamespace(
        payload_bytes=link.payload_bytes + 4, spreading=link.spreading, subcarriers=72, symbols=4,
        data_symbols=-(-symbols * link.spreading // 66))
    message = device.to_bytes(2, "big") + counter.to_bytes(2, "big") + payload
    grid = packet_scenes.grid_of(
        inner, pilot, packet_scenes.qpsk(packet_scenes.coded_bits(inner, pilot, message)))
    bins = packet_scenes.bins(inner)
    up = np.exp(-1j * np.pi * bins * (bins + 72) / 72)
    grid[inner.data_symbols // 2 + 1:][:2] = up, up.conj()
    spectrum = np.zeros((len(grid), 128), complex)
    spectrum[:, bins] = grid
    samples = np.fft.ifft(spectrum)[:, np.arange(-9, 128)].ravel()
    return samples / np.sqrt(np.mean(abs(samples) ** 2))


def tdlc300(rng, antennas, rate=1.92e6, delay=0.0):
    """Taps from _LEAD samples early, of unit mean power."""
    gains = gaussian(rng, len(LAGS), antennas) * np.sqrt(POWERS)[:, None]
    return np.sinc(np.arange(-_LEAD, _LEAD)[:, None] - delay - LAGS * rate) @ gains


def stretched(samples, ppm):
    """As a sample clock that is so much too fast sends them, with the first in its place."""
    fine = signal.resample(np.pad(samples, (0, 256)), 32 * (len(samples) + 256))
    return np.interp(32 * (1 + 1e-6 * ppm) * np.arange(len(samples)), np.arange(len(fine)), fine)


def add_burst(rows, rng, samples, start, snr_db, offset, rate=1.92e6, ppm=0, linewidth=0,
              doppler=0):
    """The SNR is that of one resource element, in noise of unit power. Returns the faded one."""
    if ppm:
        samples = stretched(samples, rng.uniform(-ppm, ppm))
    if linewidth:
        samples = samples * np.exp(1j * np.cumsum(
            rng.normal(size=len(samples)) * np.sqrt(2 * np.pi * linewidth / rate)))
    first = int(np.floor(start)) - _LEAD
    time = np.arange(len(samples) + 2 * _LEAD - 1)[:, None] / rate
    shifts = doppler * np.cos(rng.uniform(0, np.pi, 8 if doppler else 1))
    heard = sum(signal.oaconvolve(samples[:, None], tdlc300(rng, rows.shape[1], rate, start % 1),
                                  axes=0) * np.exp(2j * np.pi * (offset + shift) * time)
                for shift in shifts) * np.sqrt(10 ** (snr_db / 10) * 72 / 128 / len(shifts))
    low, high = max(-first, 0), min(len(heard), len(rows) - first)
    rows[first + low:first + high] += heard[low:high]
    return 10 * np.log10(np.sum(abs(heard) ** 2) / len(samples) / rows.shape[1] * 128 / 72)


def stream(link, antennas, load, count, snr_db, max_offset, seed, noise=1, **faults):
    """`count` bursts, of which `load` are in the air on average. `snr_db` is a range."""
    rng = np.random.default_rng(seed)
    span = count * link.burst_length / load
    rows = (noise * gaussian(rng, int(span) + link.burst_length + 100, antennas)).astype("c8")
    sent = {}
    for start in np.sort(rng.uniform(50, 50 + span, count)):
        device, counter = rng.integers(65536, size=2).tolist()
        payload, offset = rng.bytes(link.payload_bytes), rng.uniform(-max_offset, max_offset)
        faded = add_burst(rows, rng, link.waveform(device, payload, counter), start,
                          rng.uniform(*snr_db), offset, link.sample_rate, **faults)
        sent[device, counter, payload] = types.SimpleNamespace(
            start=start, offset=offset, snr_db=faded)
    return rows, sent


def other_traffic(rng, count, antennas):
    """Noise, DC, tones that come and go, OFDM on our own grid and on others, and slow chirps."""
    rows = gaussian(rng, count, antennas) + 5 * gaussian(rng, antennas)
    for _ in range(count // 8000):
        length, kind = int(rng.integers(500, 12000)), rng.integers(4)
        if kind == 0:
            wave = np.exp(2j * np.pi * rng.uniform(-0.5, 0.5) * np.arange(length))
        elif kind == 1:
            size = 2 ** rng.integers(9, 14)  # As LoRa's, over 500 kHz.
            wave = np.exp(0.26j * np.pi / size * (np.arange(length) % size - size / 2) ** 2)
        else:
            size, prefix, used = (128, 9, 72) if kind == 2 else (64, 16, int(rng.integers(4, 52)))
            spectrum = np.zeros((length // size + 1, size), complex)
            spectrum[:, np.arange(used) - used // 2] = 1j ** rng.integers(
                4, size=(len(spectrum), used))
            wave = np.fft.ifft(spectrum, norm="ortho")[:, np.arange(-prefix, size)].ravel()
        add_burst(rows, rng, wave, rng.uniform(0, count - 1), rng.uniform(0, 30),
                  rng.uniform(-2e4, 2e4))
    return rows.astype(np.complex64)


def keys(found):
    return list(zip(found.devices.tolist(), found.counters.tolist(), found.payloads))


def lost(sent, found):
    """How many. Nothing else may have come out, and nothing twice."""
    heard = keys(found)
    assert len(set(heard)) == len(heard) and set(heard) <= set(sent)
    return len(sent) - len(heard)
