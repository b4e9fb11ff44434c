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
from ..recordings.decode_results import SUFFIXES, Results, open_results
from ..recordings.decoder import Decoder, Framing
from ..recordings.recording import Recording
from ._recordings import (add_framing_arguments, add_recording_arguments, progress_bar, whole,
                          without_suffix)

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
                        help="the largest carrier offset to search (default 2e-3 cycles a sample)")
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
                        "for resource elements")
    detection = solver.add_mutually_exclusive_group()
    detection.add_argument("--threshold", type=float, default=0.5, metavar="P",
                           help="a device is active above this probability (default 0.5)")
    detection.add_argument("--false-alarm-rate", type=float, default=0, metavar="P",
                           help="set the threshold to give this rate among silent devices")
    solver.add_argument("--learn", action="store_true",
                        help="take the model's statistics as first guesses")
    solver.add_argument("--save-model", metavar="FILE", help="write the model, as learned")


def _framing(args: argparse.Namespace, notes: dict[str, Any]) -> Framing:
    given = {"beacon_length": args.beacon, "guard": args.guard, "period": args.period}
    settings = {key: notes[key] for key in given if key in notes}
    settings.update({key: value for key, value in given.items() if value is not None})
    return Framing(**settings, offset=args.offset, max_offset=args.max_offset)


def _check_outputs(args: argparse.Namespace, paths: list[str], recording: Recording) -> None:
    output.check_free(*paths, force=args.force)
    if args.save_model:
        check_model_free(args.save_model, args.force)
    places = [os.path.realpath(path) for path in (*paths, args.save_model) if path]
    inputs = [os.path.realpath(path) for path in recording.files]
    for place in places:
        if places.count(place) > 1 or place in inputs:
            raise ValueError(f"{place}: is also the recording, or another of the outputs")


def _summarize(results: Results, recording: Recording, paths: list[str]) -> None:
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
    print("Wrote", ", ".join(paths))


def _advice(results: Results) -> str:
    """That of a tenth of the frames or more. Chance gives it to one in 100,000."""
    for text, count in results.advice.most_common(1):
        if 10 * count >= results.frames:
            return f"in {count:,} of {results.frames:,} frames, {text}"
    return ""


def _misfit(results: Results, recording: Recording) -> str | None:
    advice = _advice(results)
    if 2 * results.misfits <= results.frames:
        return advice if 2 * results.advice.total() > results.frames else None
    verdict = f"the model does not fit {results.misfits:,} of {results.frames:,} frames"
    if recording.rounding_loss_db > 3:
        return (f"{verdict}: at this scale, rounding to {recording.format} adds "
                f"{recording.rounding_loss_db:.0f} dB to its noise; check the scale, or give the "
                "model that noise or a quantizer, or try --learn")
    return (f"{verdict} (the noise is over 6 dB off, or far too many devices seem active); check "
            "the channel count, sample type, scale and framing, " +
            (f"and this: {advice}" if advice else "or try --learn"))


def run(args: argparse.Namespace) -> int:
    # --max-offset is the beacon's here, and not that of each device.
    model = scenes.with_air(load_model(args.model),
                            {} if args.max_delay is None else {"max_delay": args.max_delay})
    recording = Recording(args.recording, model, datatype=args.format, code_bits=args.code_bits,
                          full_scale=args.full_scale)
    stem = without_suffix(args.output or recording.path.stem)
    paths = [stem + suffix for suffix in SUFFIXES]
    _check_outputs(args, paths, recording)
    framing = _framing(args, recording.notes)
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
            sought = f"a beacon of {framing.beacon_length}" if framing.beacon_length else "its rows"
            raise interrupt or ValueError(
                fault or f"{recording.path}: no whole frame was found by {sought}")
    if args.save_model:
        save_model(decoder.estimator.learned_model(), args.save_model, force=args.force)
        paths.append(args.save_model)
    _summarize(results, recording, paths)
    sys.stdout.flush()
    if interrupt:
        raise interrupt
    if fault := fault or _misfit(results, recording):
        raise ValueError(fault)
    if advice := _advice(results):
        print(f"jadce decode: warning: {advice}", file=sys.stderr)
    return 0
