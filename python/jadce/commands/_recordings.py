# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that write or read recordings share."""

import argparse
import os
from collections.abc import Callable
from typing import Any

from .. import ending
from ..files import output
from ..progress import progress_bar, working
from ..recordings import ofdm, sigmf
from ..recordings.clock import AT_BREAKS
from ..recordings.pipe import PipedRecording, is_pipe
from ..recordings.playback import Listener, Playback
from ..recordings.recording import Recording

_GAPS_SHOWN = 5


def whole(least: int, most: int = 10 ** 12) -> Callable[[str], int]:
    """An argument type for a whole number in a range."""
    def convert(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most:,}")
        return int(text)
    return convert


def add_recording_arguments(parser: argparse.ArgumentParser, others: str = "") -> None:
    """With words for `others` that a command can read, the recording is optional."""
    parser.add_argument("recording", nargs="*" if others else "+", metavar="RECORDING",
                        help="a SigMF recording, collection or archive, or a raw, .npy or .mat "
                        "file; or one file for each antenna, in order" + others)
    samples = parser.add_argument_group("samples")
    samples.add_argument("--variable", metavar="NAME",
                         help="that holds the samples, if a .mat or .npz file has several")
    samples.add_argument("--format", metavar="TYPE", help="of a raw file: cf32 (default), cf64, "
                         "ci32, ci16 or sc16, ci8 or sc8, cu8; add _be for big-endian")
    samples.add_argument("--code-bits", type=whole(0, 32), default=0, metavar="BITS",
                         help="that integer codes span, such as 12 for -2048 to 2047")
    samples.add_argument("--full-scale", type=float, default=0, metavar="VALUE",
                         help="the end of that span in the model's units (default: the end of "
                         "its quantizer, or 1); a factor on floating-point samples")


def add_break_argument(group: Any) -> None:
    group.add_argument("--at-breaks", choices=AT_BREAKS, default="stop", help="where a SigMF "
                       "recording has a gap of unknown length: count the rest as lost (default), "
                       "take the next capture to start as the first did, or take it that no "
                       "sample is missing")


def add_framing_arguments(group: Any) -> None:
    group.add_argument("--beacon", type=whole(0, 16384), metavar="LENGTH",
                       help="samples in the beacon that starts each frame, such as 256; 0 for none")
    group.add_argument("--guard", type=whole(0, 65536), metavar="ROWS",
                       help="silence between beacon and pilots (default 16)")
    group.add_argument("--period", type=whole(0), metavar="ROWS",
                       help="from the start of one frame to the next, if that is fixed")
    group.add_argument("--fft-size", type=whole(0, 16384), metavar="SIZE",
                       help="makes the slot OFDM")
    group.add_argument("--prefix", type=whole(0, 16384), metavar="ROWS", help="default 9")
    group.add_argument("--subcarriers", type=whole(2, 16384), metavar="COUNT", help="default 72")
    group.add_argument("--symbols", type=whole(1, 4096), metavar="COUNT",
                       help="default: as many as the model's pilots fill, or 4")


def given_grid(args: argparse.Namespace) -> dict[str, int]:
    return {key: getattr(args, key) for key in ofdm.KEYS if getattr(args, key) is not None}


def without_suffix(name: str) -> str:
    """The name that a recording's files share."""
    if not os.path.basename(name).strip("."):
        raise ValueError(f"{name!r} is a folder; add a name for the files in it")
    for suffix in sigmf.META, sigmf.DATA, sigmf.COLLECTION, sigmf.ARCHIVE:
        name = name.removesuffix(suffix)
    return os.path.expanduser(name)


def open_recording(args: argparse.Namespace, model: Any,
                   kind: type[Recording] | None = None) -> Recording:
    kind = kind or (PipedRecording if any(map(is_pipe, args.recording)) else Recording)
    with working("Opening the recording"):
        return kind(args.recording, model, datatype=args.format, code_bits=args.code_bits,
                    full_scale=args.full_scale, swap_iq=args.swap_iq, remove_dc=args.remove_dc,
                    raw_channels=args.antennas, variable=args.variable,
                    at_breaks=args.at_breaks)


def check_stated(args: argparse.Namespace, recording: Recording) -> None:
    for name in "antennas", "sample_rate":
        stated, given = getattr(recording, name), getattr(args, name)
        if stated and given is not None and stated != given:
            raise ValueError(f"--{name.replace('_', '-')} is {given:.12g}, but {recording.path} "
                             f"has {stated:.12g}")


def check_outputs(paths: list[str], recording: Recording, force: bool) -> None:
    output.check_free(*paths, force=force)
    places = [os.path.realpath(path) for path in paths]
    inputs = [os.path.realpath(path) for path in recording.files]
    for place in places:
        if places.count(place) > 1 or place in inputs:
            raise ValueError(f"{place}: is also the recording, or another of the outputs")


def describe_gaps(recording: Recording) -> list[str]:
    gaps = [capture for capture in recording.captures if capture.missing != 0]
    lines = []
    for gap in gaps[:_GAPS_SHOWN]:
        size = "unknown length" if gap.missing is None else f"{gap.missing:,} rows"
        lines.append(f"There is a gap of {size} before row {gap.start:,}.")
    more = len(gaps) - len(lines)
    return lines + [f"There are {more:,} more gaps."] * (more > 0)


def judge_clock(recording: Recording) -> tuple[str | None, list[str]]:
    """Lost time is a failure if it takes most of the recording, and otherwise a warning."""
    row = recording.clock.lost_from
    if row is None:
        return None, []
    text = (f"{recording.path}: time is lost from row {row:,} of {recording.rows:,} on, as neither "
            "core:global_index nor an exact core:datetime counts the gap before it. Give "
            "--at-breaks restart if each capture starts as the first did, or --at-breaks continue "
            "if no sample is missing")
    return (text, []) if 2 * row < recording.rows else (None, [text])


def play(decoder: Playback, results: Any, recording: Recording,
         listener: Listener | None = None) -> str | None:
    """Plays until the end or a stop. Returns the recording's fault, to raise once the results
    are kept.

    Raises it at once if there are none, as earlier results are worth more than empty ones.
    """
    def work() -> str | None:
        # A bar would cut into the lines of a listener that prints to the same terminal.
        with progress_bar(recording.known_rows, hidden=bool(listener) and os.isatty(1)) as bar:
            fault = decoder.run(listener or results, lambda rows: bar.update(rows - bar.n))
            return fault or recording.verify()

    fault = ending.until_stopped(work)
    if results.frames == 0:
        ending.check()
        causes = "; ".join(each.text for each in decoder.findings() if not each.corrected)
        raise ValueError(fault or judge_clock(recording)[0]
                         or f"{recording.path}: no whole frame was found: {causes}".rstrip(": "))
    return fault
