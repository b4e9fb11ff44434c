# SPDX-License-Identifier: GPL-3.0-or-later
"""What `jadce send` and `jadce listen` share."""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from .. import jadce_python as core
from ..links.radios import RadioSettings
from ._flags import renaming
from ._recordings import whole

_USUAL_FREQUENCY = 1e9  # Hz, for samples that do not state theirs
_WIDEST_SEARCH = 1 / 8  # of the link's rate: aloha_solver's limit
_LONGEST_DRIFT = 1.0  # samples over a burst, up to which no packet was lost in trials
_FLAGS = {"payload_bytes": "--payload-bytes", "spreading": "--spreading", "antennas": "--antennas",
          "radio_rate": "--sample-rate", "max_offset": "--max-offset"}


def between(least: float, most: float) -> Callable[[str], float]:
    """An argument type for a number in a range."""
    def convert(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not least <= value <= most:
            raise argparse.ArgumentTypeError(f"{text!r} is not a number from {least:g} to {most:g}")
        return value
    return convert


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    usual = core.aloha_format()
    link = parser.add_argument_group("link, which must be the same at both ends").add_argument
    link("--payload-bytes", type=whole(1, 255), default=usual.payload_bytes, metavar="COUNT",
         help="the longest message (default %(default)s)")
    link("--spreading", type=whole(1, 256), default=usual.spreading, metavar="FACTOR",
         help="more reaches further and bears more collisions (default %(default)s)")
    link("--pilots", type=whole(1, 64), default=usual.pilots, metavar="COUNT",
         help="in the pool (default %(default)s)")
    link("--link-rate", type=between(1, 1e12), default=usual.sample_rate, metavar="HZ",
         help="the burst's own sample rate, of which it fills 57%% (default 1.92e6)")
    group = parser.add_argument_group("radio")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--soapy", metavar="ARGS", help="a SoapySDR radio, such as driver=hackrf")
    kind("--uhd", metavar="ARGS", help="a USRP, such as type=b200")
    radio = group.add_argument
    radio("--frequency", type=between(1e3, 1e12), metavar="HZ", help="of the carrier, as in 915e6")
    radio("--gain", type=between(-200, 200), metavar="DB", help="default: the driver's")
    radio("--port", metavar="NAME", help="the radio's antenna port, such as TX/RX")
    radio("--sample-rate", type=between(1, 1e12), metavar="HZ", help="of the radio or the "
          "samples (default: the link's, or the nearest above it that the radio has)")
    radio("--ppm", type=between(0, 1000), default=20.0,
          help="how far each radio's crystal may be off (default 20)")


def tell(command: str, text: str) -> None:
    print(f"jadce {command}: {text}", file=sys.stderr, flush=True)


def naming_flags() -> AbstractContextManager[None]:
    return renaming(_FLAGS)


def make_link(args: argparse.Namespace) -> Any:
    with naming_flags():
        return core.aloha_format(args.payload_bytes, args.spreading, args.pilots, args.link_rate)


def radio_settings(args: argparse.Namespace) -> RadioSettings | None:
    library = "soapy" if args.soapy is not None else "uhd" if args.uhd is not None else None
    if library is None:
        for name in "gain", "port":
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} needs a radio, from --soapy or --uhd")
        return None
    if args.frequency is None:
        raise ValueError("a radio needs --frequency, which has no default")
    return RadioSettings(library, getattr(args, library), args.frequency, args.gain, args.port,
                         args.sample_rate, args.link_rate)


def crystal_offset(command: str, link: Any, ppm: float, frequency: float | None) -> float:
    """The largest CFO between two such crystals. Warns of what the link cannot follow."""
    offset, widest = 2e-6 * ppm * (frequency or _USUAL_FREQUENCY), _WIDEST_SEARCH * link.sample_rate
    if frequency and offset > widest:
        tell(command, f"warning: two crystals of {ppm:g} ppm may be {offset / 1e3:.4g} kHz apart, "
             f"but a listener searches only ±{widest / 1e3:.4g} kHz; raise --link-rate")
    if (drift := 2e-6 * ppm * link.burst_length) > _LONGEST_DRIFT:
        tell(command, f"warning: two clocks of {ppm:g} ppm may part by {drift:.1f} samples in a "
             "burst, which loses packets; lower --payload-bytes or --spreading")
    return float(min(offset, widest))
