# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens and tunes a radio through gr-soapy or gr-uhd, and checks that it did as it was told."""

import importlib
import math
from dataclasses import dataclass
from typing import Any

LENGTH_TAG = "packet_len"  # aloha_source's
_TUNING_STEP = 1e-6  # of the frequency: well within any crystal's own error


@dataclass(frozen=True)
class RadioSettings:
    library: str  #: "soapy" or "uhd"
    arguments: str
    frequency: float
    gain: float | None  #: None leaves the driver's own
    port: str | None
    rate: float | None  #: None for the link's, or the nearest above it that the radio has
    link_rate: float


class _Soapy:
    def __init__(self, module: Any, arguments: str, channels: int, sends: bool,
                 tagged: bool) -> None:
        self.block = (module.sink if sends else module.source)(
            arguments, "fc32", channels, "", "", [""], [""])
        if tagged:
            self.block.set_length_tag_name(LENGTH_TAG)

    def rates(self) -> list[tuple[float, float]]:
        return [(each.minimum(), each.maximum()) for each in self.block.get_sample_rate_range(0)]

    def set_rate(self, channel: int, rate: float) -> float:
        self.block.set_sample_rate(channel, rate)
        return float(self.block.get_sample_rate(channel))

    def tune(self, channel: int, frequency: float) -> float:
        self.block.set_frequency(channel, frequency)
        return float(self.block.get_frequency(channel))

    def gains(self, channel: int) -> tuple[float, float]:
        span = self.block.get_gain_range(channel)
        return span.minimum(), span.maximum()

    def set_gain(self, channel: int, gain: float) -> None:
        if self.block.has_gain_mode(channel):
            self.block.set_gain_mode(channel, False)
        self.block.set_gain(channel, gain)

    def set_port(self, channel: int, name: str) -> None:
        self.block.set_antenna(channel, name)


class _Uhd:
    def __init__(self, module: Any, arguments: str, channels: int, sends: bool,
                 tagged: bool) -> None:
        streams = module.stream_args(cpu_format="fc32", channels=list(range(channels)))
        # With no length tag named, the sink follows tx_sob and tx_eob.
        self.block = (module.usrp_sink(arguments, streams, "") if sends
                      else module.usrp_source(arguments, streams))

    def rates(self) -> list[tuple[float, float]]:
        return []  # It takes the nearest that it has.

    def set_rate(self, channel: int, rate: float) -> float:
        self.block.set_samp_rate(rate)
        return float(self.block.get_samp_rate())

    def tune(self, channel: int, frequency: float) -> float:
        self.block.set_center_freq(frequency, channel)
        return float(self.block.get_center_freq(channel))

    def gains(self, channel: int) -> tuple[float, float]:
        span = self.block.get_gain_range(channel)
        return span.start(), span.stop()

    def set_gain(self, channel: int, gain: float) -> None:
        self.block.set_gain(gain, channel)

    def set_port(self, channel: int, name: str) -> None:
        self.block.set_antenna(name, channel)


def _set_up(radio: _Soapy | _Uhd, given: RadioSettings, channel: int) -> float:
    above = [max(low, given.link_rate) for low, high in radio.rates() if high >= given.link_rate]
    rate = radio.set_rate(channel, given.rate or min(above or [given.link_rate]))
    if given.port is not None:
        radio.set_port(channel, given.port)
    # Drivers take the nearest frequency that they can, without a word.
    tuned = radio.tune(channel, given.frequency)
    if not math.isclose(tuned, given.frequency, rel_tol=_TUNING_STEP):
        raise ValueError(f"--frequency is {given.frequency:.12g} Hz, but the radio tuned to "
                         f"{tuned:.12g}")
    if given.gain is not None:
        low, high = radio.gains(channel)
        if not low <= given.gain <= high:
            raise ValueError(f"--gain is {given.gain:g}, but the radio's goes from {low:g} to "
                             f"{high:g} dB")
        radio.set_gain(channel, given.gain)
    return rate


def open_radio(given: RadioSettings, channels: int = 1, sends: bool = False,
               tagged: bool = False) -> tuple[Any, float]:
    """Its block, which has not started, and the sample rate that it really has."""
    try:
        module = importlib.import_module(f"gnuradio.{given.library}")
    except ImportError as error:
        raise ValueError(f"this GNU Radio has no gr-{given.library}: {error}") from None
    try:
        kind: type[_Soapy] | type[_Uhd] = _Soapy if given.library == "soapy" else _Uhd
        radio = kind(module, given.arguments, channels, sends, tagged)
        return radio.block, [_set_up(radio, given, channel) for channel in range(channels)][0]
    except (RuntimeError, IndexError, ValueError) as error:
        hint = "; is it plugged in, and its driver installed?" * ("no match" in str(error))
        raise ValueError(f"--{given.library} {given.arguments}: {error}{hint}") from None
