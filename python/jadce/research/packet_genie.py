# SPDX-License-Identifier: GPL-3.0-or-later
"""A reference for slotted packets: EP detection with CRC-aided SIC, told who is active and over
what channel."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..multipath import ramp
from ..packet_scene import Arrival

_TAPS = np.array([[1, 0, 1, 1, 0, 1, 1], [1, 1, 1, 1, 0, 0, 1]])  # 133 and 171 in octal
_ITERATIONS = 5


def _bins(link: Any) -> Any:
    return np.r_[-link.subcarriers // 2:0, 1:link.subcarriers // 2 + 1]


def _elements(link: Any, samples: Any) -> Any:
    """Resource elements x antennas."""
    symbols = samples.reshape(link.symbols + link.data_symbols, link.fft_size + link.prefix, -1)
    used = np.fft.fft(symbols[:, link.prefix:], axis=1, norm="ortho")[:, _bins(link)]
    return used.reshape(-1, used.shape[2])


def _symbols(link: Any, device: int, burst: Any) -> Any:
    """The QPSK symbol on each element of a burst, without its chip."""
    zeros = link.modulate(device, np.zeros(link.coded_bits, np.uint8))
    turns = np.angle(_elements(link, burst) / _elements(link, zeros))[:, 0]
    return np.exp(1j * (turns + np.pi / 4))


@functools.lru_cache(maxsize=1)
def _groups(link: Any) -> Any:
    """The elements of each symbol, read from bursts that spell out the symbols' numbers."""
    numbers = 1 + np.arange(link.coded_bits) // 2
    owners = sum((_symbols(link, 0, link.modulate(0, numbers >> bit & 1)).real < 0) << bit
                 for bit in range(int(numbers[-1]).bit_length()))
    data = np.argsort(owners, kind="stable")[-numbers[-1] * link.spreading:]
    return data.reshape(-1, link.spreading)


def _detect(heard: Any, gains: Any, noise: float) -> Any:
    """Each device's soft bits by EP. Its first iteration is linear MMSE."""
    gram = gains.conj().transpose(0, 2, 1) @ gains / noise
    matched = np.einsum("qdk,qd->qk", gains.conj(), heard) / noise
    precision, pull = np.ones(matched.shape), np.zeros_like(matched)
    for _ in range(_ITERATIONS):
        covariance = np.linalg.inv(gram + precision[..., None] * np.eye(gains.shape[2]))
        total = 1 / np.einsum("qkk->qk", covariance).real
        evidence = total * np.einsum("qij,qj->qi", covariance, matched + pull) - pull
        mean = np.tanh(2 ** 0.5 * np.ascontiguousarray(evidence).view(float)).view(complex)
        mean /= 2 ** 0.5
        sure, extrinsic = 1 / np.maximum(1 - abs(mean) ** 2, 1e-4), total - precision
        step = 0.5 * (sure > extrinsic)
        precision += step * (sure - extrinsic - precision)
        pull += step * (sure * mean - evidence - pull)
    return np.ascontiguousarray(evidence.T).view(float)


def _viterbi(soft: Any) -> Any:
    """The likeliest coded bits of each row."""
    register = np.arange(128)  # The newest bit is the lowest.
    outputs = (register[:, None] >> np.arange(7) & 1) @ _TAPS.T % 2
    metric, choices = np.where(np.arange(64) == 0, 0, -np.inf) + np.zeros((len(soft), 1)), []
    for pair in soft.reshape(len(soft), -1, 2).transpose(1, 0, 2):
        both = (metric[:, register >> 1] + pair @ (1 - 2 * outputs).T).reshape(-1, 2, 64)
        choices.append(both[:, 1] > both[:, 0])
        metric = both.max(1)
    state, coded = np.zeros(len(soft), int), []
    for choice in reversed(choices):
        whole = state + 64 * choice[np.arange(len(soft)), state]
        coded.append(outputs[whole])
        state = whole >> 1
    return np.hstack(coded[::-1])


def _contribution(link: Any, arrival: Arrival, burst: Any) -> Any:
    """To the elements, but for what the CFO and late paths leak from one to another."""
    frequencies, step = _bins(link) / link.fft_size, link.fft_size + link.prefix
    middles = np.arange(step / 2, link.burst_length, step) + link.prefix / 2
    turns = ramp(arrival.cfo * (int(arrival.delay) + link.burst_length / 2 - middles))
    band = arrival.channel.at(frequencies) * ramp(frequencies * arrival.delay)[:, None]
    return np.sqrt(link.subcarriers / link.fft_size) * _elements(link, burst) * (
        turns[:, None, None] * band).reshape(-1, band.shape[1])


def lost(link: Any, rows: Any, arrivals: Sequence[Arrival], payloads: Mapping[int, bytes]) -> int:
    """The true bits stand in for the CRC."""
    if not arrivals:
        return 0
    groups = _groups(link)
    bursts = [link.waveform(each.device, payloads[each.device]) for each in arrivals]
    symbols = np.array([_symbols(link, each.device, burst)[groups[:, 0]]
                        for each, burst in zip(arrivals, bursts)])
    parts = np.array([_contribution(link, each, burst)[groups].reshape(len(groups), -1)
                      for each, burst in zip(arrivals, bursts)])
    heard = _elements(link, rows)[groups].reshape(len(groups), -1)
    noise = np.mean(abs(heard - parts.sum(0)) ** 2)
    while len(parts):
        soft = _detect(heard, (parts / symbols[..., None]).transpose(1, 2, 0), noise)
        good = (_viterbi(soft) == (symbols.view(float) < 0)).all(1)
        if not good.any():
            break
        heard = heard - parts[good].sum(0)
        parts, symbols = parts[~good], symbols[~good]
    return len(parts)
