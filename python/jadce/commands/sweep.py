# SPDX-License-Identifier: GPL-3.0-or-later
"""Run Monte Carlo over a grid of scenes and methods, here or on a Dask cluster.

Each flag of the scene and the receiver takes values and FIRST:LAST:STEP ranges:

  jadce sweep --snr-db -5:20:5 --bits 1,3,0 --method auto,omp --frames 200 --output bits
  jadce sweep --packets --ebn0-db -3:3:1 --method turbo,lmmse_sic,lmmse --errors 100
  jadce sweep --aloha --load 5:40:5 --antennas 4 --method turbo,sic,single_user

It writes NAME.csv, NAME.png and NAME.progress.json. The same command resumes a sweep that was
interrupted; with more frames or more values, it runs only what is new.
"""

import argparse
import dataclasses
import itertools
import os
import sys
import textwrap
from pathlib import Path
from typing import Any

from .. import scenes
from ..files import output
from ..progress import progress_bar, working
from ..research import (arguments, channel_file, grid, link_trials, memory, monte_carlo,
                        sweep_report, sweeps, workers)
from ..research.checkpoint import Checkpoint
from ..research.grid import SOLVER, Grid, Point
from ..research.monte_carlo import KINDS, Goal
from ..research.study import Study

_METHODS = tuple(dict.fromkeys(name for kind in KINDS.values()
                               for name in kind.axes["method"].allowed))
_ESTIMATOR = SOLVER | {"method": SOLVER["method"]._replace(allowed=_METHODS)}
_LINK = {**{name: link_trials.PACKETS[name] for name in ("ebn0_db", "payload_bytes", "spreading")},
         "load": scenes.Setting(float, (0.001, 65536), None, "COUNT", "packets in every slot, in "
                                "place of --activity; with --aloha, the mean of bursts in the air")}
_FLAGS = scenes.SCENE | _ESTIMATOR | _LINK


def _link_help(kind: str) -> str:
    axes = KINDS[kind].axes
    defaults = {name: setting.default for name, setting in axes.items()
                if setting.default is not None and name != "method"}
    return textwrap.fill(
        f"--{kind} takes --method {axes['method'].help}; and these, with their defaults: "
        f"{grid.as_flags(defaults)} --frames {KINDS[kind].frames}", 96, break_on_hyphens=False)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lists: dict[str, Any] = {"parser_of": grid.values_parser, "nargs": "+", "action": "extend"}
    arguments.add_scene_arguments(parser, **lists)
    scenes.add_settings(parser.add_argument_group("estimator"), _ESTIMATOR, **lists)
    links = parser.add_argument_group("packet loss", "\n".join([
        "--snr-db is then that of one device in one resource element at one antenna.",
        "The channel is TDLC300, unless --delay-spread or --channels is given.",
        *map(_link_help, ("packets", "aloha"))]))
    kind = links.add_mutually_exclusive_group()
    for name, text in ("packets", "slotted packets"), ("aloha", "unslotted bursts"):
        kind.add_argument(f"--{name}", dest="kind", action="store_const", const=name, help=text)
    scenes.add_settings(links, _LINK, **lists)
    channel_file.add_arguments(parser)
    parser.add_argument("--frames", type=arguments.FRAMES.parse, metavar="COUNT",
                        help="at each point (default: 200; 50 with --aloha)")
    parser.add_argument("--errors", type=arguments.FRAMES.parse, metavar="COUNT",
                        help="stop a point sooner, at so many lost packets or missed devices")
    parser.add_argument("--output", default="jadce_sweep", metavar="NAME",
                        help="what the files' names start with (default: jadce_sweep)")
    parser.add_argument("--across", type=lambda name: name.replace("-", "_"), choices=_FLAGS,
                        metavar="AXIS", help="the plot's x axis (default: the longest)")
    parser.add_argument("--force", action="store_true", help="start anew, and replace the files")
    workers.add_pool_arguments(parser)


def _paths(name: str) -> list[Path]:
    if not os.path.basename(name).strip("."):
        raise ValueError(f"--output {name!r} is a folder; add a name for the files in it")
    stem = os.path.expanduser(name).removesuffix(".csv").removesuffix(".png")
    return [Path(stem + ending) for ending in (".csv", ".png", ".progress.json")]


def _study(args: argparse.Namespace) -> Study:
    kind = args.kind or "pilots"
    for name in (*scenes.given(args, _FLAGS), *["model"] * bool(args.kind and args.model)):
        if name not in KINDS[kind].axes:
            raise ValueError(f"{scenes.flag(name)} " + (
                f"does not apply to --{kind}" if args.kind else "needs --packets or --aloha"))
    study = arguments.read_study(args)
    hertz = getattr(getattr(study.model(), "propagation", None), "frequencies", None)
    band = link_trials.BAND if args.kind else (-0.5, 0.5) if hertz is None else (
        float(min(hertz)), float(max(hertz)))
    with working("Reading the channels"):
        channels = channel_file.read(args, band, in_hz=hertz is not None)
    return dataclasses.replace(study, kind=kind, channels=channels)


def _title(args: argparse.Namespace, axes: Grid, goal: Goal) -> str:
    """It leaves out the lesser settings that have their defaults."""
    table = KINDS[args.kind or "pilots"].axes
    lesser = {"bits", *scenes.AIR} if args.kind else SOLVER.keys() - {"method"}
    fixed = {name: values[0] for name, values in axes.items()
             if len(values) == 1 and (name not in lesser or values[0] != table[name].default)}
    paths = {"model": args.model, "channels": args.channels and args.channels[0]}
    return f"{args.kind}: " * bool(args.kind) + grid.name_of({
        **{name: Path(path).name for name, path in paths.items() if path}, **fixed,
        "frames": goal.frames}) + f" or until {goal.errors} errors" * bool(goal.errors)


def _simulate(pool: Any, study: Study, points: list[Point], progress: Checkpoint,
              goal: Goal) -> None:
    def done() -> int:
        return total - sum(map(goal.left, progress.tallies))

    total = goal.frames * len(points)
    if done():
        print(f"Resuming from {progress.path}: {done():,} of {total:,} frames are done", flush=True)
    if done() == total:
        return
    try:
        with pool as opened, progress_bar(total, "frame", initial=done()) as bar:
            for added in monte_carlo.simulate(opened, study, points, progress.tallies, goal):
                bar.update(added)
                progress.save_if_due()
    finally:
        progress.save()
        if 0 < done() < total:
            print(f"{done():,} of {total:,} frames are kept in {progress.path}; the same command, "
                  "without --force, goes on from there", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    table_path, plot_path, progress_path = _paths(args.output)
    study = _study(args)
    axes = sweeps.make_grid(study, {name: [*itertools.chain(*lists)]
                                    for name, lists in scenes.given(args, _FLAGS).items()})
    if args.across and args.across not in grid.swept(axes):
        raise ValueError(f"--across is {args.across}, which has only one value in this sweep")
    points, goal = grid.points(axes), Goal(args.frames or KINDS[study.kind].frames, args.errors)
    pool = workers.open_pool(memory.workers_for(memory.need_of(study, points), args.workers),
                             args.scheduler)
    progress = Checkpoint(progress_path, study, points)
    # A sweep that goes on owns its files, and the new ones hold all that the old ones did.
    replace = args.force or progress_path.exists()
    output.check_free(table_path, plot_path, progress_path, force=replace)
    if study.channels:
        print(study.channels.summary, flush=True)
    if replace and not args.force:
        for note in progress.resume(goal):
            print(note, flush=True)
    with working("Checking the grid"):
        sweeps.check_axes(study, axes)
    _simulate(pool, study, points, progress, goal)

    rows = sweeps.rows(study, axes, progress.tallies)
    output.write_csv(table_path, list(rows[0]), (row.values() for row in rows), force=replace)
    title = _title(args, axes, goal)
    output.save_figure(sweep_report.plot(axes, rows, args.across, title, KINDS[study.kind].axes),
                       plot_path, force=replace)
    print(title, *sweep_report.table(axes, rows), sep="\n")
    if diverged := sum(row.get("diverged", 0) for row in rows):
        print(f"{diverged:,} frames diverged; their best iterates are counted")
    print(f"Saved {table_path} and {plot_path}")
    return 0
