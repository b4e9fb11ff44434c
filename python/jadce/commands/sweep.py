# SPDX-License-Identifier: GPL-3.0-or-later
"""Run Monte Carlo over a grid of scenes and methods, here or on a Dask cluster.

Each flag of the scene and the estimator takes values and FIRST:LAST:STEP ranges:

  jadce sweep --snr-db -5:20:5 --bits 1,3,0 --method auto,omp --frames 200 --output bits

It writes NAME.csv, NAME.png and NAME.progress.json. The same command resumes a sweep that was
interrupted; with more frames or more values, it runs only what is new.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from .. import scenes
from ..files import output
from ..progress import progress_bar, working
from ..research import arguments, grid, monte_carlo, sweep_report, workers
from ..research.checkpoint import Checkpoint
from ..research.grid import AXES, SOLVER, Grid, Point
from ..research.monte_carlo import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lists: dict[str, Any] = {"parser_of": grid.values_parser, "nargs": "+", "action": "extend"}
    arguments.add_scene_arguments(parser, **lists)
    scenes.add_settings(parser.add_argument_group("estimator"), SOLVER, **lists)
    parser.add_argument("--frames", type=arguments.FRAMES.parse, default=200, metavar="COUNT",
                        help="at each point (default: 200)")
    parser.add_argument("--output", default="jadce_sweep", metavar="NAME",
                        help="what the files' names start with (default: jadce_sweep)")
    parser.add_argument("--across", type=lambda name: name.replace("-", "_"), choices=AXES,
                        metavar="AXIS", help="the plot's x axis (default: the longest)")
    parser.add_argument("--force", action="store_true", help="start anew, and replace the files")
    workers.add_pool_arguments(parser)


def _paths(name: str) -> list[Path]:
    if not os.path.basename(name).strip("."):
        raise ValueError(f"--output {name!r} is a folder; add a name for the files in it")
    stem = os.path.expanduser(name).removesuffix(".csv").removesuffix(".png")
    return [Path(stem + ending) for ending in (".csv", ".png", ".progress.json")]


def _grid(args: argparse.Namespace) -> Grid:
    """With every setting that is in use, so that a default and the same value are one point."""
    given = scenes.given(args, AXES)
    usual = AXES.keys() - scenes.AIR if args.model is None else SOLVER
    axes = grid.make_grid({name: given.get(name, [[setting.default]])
                           for name, setting in AXES.items() if name in given or name in usual})
    if args.across and args.across not in grid.swept(axes):
        raise ValueError(f"--across is {args.across}, which has only one value in this sweep")
    return axes


def _file_settings(study: Study, point: Point) -> Point:
    """What a model file sets, for the columns that flags would fill."""
    if study.base is None:
        return {}
    model = monte_carlo.model_at(study, point)
    return {"length": model.length, "devices": model.devices, "antennas": model.antennas,
            "activity": float(f"{model.prior.activity.mean():.12g}"),
            "snr_db": round(model.snr_db, 6), "bits": getattr(model.receiver, "bits", 0)}


def _title(args: argparse.Namespace, axes: Grid) -> str:
    fixed = {name: values[0] for name, values in axes.items() if len(values) == 1
             and (name not in SOLVER or name == "method" or values[0] != SOLVER[name].default)}
    file = {} if args.model is None else {"model": Path(args.model).name}
    return grid.name_of({**file, **fixed, "frames": args.frames})


def _simulate(args: argparse.Namespace, study: Study, points: list[Point],
              progress: Checkpoint) -> None:
    total, done = args.frames * len(points), sum(tally.frames for tally in progress.tallies)
    if done:
        print(f"Resuming from {progress.path}: {done:,} of {total:,} frames are done", flush=True)
    if done == total:
        return
    try:
        with workers.open_pool(args) as pool, progress_bar(total, "frame", initial=done) as bar:
            for added in monte_carlo.simulate(pool, study, points, progress.tallies, args.frames):
                bar.update(added)
                progress.save_if_due()
    finally:
        progress.save()
        if 0 < (done := sum(tally.frames for tally in progress.tallies)) < total:
            print(f"{done:,} of {total:,} frames are kept in {progress.path}; the same command, "
                  "without --force, goes on from there", file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    table_path, plot_path, progress_path = _paths(args.output)
    axes = _grid(args)
    points = grid.points(axes)
    study = arguments.read_study(args)
    progress = Checkpoint(progress_path, study, points)
    # A sweep that goes on owns its files, and the new ones hold all that the old ones did.
    replace = args.force or progress_path.exists()
    output.check_free(table_path, plot_path, progress_path, force=replace)
    if replace and not args.force:
        for note in progress.resume(args.frames):
            print(note, flush=True)
    with working("Checking the grid"):
        monte_carlo.check_axes(study, axes)
    _simulate(args, study, points, progress)

    rows = [{**_file_settings(study, point), **point, "seed": args.seed, **tally.row()}
            for point, tally in zip(points, progress.tallies)]
    columns = [*(name for name in AXES if name in axes or name not in scenes.AIR), "seed",
               *monte_carlo.COLUMNS]
    output.write_csv(table_path, columns, (map(row.get, columns) for row in rows), force=replace)
    title = _title(args, axes)
    output.save_figure(sweep_report.plot(axes, rows, args.across, title), plot_path, force=replace)
    print(title, *sweep_report.table(axes, rows), sep="\n")
    if diverged := sum(tally.diverged for tally in progress.tallies):
        print(f"{diverged:,} frames diverged; their best iterates are counted")
    print(f"Saved {table_path} and {plot_path}")
    return 0
