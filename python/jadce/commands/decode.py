# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the active devices and their channels in a recording.

It writes NAME.devices.csv with a line for each frame, NAME.channels.npz and the plot NAME.png.
If the recording is damaged, or on Ctrl-C, the whole frames so far are kept.

  jadce decode capture.sigmf-meta --model model.yaml
  jadce decode 'antenna*.dat' --model model.yaml --format sc16 --beacon 256
"""

import argparse
import os
import sys
from typing import Any

from .. import scenes
from ..files import output
from ..files.model_file import check_model_free, load_model, save_model
from ..recordings import ofdm
from ..recordings.decode_results import SUFFIXES, Results, open_results
from ..recordings.decoder import Decoder, Framing
from ..recordings.recording import Recording
from ..recordings.verdict import describe_learned, judge
from ._recordings import (add_framing_arguments, add_recording_arguments, given_grid,
                          progress_bar, whole, without_suffix)

_GAPS_SHOWN = 5
_SOLVER = ("method", "max_iterations", "tolerance", "threads", "threshold", "false_alarm_rate",
           "learn")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("--model", required=True, metavar="FILE", help="the model file")
    parser.add_argument("-o", "--output", metavar="NAME", help="what the results' names start "
                        "with (default: the recording's name, in the current folder)")
    output.add_force_argument(parser)
    frames = parser.add_argument_group("frames (as the recording says, or else back to back)")
    add_framing_arguments(frames)
    frames.add_argument("--offset", type=whole(0), default=0, metavar="ROWS",
                        help="before the first frame, when there is no beacon")
    frames.add_argument("--max-offset", type=float, default=Framing.max_offset, metavar="CYCLES",
                        help="the largest carrier offset of a weak beacon (default 2e-3 cycles a "
                        "sample)")
    radio = parser.add_argument_group(
        "front end (DC, tones and slips are corrected if frames have a beacon or idle rows)")
    radio.add_argument("--swap-iq", action="store_true", help="exchange I and Q")
    radio.add_argument("--remove-dc", action="store_true",
                       help="subtract each antenna's mean, for frames that are back to back")
    radio.add_argument("--no-correct-front-end", dest="correct_front_end", action="store_false",
                       help="only name DC, tones and slips")
    solver = parser.add_argument_group("estimator")
    solver.add_argument("--method", default="auto", help="as for ep_solver (default auto)")
    solver.add_argument("--max-iterations", type=whole(1, 10 ** 6), default=50, metavar="COUNT",
                        help="default 50")
    solver.add_argument("--tolerance", type=float, metavar="CHANGE",
                        help="stop when the estimate's relative squared change is below this")
    solver.add_argument("--threads", type=whole(1, 256), default=1, metavar="COUNT",
                        help="default 1")
    solver.add_argument("--max-delay", type=scenes.AIR["max_delay"].parse, metavar="DELAY",
                        help="of each device, in place of the model's; in samples, or in seconds "
                        "if the model has frequencies")
    detection = solver.add_mutually_exclusive_group()
    detection.add_argument("--threshold", type=float, default=0.5, metavar="P",
                           help="a device is active above this probability (default 0.5)")
    detection.add_argument("--false-alarm-rate", type=float, default=0, metavar="P",
                           help="set the threshold to give this rate among silent devices")
    solver.add_argument("--learn", action="store_true",
                        help="take the model's statistics as first guesses")
    solver.add_argument("--save-model", metavar="FILE", help="write the model, as learned")


def _framing(args: argparse.Namespace, recording: Recording, model: Any) -> Framing:
    notes = recording.notes
    noted = {key: notes[key] for key in ofdm.KEYS if key in notes and args.fft_size != 0}
    grid = ofdm.complete({**noted, **given_grid(args)}, model, recording.sample_rate)
    given = {"beacon_length": args.beacon, "guard": args.guard, "period": args.period}
    settings = {key: notes[key] for key in given if key in notes}
    settings.update({key: value for key, value in given.items() if value is not None})
    return Framing(**settings, offset=args.offset, max_offset=args.max_offset,
                   correct_front_end=args.correct_front_end, grid=grid)


def _check_outputs(args: argparse.Namespace, paths: list[str], recording: Recording) -> None:
    output.check_free(*paths, force=args.force)
    if args.save_model:
        check_model_free(args.save_model, args.force)
    places = [os.path.realpath(path) for path in (*paths, args.save_model) if path]
    inputs = [os.path.realpath(path) for path in recording.files]
    for place in places:
        if places.count(place) > 1 or place in inputs:
            raise ValueError(f"{place}: is also the recording, or another of the outputs")


def _summarize(results: Results, recording: Recording, findings: list[Any]) -> None:
    gaps = [capture for capture in recording.captures if capture.missing != 0]
    for gap in gaps[:_GAPS_SHOWN]:
        size = "of unknown length" if gap.missing is None else f"of {gap.missing:,} rows"
        print(f"There is a gap {size} before row {gap.start:,}.")
    if gaps[_GAPS_SHOWN:]:
        print(f"There are {len(gaps) - _GAPS_SHOWN:,} more gaps.")
    troubles = [f"{count:,} {status}" for status, count in results.statuses.items()
                if status in ("diverged", "invalid_input")]
    print(", ".join([f"Decoded {results.frames:,} frames", *troubles,
                     f"lost {results.lost_frames:,}"]) +
          f". Active devices a frame: {results.detections / results.frames:.1f}.")
    for each in findings:
        if each.corrected:
            print(f"In {each.count:,} of {results.frames:,} frames, {each.text}.")


def run(args: argparse.Namespace) -> int:
    # --max-offset is the beacon's here, and not that of each device.
    model = scenes.with_air(load_model(args.model),
                            {} if args.max_delay is None else {"max_delay": args.max_delay})
    recording = Recording(args.recording, model, datatype=args.format, code_bits=args.code_bits,
                          full_scale=args.full_scale, swap_iq=args.swap_iq,
                          remove_dc=args.remove_dc)
    stem = without_suffix(args.output or recording.path.stem)
    paths = [stem + suffix for suffix in SUFFIXES]
    _check_outputs(args, paths, recording)
    framing = _framing(args, recording, model)
    recording.sample_rate = framing.grid.get("sample_rate", recording.sample_rate)
    model = ofdm.on_grid(model, framing.grid)
    decoder = Decoder(recording, model, framing, **{
        key: value for key, value in vars(args).items() if key in _SOLVER and value is not None})
    interrupt = fault = None
    with open_results(stem, model, recording.path.name, args.force) as results:
        try:
            with progress_bar(recording.rows) as bar:
                fault = decoder.run(results, lambda rows: bar.update(rows - bar.n))
            fault = fault or recording.verify()
        except KeyboardInterrupt as stop:
            interrupt = stop
        if results.frames == 0:  # Earlier results are worth more than empty ones.
            causes = "".join(f": {each.text}" for each in decoder.findings()[:1])
            raise interrupt or ValueError(
                fault or f"{recording.path}: no whole frame was found{causes}")
    if args.save_model:
        save_model(decoder.estimator.learned_model(), args.save_model, force=args.force)
        paths.append(args.save_model)
    _summarize(results, recording, decoder.findings())
    if args.learn:
        print(describe_learned(model, decoder.estimator.learned_model()))
    print("Wrote", ", ".join(paths), flush=True)
    if interrupt:
        raise interrupt
    failure, warnings = judge(results, recording, decoder.findings(), args.learn)
    if fault := fault or failure:
        raise ValueError(fault)
    for warning in warnings:
        print(f"jadce decode: warning: {warning}", file=sys.stderr)
    return 0
