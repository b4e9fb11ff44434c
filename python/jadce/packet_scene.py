# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated crowd of devices that send packets, for `jadce demo` and `jadce record`."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import jadce_python as core
from . import scenes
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


@dataclass(frozen=True)
class Crowd:
    link: Any
    model: Any  #: of the pilots, with the true powers
    seed: int

    @classmethod
    def of(cls, link: Any, settings: scenes.Settings, seed: int) -> "Crowd":
        """Delays and offsets are in samples. By default they are about what a receiver expects."""
        crowd = scenes.with_defaults(settings, CROWD)
        air = {"max_delay": 0.4 * link.prefix, "max_offset": 1 / (75 * link.fft_size),
               "delay_spread": link.prefix / 16,
               **{name: settings[name] for name in scenes.AIR if name in settings}}
        model = link.model(crowd["antennas"]).with_propagation(None)
        model = model.with_activity(crowd["activity"]).with_noise(10 ** (-crowd["snr_db"] / 10))
        return cls(link, ofdm.on_grid(scenes.with_air(model, air), grid_of(link)), seed)

    def payloads(self, number: int) -> dict[int, bytes]:
        random = np.random.default_rng([self.seed, number])
        active = core.draw_devices(self.model, self.seed, number).active.nonzero()[0]
        return {int(device): f"{random.choice(_SENSORS)} {random.uniform(0, 100):.1f}".encode()[
            :self.link.payload_bytes] for device in active}

    def slot(self, number: int) -> np.ndarray:
        """The samples of a frame's slot, without noise."""
        link, frame = self.link, core.draw_devices(self.model, self.seed, number)
        lags = (self.model.propagation.paths or [np.zeros(1)])[0]
        # With room for the tails of the delays, which would wrap around.
        size = 2 ** int(np.log2(link.burst_length + link.fft_size) + 1)
        frequencies = np.fft.fftfreq(size, 1 / link.sample_rate)
        times = (np.arange(link.burst_length) - link.burst_length / 2) / link.sample_rate
        responses = np.exp(-2j * np.pi * np.outer(frequencies, lags))
        rows = np.zeros((link.burst_length, self.model.antennas), complex)
        for index, (device, payload) in enumerate(self.payloads(number).items()):
            gains = frame.channels[[device]] if frame.paths is None else frame.paths[index]
            spectrum = np.fft.fft(link.waveform(device, payload), size) * np.exp(
                -2j * np.pi * frequencies * frame.delays[device])
            heard = np.fft.ifft(spectrum[:, None] * (responses @ gains), axis=0)[:len(rows)]
            rows += heard * np.exp(2j * np.pi * frame.offsets[device] * times)[:, None]
        return np.asarray(rows * np.sqrt(link.subcarriers / link.fft_size))
