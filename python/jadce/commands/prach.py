# SPDX-License-Identifier: GPL-3.0-or-later
"""List the LTE or 5G random-access preambles in a recording.

It writes the list as NAME.preambles.csv, and the delay profiles as NAME.preambles.png. If the
recording is damaged, or on Ctrl-C, the occasions so far are kept.

  jadce prach capture.sigmf-meta --root-index 22 --zone 1 --start 0.001 --period 0.01
  jadce prach 'antenna*.dat' --format sc16 --sample-rate 30.72e6 --center -1.8e6 \\
      --preamble-format B4 --spacing 30e3 --root-index 0 --zone 14
"""

import argparse
import sys
from typing import Any

from .. import jadce_python as core
from ..files import output
from ..progress import progress_bar, working
from ..recordings.occasions import CutOccasions, read_occasions
from ..recordings.pipe import is_pipe
from ..recordings.prach_results import COLUMNS, FORMAT_VERSION, SUFFIXES, Results, decibels
from ..recordings.recording import Recording
from ._recordings import (add_recording_arguments, check_outputs, open_recording, whole,
                          without_suffix)

_DAY = 86400  # seconds: prach_detector's limit too
_HEADING = "occasion  preamble  delay (us)  timing advance  power (dB)  SNR (dB)"
_TROUBLES = {"overflow": "cut by a gap in the recording",
             "incomplete": "cut by the end of the recording",
             "invalid_input": "with a sample that is NaN, infinite or too large",
             "silent": "with only zeros",
             "crowded": "too crowded to be sure that all preambles were found"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", metavar="NAME", help="what the results' names start "
                        "with (default: the recording's name, in the current folder)")
    output.add_force_argument(parser)
    parser.add_argument("--false-alarm-rate", type=float, default=5e-4, metavar="P",
                        help="the share of empty occasions that show a preamble (default 5e-4)")
    cell = parser.add_argument_group("cell")
    cell.add_argument("--preamble-format", default="0", metavar="NAME",
                      help="0 (default, also LTE's) to 3, A1 to A3, B1 to B4, C0 or C2")
    cell.add_argument("--root-index", type=whole(0, 837), required=True, metavar="INDEX",
                      help="the first logical root: prach-RootSequenceIndex")
    cell.add_argument("--zone", type=whole(0, 15), required=True, metavar="INDEX",
                      help="zeroCorrelationZoneConfig")
    cell.add_argument("--spacing", type=float, metavar="HZ",
                      help="of a short format's subcarriers (default 15e3)")
    cell.add_argument("--restricted-set", default="unrestricted", metavar="NAME",
                      help="restrictedSetConfig; only the default, unrestricted, is supported")
    occasions = parser.add_argument_group("occasions")
    occasions.add_argument("--start", type=float, default=0, metavar="SECONDS",
                           help="from the first sample to the first occasion (default 0)")
    occasions.add_argument("--period", type=float, default=0.01, metavar="SECONDS",
                           help="from one occasion to the next (default 0.01); 0 for just one")
    occasions.add_argument("--center", type=float, default=0, metavar="HZ",
                           help="of the middle subcarrier, from the recording's own (default 0)")
    radio = parser.add_argument_group("radio")
    radio.add_argument("--sample-rate", type=float, metavar="HZ",
                       help="if the recording does not state it")
    radio.add_argument("--antennas", type=whole(1, 1024), metavar="COUNT",
                       help="that are interleaved in one raw file (default 1)")
    radio.add_argument("--swap-iq", action="store_true", help="exchange I and Q")
    radio.add_argument("--remove-dc", action="store_true", help="subtract each antenna's mean")


def _check_times(args: argparse.Namespace, cell: Any) -> None:
    for name in "start", "period":
        if not 0 <= getattr(args, name) <= _DAY:
            raise ValueError(f"--{name} is {getattr(args, name):g}: it is in seconds, and must be "
                             f"from 0 to {_DAY}")
    if 0 < args.period < cell.duration * (1 - 1e-9):
        raise ValueError(f"--period is {args.period:g}: it must be 0, or at least the preamble's "
                         f"{cell.duration:g} seconds")


def _open(args: argparse.Namespace, cell: Any) -> tuple[Recording, float]:
    """The recording and its sample rate."""
    if any(map(is_pipe, args.recording)):
        raise ValueError("it reads no pipe; save the samples, or use the prach_detector block")
    recording = open_recording(args, None)
    for name in "antennas", "sample_rate":
        stated, given = getattr(recording, name), getattr(args, name)
        if stated and given is not None and stated != given:
            raise ValueError(f"--{name.replace('_', '-')} is {given:.12g}, but {recording.path} "
                             f"has {stated:.12g}")
    if not recording.sample_rate and args.sample_rate is None:
        raise ValueError(f"{recording.path}: does not state its sample rate; give --sample-rate")
    if not recording.format.is_complex and 2 * abs(args.center) < cell.length * cell.spacing:
        raise ValueError(f"{recording.path}: has real samples, in which a preamble about --center "
                         f"{args.center:g} would overlap its own mirror image")
    return recording, recording.sample_rate or args.sample_rate


def _search(recording: Recording, solver: Any, start: float, period: float,
            results: Results) -> None:
    with progress_bar(recording.rows) as bar:
        for occasion in read_occasions(recording, start, period, solver.length):
            if isinstance(occasion, CutOccasions):
                results.add_cut(occasion)
                continue
            found = solver.detect(occasion.rows, occasion.lead)
            lines = [_HEADING] if results.preambles == 0 else []
            results.add(occasion, found, None if found.status == "invalid_input"
                        else solver.delay_profiles(occasion.rows, occasion.lead))
            lines += [f"{occasion.number:8}{preamble:10}{1e6 * delay:12.2f}{advance:16}"
                      f"{decibels(power):12.1f}{decibels(power) - decibels(found.noise):10.1f}"
                      for preamble, delay, advance, power in zip(
                          found.preambles, found.delays, found.timing_advances, found.powers)]
            if len(found.preambles):
                bar.write("\n".join(lines), file=sys.stdout)
            bar.update(occasion.row - bar.n)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def run(args: argparse.Namespace) -> int:
    cell = core.prach_config(args.preamble_format.upper(), args.root_index, args.zone,
                             args.spacing, args.restricted_set)
    _check_times(args, cell)
    recording, rate = _open(args, cell)
    stem = without_suffix(args.output or recording.path.stem)
    table, plot = paths = [stem + suffix for suffix in SUFFIXES]
    check_outputs(paths, recording, args.force)
    solver = core.prach_solver(cell, rate, recording.antennas, args.center, args.false_alarm_rate)
    interrupt = fault = None
    with output.open_csv(table, COLUMNS, version=FORMAT_VERSION, force=args.force) as write_row:
        results = Results(write_row)
        try:
            _search(recording, solver, args.start * rate, args.period * rate, results)
            with working("Checking the recording"):
                fault = recording.damage or recording.verify()
        except ValueError as error:  # The file has shrunk.
            fault = str(error)
        except KeyboardInterrupt as stop:
            interrupt = stop
        if results.searched == 0:  # Earlier results are worth more than empty ones.
            raise interrupt or ValueError(
                fault or f"{recording.path}: holds no whole occasion: it is "
                f"{recording.rows / rate:g} seconds long, and the first lasts from "
                f"{args.start:g} to {args.start + cell.duration:g}")
    output.save_figure(results.figure(recording.path.name, cell.max_delay), plot, force=args.force)
    print(f"Found {_counted(results.preambles, 'preamble')} in "
          f"{_counted(results.searched, 'occasion')}.")
    print("Wrote", ", ".join(paths), flush=True)
    for status, trouble in _TROUBLES.items():
        if results.statuses[status]:
            print(f"jadce prach: warning: {_counted(results.statuses[status], 'occasion')} "
                  f"{trouble}", file=sys.stderr)
    if interrupt:
        raise interrupt
    if not fault and results.statuses["invalid_input"] == results.searched:
        fault = f"{recording.path}: no occasion has valid samples; check the sample type"
    if fault:
        raise ValueError(fault)
    return 0
