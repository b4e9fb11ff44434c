# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmit messages as ALOHA bursts, for `jadce listen` to print.

It sends its arguments, or else each line of its input. A radio transmits only on the frequency
that you give: make sure that you may use it.

  jadce send --soapy driver=hackrf --frequency 915e6 --gain 20 'hello' 'is anyone there?'
  sensor | jadce send --uhd type=b200 --frequency 915e6 --device 7
  jadce send --to tcp://127.0.0.1:5555
"""

import argparse
import codecs
import contextlib
import functools
import os
import secrets
import select
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import ending
from .. import jadce_python as core
from ..files import output
from ..links.radios import open_radio
from ..links.transmitters import RadioSender, SampleWriter, Transmitter, open_target
from ..recordings.sample_format import SampleFormat
from . import _links
from ._links import between
from ._recordings import whole

_TICK = 0.02  # seconds between looks at the input
_LONGEST_LINE = 1 << 16  # bytes that are kept of one with no end
_tell = functools.partial(_links.tell, "send")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("messages", nargs="*", metavar="MESSAGE",
                        help="each is one packet (default: each line of the input)")
    parser.add_argument("--device", type=whole(0, 65535), metavar="NUMBER",
                        help="that the packets carry (default: a random one)")
    parser.add_argument("--counter", type=whole(0, 65535), default=0, metavar="NUMBER",
                        help="of the first packet (default 0)")
    parser.add_argument("--interval", type=between(0, 86400), default=0.01, metavar="SECONDS",
                        help="the mean of the random pause before each burst (default 0.01)")
    parser.add_argument("--amplitude", type=between(1e-6, 1), default=0.2, metavar="RMS",
                        help="of a burst, with peaks of up to 4.5 times that (default 0.2)")
    parser.add_argument("--continuous", action=argparse.BooleanOptionalAction,
                        help="keep a radio sending zeros between bursts, as some SoapySDR drivers "
                        "hold short bursts back (default: with --soapy, but not with --uhd)")
    samples = parser.add_argument_group("in place of a radio")
    samples.add_argument("--to", metavar="TARGET", help="a raw or .sigmf-meta file, a pipe, - for "
                         "standard output, or a ZeroMQ address to bind")
    samples.add_argument("--format", default="cf32", metavar="TYPE",
                         help="of its samples: cf32 (default), ci16, ci8, cu8 and others")
    output.add_force_argument(parser)
    _links.add_link_arguments(parser)


def _lines(idle: Callable[[float], None]) -> Iterator[bytes]:
    """Of standard input, as they come."""
    held = b""
    mark: bytes = codecs.BOM_UTF8  # Windows begins a text file with that.
    while True:
        since = time.monotonic()
        while not select.select([0], [], [], _TICK)[0]:
            before, since = since, time.monotonic()
            idle(min(since - before, 2 * _TICK))  # A blocked output's time is not made up for.
        more = os.read(0, _LONGEST_LINE)
        *lines, held = (held[:_LONGEST_LINE] + more.removeprefix(mark)).split(b"\n")
        mark = b""
        yield from (line.removesuffix(b"\r") for line in lines + [held] * bool(held and not more))
        if not more:
            return


def _too_long(name: str, payload: bytes, link: Any) -> str | None:
    if len(payload) <= link.payload_bytes:
        return None
    return (f"{name} has {len(payload):,} bytes, but --payload-bytes is {link.payload_bytes}"
            + ("; raise that at both ends" if len(payload) <= 255 else ", and can be 255 at most"))


@contextlib.contextmanager
def _open(args: argparse.Namespace, link: Any, device: int, stdout: Any) -> Iterator[Transmitter]:
    radio = _links.radio_settings(args)
    if (radio is None) == (args.to is None):
        raise ValueError("give one of --soapy, --uhd and --to")
    if radio:
        continuous = radio.library == "soapy" if args.continuous is None else args.continuous
        sink, rate = open_radio(radio, sends=True, tagged=not continuous)
        with _links.naming_flags():
            source = core.aloha_source(link, device, args.amplitude, continuous, rate, args.counter)
        _tell(f"device {device} sends on {radio.frequency / 1e6:.9g} MHz, at {rate / 1e6:.9g} MS/s")
        with RadioSender(source, sink) as sender:
            yield sender
        return
    rate, samples = args.sample_rate or link.sample_rate, SampleFormat.parse(args.format)
    if not samples.is_complex:
        raise ValueError(f"--format is {args.format}, but a burst needs complex samples")
    with _links.naming_flags():
        link.waveform(device, b"", radio_rate=rate)
    with open_target(os.path.expanduser(args.to), stdout, samples, rate, args.frequency,
                     args.force, _tell) as (write, is_live):
        yield SampleWriter(write, is_live, samples, link, rate, device, args.counter,
                           args.amplitude)


def run(args: argparse.Namespace) -> int:
    link = _links.make_link(args)
    _links.crystal_offset("send", link, args.ppm, args.frequency)
    given = [os.fsencode(message) for message in args.messages]
    for number, payload in enumerate(given, 1):
        if cause := _too_long(f"message {number}", payload, link):
            raise ValueError(cause)
    device = secrets.randbelow(65536) if args.device is None else args.device
    # Each device has pauses of its own, so two that collide once do not go on colliding.
    random = np.random.default_rng([device, args.counter])
    sent = refused = 0

    def send_all(out: Transmitter) -> None:
        nonlocal sent, refused
        for number, payload in enumerate(given or _lines(out.idle), 1):
            if cause := _too_long(f"line {number}", payload, link):
                _tell(f"not sent: {cause}")
                refused += 1
                continue
            out.pause(random.exponential(args.interval))
            out.send(payload)
            sent += 1
        out.finish()

    with output.own_stdout() as stdout, _open(args, link, device, stdout) as out:
        if not given and sys.stdin.isatty():
            _tell(f"type messages of up to {link.payload_bytes} bytes; Ctrl-D ends")
        if isinstance(out, SampleWriter) and out.is_live:
            send_all(out)  # After a signal, nothing may wait for the reader.
        else:
            ending.until_stopped(lambda: send_all(out))
    _tell(f"sent {sent:,} packet{'s' * (sent != 1)} as device {device}"
          + f", and refused {refused:,}" * (refused > 0))
    return int(refused > 0)
