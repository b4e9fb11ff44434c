# SPDX-License-Identifier: GPL-3.0-or-later
"""Write a simulated capture, to try `jadce decode` or a receiver without a radio.

It writes NAME.sigmf-meta and NAME.sigmf-data, the devices that were active in NAME.truth.csv
and, unless a model is given and left as it is, the one that it used in NAME.model.yaml.

  jadce record capture --format ci8 --beacon 256 --idle 1000 --carrier-offset 1e-3
  jadce record capture --fft-size 128 --beacon 256 --period 1920 --max-delay 4
  jadce record capture --packets --beacon 256 --period 3000 --frames 10
"""

import argparse
import glob
import shlex
import sys
from contextlib import ExitStack
from typing import Any

from .. import ending
from .. import jadce_python as core
from .. import packet_scene, scenes
from ..files import output
from ..files.model_file import load_model, save_model
from ..progress import progress_bar
from ..recordings import ofdm
from ..recordings.recorder import Scene, Storage, write_recording
from ..recordings.sample_format import SampleFormat, rounding_loss_db
from ._flags import with_flag_names
from ._recordings import add_framing_arguments, given_grid, whole, without_suffix

_PACKETS = packet_scene.LINK | packet_scene.CROWD


def _cut(text: str) -> tuple[int, int]:
    if ":" not in text:
        raise argparse.ArgumentTypeError(f"{text!r} is not ROW:COUNT")
    first, _, count = text.partition(":")
    return whole(1)(first), whole(1)(count)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="what the files' names start with")
    parser.add_argument("--model", metavar="FILE", help="a model file (default: 256 devices with "
                        "Zadoff-Chu pilots of 139 samples, 4 antennas, 15 dB)")
    parser.add_argument("--frames", type=whole(1), default=100, help="default 100")
    parser.add_argument("--seed", type=whole(0, 2 ** 64 - 1), default=0, help="default 0")
    output.add_force_argument(parser)
    scenes.add_settings(parser.add_argument_group("devices"), scenes.AIR)
    packets = parser.add_argument_group("packets")
    packets.add_argument("--packets", action="store_true",
                         help="send payloads with the pilots, as packet_format does")
    scenes.add_settings(packets, _PACKETS)
    files = parser.add_argument_group("files")
    files.add_argument("--format", default="cf32", metavar="TYPE", help="cf32 (default), cf64, "
                       "ci32, ci16, ci8 or cu8; add _be for big-endian")
    files.add_argument("--split", action="store_true", help="one file an antenna")
    files.add_argument("--raw", action="store_true", help="no metadata, as a File Sink writes")
    files.add_argument("--sample-rate", type=float, metavar="HZ", help="default 1e6; for OFDM, "
                       "what the model's subcarrier spacing gives, or one of 15 kHz")
    frames = parser.add_argument_group("frames (back to back by default)")
    add_framing_arguments(frames)
    frames.add_argument("--idle", type=whole(0), default=0, metavar="ROWS", help="up to so much "
                        "random silence before each frame; with a period, before the first")
    frames.add_argument("--carrier-offset", type=float, default=0, metavar="CYCLES",
                        help="common to all devices, in cycles a sample")
    frames.add_argument("--overflow", type=_cut, action="append", default=[], metavar="ROW:COUNT",
                        help="lose COUNT rows from ROW on; may be given several times")


def _default_model(air: scenes.Settings, grid: dict[str, Any]) -> Any:
    prior = core.bernoulli_gaussian(0.06, core.exponential_covariance(4, 0.5, 0.6))
    # Wide shifts would run out of roots, and a chirp trades offset for delay.
    family = core.qpsk_pilots if grid or any(air.values()) else core.zadoff_chu_pilots
    pilots = family(grid["subcarriers"] * grid["symbols"] if grid else 139, 256)
    return core.system_model(pilots, prior, core.gaussian_receiver(1.0)).with_snr_db(15)


def _decode_command(scene: Scene, storage: Storage, model: str | None, full_scale: float) -> str:
    """Raw files keep none of their settings, so those go on the command line."""
    name = storage.paths(scene.model.antennas)[-1]
    words: list[object] = ["jadce", "decode", name, *["--model", model] * bool(model)]
    if storage.raw:
        if storage.split:
            words[2] = f"{glob.escape(storage.stem)}-*{name.suffix}"
        words += ["--format", storage.format]
        words += ["--full-scale", full_scale] if storage.format.is_integer else []
        words += ["--beacon", scene.beacon_length, "--guard", scene.guard] * bool(
            scene.beacon_length)
        words += ["--period", scene.period] * bool(scene.period)
        for key in ofdm.KEYS if scene.grid else ():
            words += [scenes.flag(key), scene.grid[key]]
        if scene.crowd:
            words += ["--packets", "--antennas", scene.model.antennas]
            for key in packet_scene.LINK:
                words += [scenes.flag(key), getattr(scene.crowd.link, key)]
    return shlex.join(map(str, words))


def _write_truth(scene: Scene, path: str, files: ExitStack, force: bool) -> None:
    places = ("delays", "offsets") * (scene.model.propagation is not None)
    write_row = files.enter_context(
        output.open_csv(path, ("frame", "count", "devices", *places,
                               *["payloads"] * bool(scene.crowd)), force=force))
    for number in range(scene.frames):
        ending.check()
        frame = core.draw_devices(scene.model, scene.seed, number)
        active = frame.active.nonzero()[0]
        cells = [output.spaced(getattr(frame, name)[active]) for name in places]
        if scene.crowd:
            cells.append(" ".join("0x" + each.hex()
                                  for each in scene.crowd.payloads(number).values()))
        write_row([number, len(active), " ".join(map(str, active)), *cells])


def _scene(args: argparse.Namespace) -> tuple[Scene, bool]:
    """Also whether `decode` needs a model that is not yet in a file."""
    air, given, crowd = scenes.given(args, scenes.AIR), given_grid(args), None
    if args.packets:
        packet_scene.refuse_flags(args, ["model"], "cannot be given with --packets")
        settings = scenes.given(args, _PACKETS) | air
        link = packet_scene.make_link(settings, ofdm.for_packets(given, None, args.sample_rate))
        crowd = packet_scene.Crowd.of(link, settings, args.seed)
        model, grid, is_new = crowd.model, packet_scene.grid_of(link), bool(air)
    else:
        packet_scene.refuse_flags(args, _PACKETS, "needs --packets; otherwise a --model sets it")
        saved = load_model(args.model) if args.model else None
        grid = ofdm.complete(given, saved, args.sample_rate)
        model = ofdm.on_grid(scenes.with_air(saved or _default_model(air, grid), air), grid)
        is_new = bool(air) or saved is None or model.propagation != saved.propagation
    return Scene(model, args.frames, args.seed, args.beacon or 0,
                 16 if args.guard is None else args.guard, args.period or 0, args.idle,
                 args.carrier_offset, grid, crowd), is_new


@with_flag_names
def run(args: argparse.Namespace) -> int:
    if args.sample_rate is not None and not 1 <= args.sample_rate <= 1e12:
        raise ValueError(f"--sample-rate is {args.sample_rate}, but must be from 1 to 1e12")
    stem = without_suffix(args.name)
    scene, is_new = _scene(args)
    model = scene.model
    storage = Storage(stem, SampleFormat.parse(args.format),
                      scene.grid.get("sample_rate", args.sample_rate or 1e6), args.raw, args.split)
    truth, model_path = f"{stem}.truth.csv", f"{stem}.model.yaml" if is_new else args.model
    output.check_free(*storage.paths(model.antennas), truth, *[model_path] * is_new,
                      force=args.force)
    with ExitStack() as files, progress_bar(None) as bar:
        def advance(rows: int) -> None:
            ending.check()  # A part of a simulation is not kept.
            bar.update(rows)

        rows, full_scale = write_recording(scene, storage, args.overflow, files, advance,
                                           args.force)
        _write_truth(scene, truth, files, args.force)
        if is_new:
            save_model(model, model_path, force=args.force)
    print(f"Recorded {scene.frames:,} frames: {rows:,} rows of {model.antennas} x "
          f"{storage.format}. The active devices are in {truth}. To decode it:")
    print(" ", _decode_command(scene, storage, model_path, full_scale))
    loss = rounding_loss_db(model, full_scale, storage.format.bits * storage.format.is_integer)
    if loss > 1:
        print(f"jadce record: warning: rounding to {storage.format} adds {loss:.0f} dB to the "
              "model's noise; a wider --format keeps its SNR", file=sys.stderr)
    return 0
