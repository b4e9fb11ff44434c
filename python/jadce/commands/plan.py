# SPDX-License-Identifier: GPL-3.0-or-later
"""Find the shortest pilot, or the fewest antennas or bits, that reaches a target.

The answer comes from state evolution, at a fixed SNR a sample and an antenna:

  jadce plan length --nmse-db -15 --devices 1000 --activity 0.05 --antennas 4
  jadce plan antennas --missed-detection 1e-3 --false-alarm-rate 1e-3 --length 64 --check 500

The exit status is 1 if no value reaches the target.
"""

import argparse
from typing import Any

from .. import ending, scenes
from ..files.reading import naming
from ..progress import progress_bar, working
from ..research import arguments, memory, monte_carlo, pilot_trials, planner, sweep_report, workers
from ..research.grid import SOLVER, Point
from ..research.intervals import decibels
from ..research.study import Study
from ..scenes import SCENE, Setting

_ANSWERS = {"length": "Shortest pilot", "antennas": "Fewest antennas", "bits": "Fewest bits"}
_TARGETS = {
    "nmse_db": Setting(float, (-200, 0), None, "DB", "the highest NMSE that will do"),
    "missed_detection": Setting(float, (1e-12, 1), None, "RATE", "the highest miss rate"),
}
_DETECTOR = {name: SOLVER[name] for name in ("max_iterations", "threshold", "false_alarm_rate")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("quantity", choices=_ANSWERS, help="what to make as small as possible")
    scenes.add_settings(parser.add_argument_group("target (one or both)"), _TARGETS)
    arguments.add_scene_arguments(parser)
    scenes.add_settings(parser.add_argument_group("estimator"), _DETECTOR)
    parser.add_argument("--up-to", type=SCENE["length"].parse, metavar="VALUE", help="the most to "
                        "try (default: 16 bits, 256 antennas, or 4 samples a device and at least "
                        "1024; with --model, the file's size)")
    parser.add_argument("--check", type=arguments.FRAMES.parse, metavar="FRAMES",
                        help="also simulate so many frames at the answer")


def _most(args: argparse.Namespace, study: Study) -> int:
    most = usual = int(SCENE[args.quantity].allowed[1])
    if args.model is not None and args.quantity != "bits":
        most = usual = getattr(pilot_trials.model_at(study, {}), args.quantity)
    elif args.quantity == "length":
        devices = args.devices or SCENE["devices"].default
        most, usual = min(most, 2 ** 27 // devices), max(4 * devices, 1024)
        if args.max_delay or args.max_offset or args.delay_spread:
            usual = min(usual, 1024)  # Each length that is tried is decomposed.
    elif args.quantity == "antennas":
        usual = 256
    return int(min(args.up_to or usual, most))


class _Trials:
    """State evolution at each value that the search asks about."""

    def __init__(self, args: argparse.Namespace, study: Study) -> None:
        self._args = args
        self._study = study
        self.results: dict[int, Any] = {}
        self.refusal: ValueError | None = None

    def point(self, value: int) -> Point:
        return {**scenes.given(self._args, {**SCENE, **_DETECTOR}), self._args.quantity: value}

    def passes(self, value: int) -> bool:
        if value not in self.results:
            with naming(f"the search reached {self._args.quantity} {value}, which --up-to limits"):
                memory.need_of(self._study, [self.point(value)])
            try:
                model = pilot_trials.model_at(self._study, self.point(value))
            except ValueError as error:
                self.refusal = error  # A family of pilots may lack this length, yet have others.
                return False
            self.results[value] = pilot_trials.evolve(model, self.point(value))
        result, args = self.results[value], self._args
        return bool((args.nmse_db is None or decibels(result.nmse[-1]) <= args.nmse_db) and (
            args.missed_detection is None or result.missed_detection <= args.missed_detection))

    def print(self, values: list[int]) -> None:
        print(f"{self._args.quantity:>8}{'NMSE (dB)':>11}{'missed':>11}{'false detection':>17}")
        for value in values:
            result = self.results[value]
            print(f"{value:8}{decibels(result.nmse[-1]):11.2f}{result.missed_detection:11.2e}"
                  f"{result.false_alarm:17.2e}  {'meets' if self.passes(value) else 'falls short'}")


def _check(study: Study, point: Point, frames: int) -> None:
    tallies = [pilot_trials.Tally()]

    def simulate() -> None:
        with progress_bar(frames, "frame") as bar:
            for added in monte_carlo.simulate(workers.Pool(), study, [point], tallies,
                                              monte_carlo.Goal(frames)):
                bar.update(added)

    ending.until_stopped(simulate)
    if not tallies[0].frames:
        return
    row = tallies[0].row()
    print(f"Simulated over {tallies[0].frames:,} frames, with 95% intervals:")
    for name, label in sweep_report.MEASURES.items():
        print(f"  {label:18}{sweep_report.with_interval(row, name)}")


def run(args: argparse.Namespace) -> int:
    quantity = args.quantity
    if not scenes.given(args, _TARGETS):
        raise ValueError("give a target: --nmse-db, --missed-detection or both")
    if getattr(args, quantity) is not None:
        raise ValueError(f"--{quantity} is what this plan finds; --up-to sets a limit on it")
    study = arguments.read_study(args)
    trials, most = _Trials(args, study), _most(args, study)
    # Structured pilots are better at some lengths, primes for one, than at the next.
    uneven = quantity == "length" and (args.model or args.pilots not in (None, "gaussian"))
    with working("Searching") as bar:
        def passes(value: int) -> bool:
            bar.set_description_str(f"Trying {quantity} {value}")
            return trials.passes(value)

        answer = planner.least_passing(passes, 64 if quantity == "length" else 2, most,
                                       patience=12 if uneven else 1)
    if trials.refusal and not trials.results:
        raise trials.refusal
    if answer is None:
        trials.print(sorted(trials.results))
        raise ValueError(f"the target is out of reach with {quantity} up to {most}")

    point = trials.point(answer)
    print(f"{_ANSWERS[quantity]}: {answer}")
    print(scenes.describe(pilot_trials.model_at(study, point), args.pilots or ""))
    trials.print([value for value in (answer - 1, answer) if value in trials.results])
    if args.check:
        _check(study, point, args.check)
    else:
        print("State evolution is optimistic for small or crowded scenes; --check simulates.")
    return 0
