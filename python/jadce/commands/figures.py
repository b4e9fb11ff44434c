# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraw the paper's result figures, and missed detection against false detection.

Each goes to NAME.png and NAME.csv as soon as it is done. The default set takes minutes;
--full has the paper's 10,000 frames a case and finer grids, and takes hours.
"""

import argparse
import sys
from pathlib import Path

from .. import ending, scenes
from ..files import output
from ..research import arguments, memory, workers
from ..research.figures import bits, detection, evolution, gamp, information, phase
from ..research.figures.common import Run

_FIGURES = {module.__name__.rpartition(".")[2]: module
            for module in (gamp, evolution, phase, information, bits, detection)}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "figures:\n" + "\n".join(
        f"  {name:13}{module.__doc__}" for name, module in _FIGURES.items())
    parser.add_argument("names", nargs="*", metavar="NAME", help="which figures (default: all)",
                        type=scenes.Setting(str, tuple(_FIGURES), None, "", "").parse)
    parser.add_argument("--output", default="jadce_figures", metavar="FOLDER",
                        help="where they go (default: jadce_figures)")
    parser.add_argument("--full", action="store_true", help="many frames and fine grids")
    parser.add_argument("--frames", type=arguments.FRAMES.parse, metavar="COUNT",
                        help="a case, in place of each figure's own number")
    scenes.add_settings(parser, {"seed": scenes.SEED}, default=scenes.SEED.default)
    output.add_force_argument(parser)
    workers.add_pool_arguments(parser)


def run(args: argparse.Namespace) -> int:
    folder = Path(args.output).expanduser()
    paths = {name: (folder / f"{name}.csv", folder / f"{name}.png")
             for name in args.names or _FIGURES}
    output.check_free(*(path for pair in paths.values() for path in pair), force=args.force)
    left = list(paths)
    try:
        with workers.open_pool(memory.workers_for(2 * memory.WORKER, args.workers),
                               args.scheduler) as pool:
            for name, (table_path, plot_path) in paths.items():
                figure = _FIGURES[name]
                rows = figure.measure(Run(name, pool, args.seed, args.full, args.frames))
                with ending.held():
                    output.write_csv(table_path, list(rows[0]), (row.values() for row in rows),
                                     force=args.force)
                    output.save_figure(figure.draw(rows), plot_path, dpi=100, force=args.force)
                    print(f"{plot_path}: {figure.summary(rows)}", flush=True)
                    left.remove(name)
    finally:
        if 0 < len(left) < len(paths):
            print(f"To go on, name only the figures that are left: {' '.join(left)}",
                  file=sys.stderr)
    return 0
