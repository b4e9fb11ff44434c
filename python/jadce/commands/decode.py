# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the active devices and their channels in a recording.

It writes NAME.devices.csv with a line for each frame, NAME.channels.npz and the plot NAME.png.
If the recording is damaged, or on Ctrl-C, the whole frames so far are kept.

  jadce decode capture.sigmf-meta --model model.yaml
  jadce decode 'antenna*.dat' --model model.yaml --format sc16 --beacon 256
  jadce decode capture.mat --model model.yaml --mat
  some_radio | jadce decode - --model model.yaml --format sc16 --beacon 256 --json

The last reads raw samples from a pipe until it closes, and prints each frame as it is solved.
A recording of packets needs no model. Its payloads go to NAME.packets.csv.
"""

import argparse
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from .. import packet_scene, scenes
from ..files import output
from ..files.model_file import check_model_free, load_model, save_model
from ..progress import working
from ..recordings import exports, ofdm, packets
from ..recordings.decode_results import MAT_SUFFIX, SUFFIXES, open_results
from ..recordings.decoder import Decoder
from ..recordings.faults import Faults
from ..recordings.playback import Framing
from ..recordings.recording import Recording
from ..recordings.verdict import describe_learned, judge, judge_packets
from ._flags import renaming, with_flag_names
from ._recordings import (add_break_argument, add_framing_arguments, add_recording_arguments,
                          check_outputs, describe_gaps, judge_clock, open_recording, play, whole,
                          without_suffix)

_SOLVER = ("method", "max_iterations", "tolerance", "threads", "threshold", "false_alarm_rate",
           "learn")
_PACKET_SOLVER = ("method", "threads", "max_work", "drop_late")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("--model", metavar="FILE", help="the model file; of packets, only its "
                        "antennas and propagation are used")
    parser.add_argument("-o", "--output", metavar="NAME", help="what the results' names start "
                        "with (default: the recording's name, in the current folder)")
    parser.add_argument("--mat", action="store_true",
                        help="also write NAME.channels.mat or NAME.packets.mat, for MATLAB")
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each frame "
                        "as it is solved; the summary then goes to standard error")
    output.add_force_argument(parser)
    frames = parser.add_argument_group("frames (as the recording says, or else back to back)")
    add_framing_arguments(frames)
    frames.add_argument("--offset", type=whole(0), default=0, metavar="ROWS",
                        help="before the first frame, when there is no beacon")
    add_break_argument(frames)
    frames.add_argument("--max-offset", type=float, metavar="CYCLES", help="the largest CFO of a "
                        "weak beacon (default 2e-3 cycles a sample); if given, of packets too")
    radio = parser.add_argument_group(
        "front end (DC, tones, impulses and slips are corrected, given a beacon or idle rows)")
    radio.add_argument("--swap-iq", action="store_true", help="exchange I and Q")
    radio.add_argument("--remove-dc", action="store_true",
                       help="subtract each antenna's mean, for frames that are back to back")
    radio.add_argument("--no-correct-front-end", dest="correct_front_end", action="store_false",
                       help="only name those faults")
    link = parser.add_argument_group("packets (as the recording says, or else as given here)")
    link.add_argument("--packets", action="store_true", help="the slots hold packets")
    scenes.add_settings(link, packet_scene.LINK)
    link.add_argument("--antennas", type=whole(1, 1024), metavar="COUNT",
                      help="that are interleaved in one raw file (default 1)")
    link.add_argument("--max-work", type=float, metavar="SHARE",
                      help="the bound on a slot's work, as a multiple of the usual one")
    link.add_argument("--drop-late", action="store_true", default=None, help="for a radio's pipe: "
                      "count slots as lost, rather than fall behind")
    solver = parser.add_argument_group("estimator")
    solver.add_argument("--method", help="as for ep_solver (default auto) or packet_solver (turbo)")
    solver.add_argument("--max-iterations", type=whole(1, 10 ** 6), metavar="COUNT",
                        help="default 50")
    solver.add_argument("--tolerance", type=float, metavar="CHANGE",
                        help="stop when the estimate's relative squared change is below this")
    solver.add_argument("--threads", type=whole(1, 256), metavar="COUNT",
                        help="default 1")
    solver.add_argument("--max-delay", type=scenes.AIR["max_delay"].parse, metavar="DELAY",
                        help="of each device, in place of the model's; in samples, or in seconds "
                        "for packets or if the model has frequencies")
    solver.add_argument("--min-delay", type=float, metavar="DELAY",
                        help="likewise; negative for devices that are early")
    solver.add_argument("--max-device-offset", type=float, metavar="CFO", help="likewise; in "
                        "cycles a sample, or in Hz where delays are in seconds")
    detection = solver.add_mutually_exclusive_group()
    detection.add_argument("--threshold", type=float, metavar="P",
                           help="a device is active above this probability (default 0.5)")
    detection.add_argument("--false-alarm-rate", type=float, metavar="P",
                           help="set the threshold to give this rate among silent devices")
    solver.add_argument("--learn", action="store_true",
                        help="take the model's statistics as first guesses")
    solver.add_argument("--save-model", metavar="FILE", help="write the model, as learned")


def _noted(args: argparse.Namespace, recording: Recording, keys: Iterable[str]) -> dict[str, Any]:
    """These settings as the flags give them, or else as the recording does."""
    flags = {**vars(args), "beacon_length": args.beacon}
    return {key: recording.notes[key] if flags[key] is None else flags[key]
            for key in keys if flags[key] is not None or key in recording.notes}


def _given(args: argparse.Namespace, keys: Iterable[str]) -> dict[str, Any]:
    return {key: getattr(args, key) for key in keys if getattr(args, key) is not None}


def _framing(args: argparse.Namespace, recording: Recording, grid: dict[str, Any]) -> Framing:
    recording.sample_rate = grid.get("sample_rate", recording.sample_rate)
    return Framing(**_noted(args, recording, ("beacon_length", "guard", "period")),
                   offset=args.offset, **_given(args, ["max_offset"]),
                   correct_front_end=args.correct_front_end, grid=grid)


def _summarize(summary: str, recording: Recording, faults: Faults, findings: list[Any]) -> None:
    faults.add_totals(findings)
    print(*describe_gaps(recording), summary, *faults.corrections(), sep="\n")


def _conclude(paths: list[str], recording: Recording, fault: str | None, failure: str | None,
              warnings: list[str]) -> int:
    print("Wrote", ", ".join(paths))
    lost_time, timing = judge_clock(recording)
    if cause := fault or failure or lost_time:
        raise ValueError(cause)
    for warning in timing + warnings:
        print(f"jadce decode: warning: {warning}", file=sys.stderr)
    return 0


def _to_the_user(args: argparse.Namespace) -> Any:
    """With --json, standard output is for those lines alone."""
    return redirect_stdout(sys.stderr if args.json else sys.stdout)


def _with_ranges(args: argparse.Namespace, model: Any) -> Any:
    ranges = _given(args, ("max_delay", "min_delay"))
    if args.max_device_offset is not None:
        ranges["max_offset"] = args.max_device_offset
    with renaming({"max_offset": "--max-device-offset"}):
        return scenes.with_air(model, ranges)


def _packet_air(args: argparse.Namespace, link: Any, model: Any) -> Any:
    """Past half a subcarrier no packet can be read, so such a --max-offset is the beacon's."""
    if args.max_device_offset is None and 0 < (args.max_offset or 0) * link.fft_size < 0.5:
        model = scenes.with_air(model, {"max_offset": max(args.max_offset * link.sample_rate,
                                                          model.propagation.max_offset)})
    return _with_ranges(args, model).propagation


def _decode_pilots(args: argparse.Namespace, recording: Recording, model: Any, stem: str) -> int:
    packet_scene.refuse_flags(args, [*packet_scene.LINK, "antennas", "max_work", "drop_late"],
                              "needs --packets")
    paths = [stem + suffix for suffix in (*SUFFIXES, *[MAT_SUFFIX] * args.mat)]
    paths += [args.save_model] * bool(args.save_model)
    check_outputs(paths, recording, args.force)
    if args.save_model:
        check_model_free(args.save_model, args.force)
    given = _with_ranges(args, model)
    grid = ofdm.complete({} if args.fft_size == 0 else _noted(args, recording, ofdm.KEYS), model,
                         recording.sample_rate)
    model = ofdm.on_grid(given, grid)
    with working("Setting up"):
        decoder = Decoder(recording, model, _framing(args, recording, grid),
                          **_given(args, _SOLVER))
    with open_results(stem, model, recording.path.name, args.force) as results:
        fault = play(decoder, results, recording,
                     exports.JsonLines(results, exports.pilot_facts) if args.json else None)
    if args.save_model:
        save_model(decoder.estimator.learned_model(), args.save_model, force=args.force)
    if args.mat:
        with np.load(stem + SUFFIXES[1]) as arrays:
            exports.write_mat(stem + MAT_SUFFIX, arrays, args.force)
    troubles = [f"{count:,} {status}" for status, count in results.statuses.items()
                if status in ("diverged", "invalid_input")]
    with _to_the_user(args):
        _summarize(", ".join([f"Decoded {results.frames:,} frames", *troubles,
                              f"lost {results.lost_frames:,}"]) +
                   f". Active devices a frame: {results.detections / results.frames:.1f}.",
                   recording, results.faults, decoder.findings())
        if args.learn:
            print(describe_learned(model, decoder.estimator.learned_model()))
        return _conclude(paths, recording, fault,
                         *judge(results, recording, given.propagation, args.learn))


def _decode_packets(args: argparse.Namespace, recording: Recording, model: Any, stem: str) -> int:
    packet_scene.refuse_flags(args, [*(key for key in _SOLVER if key not in _PACKET_SOLVER),
                                     "save_model"], "does not apply to packets")
    paths = [stem + suffix for suffix in (packets.SUFFIX, *[packets.MAT_SUFFIX] * args.mat)]
    check_outputs(paths, recording, args.force)
    link = packet_scene.make_link(
        _noted(args, recording, packet_scene.LINK),
        ofdm.for_packets(_noted(args, recording, ofdm.KEYS), model, recording.sample_rate))
    grid = packet_scene.grid_of(link)
    model = ofdm.on_grid(model, grid) if model else link.model(recording.antennas)
    air = _packet_air(args, link, model)
    decoder = packets.PacketDecoder(recording, link, air, _framing(args, recording, grid),
                                    **_given(args, _PACKET_SOLVER))
    with output.open_csv(paths[0], packets.COLUMNS, version=packets.FORMAT_VERSION,
                         force=args.force) as write_row:
        results = packets.PacketResults(write_row, keep=args.mat)
        fault = play(decoder, results, recording,
                     exports.JsonLines(results, exports.packet_facts) if args.json else None)
    if args.mat:
        exports.write_mat(paths[1], results.arrays(), args.force)
    with _to_the_user(args):
        if results.packets:
            more = ["  ..."] * (results.packets > len(results.first_lines))
            print(packets.HEADING, *results.first_lines, *more, sep="\n")
        _summarize(f"Decoded {results.packets:,} packets in {results.frames:,} frames, and heard "
                   f"{results.undecoded:,} more that failed their CRC. Lost frames: "
                   f"{results.lost_frames + results.invalid:,}.",
                   recording, results.faults, decoder.findings())
        return _conclude(paths, recording, fault, *judge_packets(results, air))


@with_flag_names
def run(args: argparse.Namespace) -> int:
    model = load_model(args.model) if args.model else None
    recording = open_recording(args, model)
    stem = without_suffix(args.output or recording.path.stem)
    if args.packets or "payload_bytes" in recording.notes:
        return _decode_packets(args, recording, model, stem)
    if model is None:
        raise ValueError("give --model FILE, or --packets if the recording holds those")
    return _decode_pilots(args, recording, model, stem)
