# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that `sweep` and `plan` share."""

import argparse
import pickle
from typing import Any

from gnuradio import jadce

from .. import scenes
from .study import Study

FRAMES = scenes.Setting(int, (1, 10 ** 9), None, "COUNT", "")


def add_scene_arguments(parser: argparse.ArgumentParser, **options: Any) -> None:
    group = parser.add_argument_group("scene")
    group.add_argument("--model", metavar="FILE", help="a model file, in place of the defaults "
                       "below; sizes then keep its first samples, devices and antennas")
    scenes.add_settings(group, scenes.SCENE, **options)
    scenes.add_settings(group, {"seed": scenes.SEED}, default=scenes.SEED.default)


def read_study(args: argparse.Namespace) -> Study:
    base = None if args.model is None else pickle.dumps(jadce.load_model(args.model), protocol=4)
    return Study(args.seed, base)
