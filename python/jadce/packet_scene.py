# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated crowd that sends slotted packets, for `jadce demo`, `record` and `sweep`."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import jadce_python as core
from . import scenes
from .channel_set import ChannelSet
from .multipath import Channel, Paths, add_burst
from .recordings import ofdm

#: The arguments of packet_format that are not the grid's.
LINK = {
    "devices": scenes.SCENE["devices"]._replace(default=400),
    "payload_bytes": scenes.Setting(int, (1, 4096), 26, "COUNT", "in the longest payload"),
    "spreading": scenes.Setting(int, (1, 256), 4, "COUNT", "resource elements for each symbol"),
}
CROWD = {
    "antennas": scenes.SCENE["antennas"]._replace(default=8),
    "activity": scenes.SCENE["activity"]._replace(default=0.1),
    "snr_db": scenes.SCENE["snr_db"]._replace(
        default=0.0, help="of one device, in one resource element at one antenna"),
}
_SENSORS = ("temperature", "humidity", "battery", "pressure", "wind", "level")


def refuse_flags(args: argparse.Namespace, names: Any, rule: str) -> None:
    for name in names:
        if getattr(args, name) is not None and getattr(args, name) is not False:
            raise ValueError(f"{scenes.flag(name)} {rule}")


def make_link(settings: scenes.Settings, grid: Mapping[str, Any]) -> Any:
    return core.packet_format(**scenes.with_defaults(settings, LINK), **grid)


def grid_of(link: Any) -> dict[str, Any]:
    """Keywords of frame_format."""
    return {key: getattr(link, key) for key in (*ofdm.KEYS, "data_symbols", "sample_rate")}


def usual_air(link: Any) -> dict[str, float]:
    """In samples: about what a receiver expects."""
    return {"max_delay": 0.4 * link.prefix, "max_offset": 1 / (75 * link.fft_size),
            "delay_spread": link.prefix / 16}


class Arrival(NamedTuple):
    device: int
    channel: Channel
    delay: float  #: in samples
    cfo: float  #: in cycles a sample


@dataclass(frozen=True)
class Crowd:
    link: Any
    model: Any  #: of the pilots, with the true powers
    seed: int
    load: int | None = None  #: the packets in every slot, in place of the model's activity
    channels: ChannelSet | None = None  #: in place of the model's Rayleigh paths

    @classmethod
    def of(cls, link: Any, settings: scenes.Settings, seed: int,
           channels: ChannelSet | None = None) -> "Crowd":
        crowd = scenes.with_defaults(settings, CROWD)
        air = {**usual_air(link), **settings, **({"paths": channels.profile} if channels else {})}
        model = link.model(crowd["antennas"]).with_propagation(None)
        model = model.with_activity(crowd["activity"]).with_noise(10 ** (-crowd["snr_db"] / 10))
        return cls(link, ofdm.on_grid(scenes.with_air(model, air), grid_of(link)), seed,
                   settings.get("load"), channels)

    def arrivals(self, number: int) -> list[Arrival]:
        random, model = np.random.default_rng([self.seed, number, 1]), self.model
        if self.load is not None:
            model = model.with_activity(random.permutation(model.devices) < self.load)
        frame, rate = core.draw_devices(model, self.seed, number), self.link.sample_rate
        active = frame.active.nonzero()[0].tolist()
        if self.channels:
            channels = self.channels.draw(random, len(active), model.antennas,
                                          model.prior.spread_db)
        else:
            lags = rate * (model.propagation.paths or [np.zeros(1)])[0][:, None]
            channels = [Paths(gains, lags) for gains in (
                frame.channels[active, None] if frame.paths is None else frame.paths)]
        return [Arrival(device, channel, frame.delays[device] * rate, frame.offsets[device] / rate)
                for device, channel in zip(active, channels)]

    def payloads(self, number: int) -> dict[int, bytes]:
        """Sensors' readings."""
        random = np.random.default_rng([self.seed, number])
        return {each.device: f"{random.choice(_SENSORS)} {random.uniform(0, 100):.1f}".encode()[
            :self.link.payload_bytes] for each in self.arrivals(number)}

    def send(self, arrivals: list[Arrival], payloads: Mapping[int, bytes]) -> np.ndarray:
        """The samples of a slot, without noise. A resource element has unit power."""
        link = self.link
        rows = np.zeros((link.burst_length, self.model.antennas), complex)
        for device, channel, delay, cfo in arrivals:
            add_burst(rows, link.waveform(device, payloads[device]), channel, delay, cfo)
        return np.asarray(rows * np.sqrt(link.subcarriers / link.fft_size))

    def slot(self, number: int) -> np.ndarray:
        return self.send(self.arrivals(number), self.payloads(number))
