# SPDX-License-Identifier: GPL-3.0-or-later
"""Slots of packets and streams of unslotted bursts, scored by the packets lost."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gnuradio import jadce

from .. import aloha_scene, multipath, packet_scene
from ..files.reading import naming
from ..scenes import AIR, SCENE, Setting
from . import packet_genie
from .grid import Point, as_flags
from .intervals import Ratio
from .study import Study

#: An unslotted frame counts the bursts that start within so many burst lengths. They meet the
#: full load, as others start for a guard before and after.
COUNTED_LENGTHS, GUARD_LENGTHS = 16, 2
COLUMNS = ("frames", "packets", "lost", "wrong", "packet_loss", "packet_loss_low",
           "packet_loss_high")
_USUAL = jadce.packet_format()
#: Where a burst sends, in cycles a sample.
BAND = -_USUAL.subcarriers / 2 / _USUAL.fft_size, _USUAL.subcarriers / 2 / _USUAL.fft_size


def _methods(*names: str) -> Setting:
    return Setting(str, names, names[0], "NAME", ", ".join(names))


_SHARED = {
    "ebn0_db": Setting(float, (-100, 100), 3.0, "DB", "a burst's energy at one antenna for each "
                       "payload bit, over N0; in place of --snr-db", "Eb/N0 (dB)"),
    "snr_db": Setting(float, (-100, 100), None, "DB", "", "SNR of one resource element (dB)"),
    "bits": SCENE["bits"],
    "payload_bytes": packet_scene.LINK["payload_bytes"]._replace(help="in each packet"),
    "spreading": packet_scene.LINK["spreading"],
    "spread_db": AIR["spread_db"],
    "delay_spread": AIR["delay_spread"]._replace(default=None),
}
PACKETS = {
    "devices": packet_scene.LINK["devices"], "antennas": packet_scene.CROWD["antennas"],
    "activity": packet_scene.CROWD["activity"],
    "load": Setting(int, (1, 65536), None, "COUNT", "", "load (packets a slot)"), **_SHARED,
    **{name: AIR[name]._replace(default=packet_scene.usual_air(_USUAL)[name])
       for name in ("max_delay", "max_offset")},
    "method": _methods("turbo", "lmmse_sic", "lmmse", "genie"),
}
ALOHA = {
    "antennas": SCENE["antennas"]._replace(allowed=(1, 64), default=4),
    "load": Setting(float, (0.001, 10000), 10.0, "BURSTS", "", "load (bursts in the air)"),
    **_SHARED, "payload_bytes": _SHARED["payload_bytes"]._replace(allowed=(1, 255)),
    "max_offset": AIR["max_offset"]._replace(allowed=(0, 0.125), default=0.001),
    "method": _methods("turbo", "sic", "single_user"),
}


class Score(NamedTuple):
    lost: int
    sent: int
    wrong: int


@dataclass
class Tally:
    errors: Ratio = field(default_factory=Ratio)
    wrong: int = 0

    @property
    def frames(self) -> int:
        return self.errors.count

    def add(self, score: Score) -> None:
        self.errors.add(score.lost, score.sent)
        self.wrong += score.wrong

    def row(self) -> dict[str, Any]:
        return dict(zip(COLUMNS, (self.frames, self.errors.bottom, self.errors.top, self.wrong,
                                  *self.errors.as_rate(whole_frames=True))))


@functools.lru_cache(maxsize=16)
def _link(kind: str, *sizes: tuple[str, int]) -> Any:
    with naming(f"the burst of {as_flags(dict(sizes))} cannot be made"):
        return (jadce.aloha_format if kind == "aloha" else jadce.packet_format)(**dict(sizes))


def link_at(study: Study, point: Point) -> Any:
    return _link(study.kind, *(item for item in point.items() if item[0] in packet_scene.LINK))


def implied(study: Study, point: Point) -> Point:
    """Both measures of the SNR and of the load. Eb leaves out the cyclic prefix."""
    link = link_at(study, point)
    elements = link.burst_length // (_USUAL.fft_size + _USUAL.prefix) * _USUAL.subcarriers
    gain_db = 10 * math.log10(elements / (8 * link.payload_bytes))
    other = ({"snr_db": point["ebn0_db"] - gain_db} if "ebn0_db" in point else
             {"ebn0_db": point["snr_db"] + gain_db})
    if "activity" in point:
        other["load"] = point["activity"] * point["devices"]
    elif study.kind == "packets":
        other["activity"] = point["load"] / point["devices"]
    return {name: float(f"{value:.9g}") for name, value in other.items()}


def _digitised(rows: Any, bits: int) -> Any:
    """Behind an ideal AGC."""
    step = bits and jadce.best_step(bits) * np.sqrt(np.mean(abs(rows) ** 2) / 2)
    return multipath.quantize(rows, bits, step) if bits else rows


def _paths(link: Any, point: Point) -> Any:
    if "delay_spread" not in point:
        return jadce.tdlc300_paths(link.sample_rate)
    spread = point["delay_spread"]
    return jadce.exponential_paths(spread) if spread else (np.zeros(1), np.ones(1))


def _slots(study: Study, point: Point) -> Callable[[int], Score]:
    if point.get("load", 0) > point["devices"]:
        raise ValueError(f"--load {point['load']} is more than --devices {point['devices']}")
    link, settings = link_at(study, point), implied(study, point) | point
    if point["max_delay"] > link.prefix:
        raise ValueError(f"--max-delay {point['max_delay']:g} is past the cyclic prefix of "
                         f"{link.prefix} samples")
    crowd = packet_scene.Crowd.of(
        link, settings | {"load": point.get("load"), "paths": _paths(link, point)}, study.seed,
        study.channels)
    solver = None if point["method"] == "genie" else jadce.packet_solver(
        link, point["antennas"], crowd.model.propagation, point["method"])

    def score(number: int) -> Score:
        random, arrivals = np.random.default_rng([study.seed, number, 2]), crowd.arrivals(number)
        sent = {each.device: random.bytes(link.payload_bytes) for each in arrivals}
        rows = crowd.send(arrivals, sent)
        rows += 10 ** (-settings["snr_db"] / 20) * multipath.gaussian(random, *rows.shape)
        rows = _digitised(rows, point["bits"])
        if solver is None:
            return Score(packet_genie.lost(link, rows, arrivals, sent), len(sent), 0)
        found = solver.decode(rows)
        heard = set(zip(found.devices.tolist(), found.payloads))
        return Score(len(sent.items() - heard), len(sent), len(heard - sent.items()))
    return score


def _streams(study: Study, point: Point) -> Callable[[int], Score]:
    link, antennas = link_at(study, point), point["antennas"]
    snr_db, lengths = (implied(study, point) | point)["snr_db"], COUNTED_LENGTHS + 2 * GUARD_LENGTHS
    solver = jadce.aloha_solver(link, antennas, point["max_offset"] * link.sample_rate,
                                method=point["method"])

    def score(number: int) -> Score:
        random = np.random.default_rng([study.seed, number])
        count = random.poisson(point["load"] * lengths)
        packets = [(device, counter, random.bytes(link.payload_bytes))
                   for device, counter in random.integers(65536, size=(count, 2)).tolist()]
        channels = (study.channels.draw(random, count, antennas) if study.channels else
                    aloha_scene.rayleigh(random, count, antennas, _paths(link, point)))
        snrs_db = snr_db + 20 * np.log10(multipath.levels(random, count, point["spread_db"]))
        rows, starts = aloha_scene.stream(
            link, random, packets, channels, snrs_db, lengths * link.burst_length,
            point["max_offset"], antennas)
        found = solver.decode(_digitised(rows, point["bits"]))
        heard = set(zip(found.devices.tolist(), found.counters.tolist(), found.payloads))
        counted = {packet for packet, start in zip(packets, starts / link.burst_length)
                   if 0 <= start - GUARD_LENGTHS < COUNTED_LENGTHS}
        return Score(len(counted - heard), len(counted), len(heard.difference(packets)))
    return score


def check(study: Study, point: Point) -> Callable[[int], Score]:
    """Sets up the point, and returns what scores a frame by its number."""
    return (_streams if study.kind == "aloha" else _slots)(study, point)


def run_batch(study: Study, point: Point, numbers: range) -> tuple[None, list[Score]]:
    return None, list(map(check(study, point), numbers))
