# SPDX-License-Identifier: GPL-3.0-or-later
"""List the LTE or 5G random-access preambles in a recording.

It writes the list as NAME.preambles.csv, and the delay profiles as NAME.preambles.png. If the
recording is damaged, or on Ctrl-C, the occasions so far are kept. Name - to read a pipe.

  jadce prach capture.sigmf-meta --configuration-index 159 --duplex tdd --resource-blocks 51 \\
      --carrier-spacing 30e3 --frequency-start 3 --root-index 1 --zone 0
  jadce prach capture.sigmf-meta --root-index 22 --zone 1 --start auto --center auto
  jadce prach 'antenna*.dat' --format sc16 --sample-rate 30.72e6 --center -1.8e6 \\
      --preamble-format B4 --spacing 30e3 --symbol 0 --root-index 0 --zone 14
  jadce prach occasions.cf32 --subcarriers --root-index 0 --zone 12
"""

import argparse
import functools
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .. import ending
from .. import jadce_python as core
from ..files import output
from ..progress import progress_bar, working
from ..recordings.prach.advice import Advice, counted
from ..recordings.prach.alignment import align
from ..recordings.prach.occasions import CutOccasions, Occasion, Reader, read_occasions
from ..recordings.prach.results import COLUMNS, FORMAT_VERSION, SUFFIXES, Results, decibels
from ..recordings.prach.schedule import Schedule, Slot
from ..recordings.recording import Recording
from ._flags import with_flag_names
from ._prach_cell import Occasions, add_cell_arguments, occasions_of
from ._recordings import (add_break_argument, add_recording_arguments, check_outputs, check_stated,
                          describe_gaps, judge_clock, open_recording, whole, without_suffix)

_HEADING = "occasion  preamble  delay (us)  timing advance  power (dB)  SNR (dB)"
_CELL_HEADING = "  frame  subframe  symbol  frequency  RA-RNTI"
_TROUBLES = {"overflow": "cut by a gap in the recording",
             "incomplete": "cut by the end of the recording",
             "lost": "or so not searched, as their time is lost",
             "invalid_input": "with a sample that is NaN, infinite or too large",
             "silent": "with only zeros",
             "crowded": "too crowded to be sure that all preambles were found: if few phones "
                        "sent, check the center and the sample rate"}
_MOST_DB = 700  # the range of a float
_SURE_EDGES_DB = 10  # below it, a burst's band may be placed a subcarrier off


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("-o", "--output", metavar="NAME", help="what the results' names start "
                        "with (default: the recording's name, in the current folder)")
    output.add_force_argument(parser)
    add_cell_arguments(parser)
    search = parser.add_argument_group("search")
    search.add_argument("--false-alarm-rate", type=float, default=5e-4, metavar="P",
                        help="the share of empty occasions that show a preamble (default 5e-4)")
    search.add_argument("--first-preamble", type=whole(0, 63), default=0, metavar="INDEX",
                        help="to look for (default 0)")
    search.add_argument("--last-preamble", type=whole(0, 63), default=63, metavar="INDEX",
                        help="to look for (default 63)")
    search.add_argument("--max-work", type=float, default=1, metavar="SHARE", help="the bound on "
                        "an occasion's work, as a multiple of the usual one of about a second")
    radio = parser.add_argument_group("radio")
    radio.add_argument("--sample-rate", type=float, metavar="HZ",
                       help="if the recording does not state it")
    radio.add_argument("--antennas", type=whole(1, 1024), metavar="COUNT",
                       help="that are interleaved in one raw file (default 1)")
    radio.add_argument("--swap-iq", action="store_true", help="exchange I and Q")
    radio.add_argument("--remove-dc", action="store_true", help="subtract each antenna's mean")
    add_break_argument(radio)
    radio.add_argument("--subcarriers", action="store_true", help="the recording holds the 839 or "
                       "139 subcarriers of each symbol, and one occasion after the other")
    radio.add_argument("--symbols", type=whole(1, 12), metavar="COUNT", help="in such an occasion "
                       "(default: the format's repeats, or 1 if the file's length rules that out)")
    radio.add_argument("--noise-db", type=float, metavar="DB", help="the usual power of such a "
                       "subcarrier's noise, which tells an overload from an empty occasion")


def _warn(text: str) -> None:
    print(f"jadce prach: warning: {text}", file=sys.stderr)


def _open(args: argparse.Namespace) -> Recording:
    recording = open_recording(args, None)
    check_stated(args, recording)
    return recording


def _find(args: argparse.Namespace, recording: Recording, occasions: Occasions,
          rate: float) -> tuple[float, float]:
    """The start and the center, of which one or both are "auto"."""
    if recording.known_rows is None:
        raise ValueError("auto reads the samples twice, which a pipe does not allow")
    core.prach_solver(occasions.config, rate)  # It refuses a rate that cannot hold a preamble.
    found = align(recording, rate, occasions.slots, occasions.period, args.start, args.center)
    start, center = found.start, round(found.center) if args.center is None else found.center
    values = [f"--center {center:.0f}"] * (args.center is None)
    if args.start is None:
        # An occasion that starts just before the first sample is read from there, as early.
        early, first = core.prach_solver.earliest(), occasions.slots[0].offset
        start = (start + early) % occasions.period - early if occasions.period else start
        start = round(max(start, -first), 9) + 0.0
        values.insert(0, f"--start {start:.9f}")
    print(f"Found {' '.join(values)}, from the preamble at {found.reference.time:.6f} seconds.")
    if args.start is None:
        print("Delays are relative to this start, and not to the cell's timing" + (
            ". Frames and subframes are a guess." if occasions.cell else "."))
    else:
        print("Delays are relative to --start, and the center includes that phone's own offset.")
    if decibels(found.reference.snr) < _SURE_EDGES_DB:
        _warn("that preamble is too weak to place for sure, so the numbers may be wrong")
    if found.strays:
        _warn(f"{counted(found.strays, 'burst')} of this cell's roots lay in no occasion: check "
              + ("--configuration-index" if occasions.cell else "--period") +
              " and --start" * (args.start is not None))
    return start, center


class _Samples:
    """Occasions in time samples, with a solver for each prefix and frequency."""

    def __init__(self, args: argparse.Namespace, recording: Recording, occasions: Occasions,
                 make_solver: Callable[..., Any]) -> None:
        if args.symbols:
            raise ValueError("--symbols counts those of --subcarriers. For the one at which an "
                             "occasion starts, give --symbol")
        if args.noise_db is not None:
            raise ValueError("--noise-db is for --subcarriers: samples show their own noise")
        rate = recording.sample_rate or args.sample_rate
        if rate is None:
            raise ValueError(f"{recording.path}: does not state its sample rate; give "
                             "--sample-rate")
        if not 0 < rate < math.inf:
            raise ValueError(f"--sample-rate is {rate:g}: it must be above 0, in Hz")
        start, center = args.start, args.center
        if start is None or center is None:
            start, center = _find(args, recording, occasions, rate)
        self._solvers: dict[tuple[float, float], Any] = {}
        for slot in occasions.slots:
            config, own = slot.config, center + slot.center
            if not recording.format.is_complex and 2 * abs(own) < config.length * config.spacing:
                raise ValueError(f"{recording.path}: has real samples, in which a preamble about "
                                 f"--center {own:g} would overlap its own mirror image")
            if (config.prefix, slot.center) not in self._solvers:
                self._solvers[config.prefix, slot.center] = make_solver(config, rate, center=own)
        self.schedule = Schedule(occasions.slots, rate, start, occasions.period, occasions.cell)
        self.early = math.ceil(core.prach_solver.earliest() * rate)
        self.reader = Reader(recording, rate)
        if shift := max(recording.retunes(), key=abs):
            print(f"The radio was retuned by up to {shift:+.9g} Hz. --center is that of the first "
                  "capture.")
            if any(2 * abs(center - each) > rate for each in recording.retunes()):
                _warn("a retune takes the occasions out of the recorded band")

    def _solver(self, slot: Slot) -> Any:
        return self._solvers[slot.config.prefix, slot.center]

    def length_of(self, slot: Slot) -> int:
        return int(self._solver(slot).length)

    def search(self, occasion: Occasion, advice: Advice) -> tuple[Any, Callable[[], Any]]:
        """Its result, and what makes its delay profiles."""
        solver, given = self._solver(occasion.slot), (occasion.rows, occasion.lead)
        found = solver.detect(*given)
        advice.add(found, occasion.time, lambda: solver.subcarriers(*given))
        return found, lambda: solver.delay_profiles(*given)

    def shortage(self, rows: int) -> str:
        first, rate = self.schedule.position(0), self.schedule.rate
        return (f"it is {rows / rate:g} seconds long, and the first lasts from {first / rate:g} to "
                f"{first / rate + self.schedule.slot(0).config.duration:g}")


class _Subcarriers:
    """Occasions after their FFT, with nothing between them. Their time is counted in rows."""

    early = 0

    def __init__(self, args: argparse.Namespace, recording: Recording, occasions: Occasions,
                 make_solver: Callable[..., Any]) -> None:
        if args.start != 0 or args.center != 0 or args.period is not None:
            raise ValueError("--subcarriers has no times or frequencies: leave out --start, "
                             "--center and --period")
        if not recording.format.is_complex:
            raise ValueError(f"{recording.path}: has real samples, but subcarriers are complex")
        config, symbols = occasions.config, args.symbols
        if symbols is None:
            rows = recording.known_rows or 0
            is_combined = rows % (config.repeats * config.length) and not rows % config.length
            symbols = 1 if is_combined else config.repeats
            if config.repeats > 1:
                print(f"Taking {counted(symbols, 'symbol')} for an occasion. --symbols sets that.")
        if symbols > config.repeats:
            raise ValueError(f"--symbols is {symbols}, but format {config.format} has "
                             f"{config.repeats}")
        if not abs(args.noise_db or 0) <= _MOST_DB:
            raise ValueError(f"--noise-db is {args.noise_db:g}: it must be within {_MOST_DB} of 0")
        self._noise = 0 if args.noise_db is None else 10 ** (args.noise_db / 10)
        self._length = symbols * config.length
        self._solver = make_solver(config)
        slots = [replace(slot, offset=index * self._length)
                 for index, slot in enumerate(occasions.slots)]
        self.schedule = Schedule(slots, 1, 0, len(slots) * self._length, occasions.cell)
        self.reader = Reader(recording, None)

    def length_of(self, _slot: Slot) -> int:
        return int(self._length)

    def search(self, occasion: Occasion, advice: Advice) -> tuple[Any, Callable[[], Any]]:
        found = self._solver.detect_subcarriers(occasion.rows, self._noise)
        advice.add(found, occasion.in_cell and occasion.in_cell.start, lambda: occasion.rows)
        return found, lambda: self._solver.subcarrier_profiles(occasion.rows)

    def shortage(self, rows: int) -> str:
        return f"it has {rows} subcarriers, and one takes {self._length}"


def _lines(occasion: Occasion, found: Any) -> list[str]:
    at = occasion.in_cell
    place = (f"{at.frame:7}{at.subframe:10}{at.symbol:8}{at.frequency_index:11}{at.ra_rnti:9}"
             if at else "")
    return [f"{occasion.number:8}{preamble:10}{round(1e6 * delay, 2) + 0:12.2f}{advance:16}"
            f"{decibels(power):12.1f}{decibels(power) - decibels(found.noise):10.1f}{place}"
            for preamble, delay, advance, power in zip(found.preambles, found.delays,
                                                       found.timing_advances, found.powers)]


def _search(recording: Recording, source: _Samples | _Subcarriers, results: Results,
            advice: Advice) -> str | None:
    """Returns the fault of the recording, if any."""
    heading = [_HEADING + _CELL_HEADING * (source.schedule.cell is not None)]
    try:
        with progress_bar(recording.known_rows) as bar:
            for occasion in read_occasions(recording, source.reader, source.schedule,
                                           source.length_of, source.early):
                ending.check()
                if isinstance(occasion, CutOccasions):
                    results.add_cut(occasion)
                    continue
                found, make_profiles = source.search(occasion, advice)
                profiles = None if found.status == "invalid_input" else make_profiles()
                with ending.held():
                    results.add(occasion, found, profiles)
                    if len(found.preambles):
                        bar.write("\n".join(heading + _lines(occasion, found)), file=sys.stdout)
                        heading = []
                bar.update(occasion.row - bar.n)
    except ValueError as error:  # The file has shrunk.
        return str(error)
    with working("Checking the recording"):
        return recording.damage or recording.verify()


@with_flag_names
def run(args: argparse.Namespace) -> int:
    occasions = occasions_of(args)
    recording = _open(args)
    stem = without_suffix(args.output or recording.path.stem)
    table, plot = paths = [stem + suffix for suffix in SUFFIXES]
    check_outputs(paths, recording, args.force)
    make_solver = functools.partial(
        core.prach_solver, antennas=recording.antennas, false_alarm_rate=args.false_alarm_rate,
        first_preamble=args.first_preamble, last_preamble=args.last_preamble,
        max_work=args.max_work,
        frequency_occasions=len({slot.center for slot in occasions.slots}))
    source: _Samples | _Subcarriers
    if args.subcarriers:
        source = _Subcarriers(args, recording, occasions, make_solver)
    else:
        source = _Samples(args, recording, occasions, make_solver)
    advice = Advice(occasions.config)
    lost_time, timing = judge_clock(recording)
    with output.open_csv(table, COLUMNS, version=FORMAT_VERSION, force=args.force) as write_row:
        results = Results(write_row)
        fault = ending.until_stopped(lambda: _search(recording, source, results, advice))
        fault = fault or lost_time
        if results.searched == 0:  # Earlier results are worth more than empty ones.
            ending.check()
            raise ValueError(fault or f"{recording.path}: holds no whole occasion: "
                             + source.shortage(recording.rows))
    output.save_figure(results.figure(recording.path.name, occasions.config.max_delay), plot,
                       force=args.force)
    print(*describe_gaps(recording), f"Found {counted(results.preambles, 'preamble')} in "
          f"{counted(results.searched, 'occasion')}.", *advice.faults.corrections(), sep="\n")
    print("Wrote", ", ".join(paths))
    for status, trouble in _TROUBLES.items():
        if results.statuses[status]:
            _warn(f"{counted(results.statuses[status], 'occasion')} {trouble}")
    failure, warnings = advice.judge(has_samples=not args.subcarriers)
    for text in *timing, *warnings:
        _warn(text)
    if not fault and results.statuses["invalid_input"] == results.searched:
        fault = f"{recording.path}: no occasion has valid samples; check the sample type"
    if cause := fault or failure:
        raise ValueError(cause)
    return 0
