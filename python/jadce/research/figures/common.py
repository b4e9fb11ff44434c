# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's scenes, and the averaging that the figures share."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import jadce

from ...progress import progress_bar
from .. import memory
from ..intervals import Ratio
from ..pilot_trials import energy
from ..sweep_report import Row
from ..workers import Pool

_BYTES_A_DRAW = 1000  # All results are kept, and each is a tuple of a few small arrays.


@dataclass
class Run:
    name: str
    pool: Pool
    seed: int
    full: bool = False
    frames: int | None = None

    def frames_a_case(self, quick: int, full: int) -> int:
        return self.frames or (full if self.full else quick)

    def draws(self, function: Callable[..., Any], cases: Sequence[tuple[Any, ...]], frames: int,
              frames_a_draw: int) -> list[list[Any]]:
        """For each case, the results of function(seed, frames, *case) over independent draws."""
        firsts = range(0, frames, frames_a_draw)
        if (need := _BYTES_A_DRAW * len(cases) * len(firsts)) > memory.available():
            raise ValueError(f"--frames {frames} would take about {memory.size(need)} of memory "
                             f"for {self.name}, and there are {memory.size(memory.available())}")
        seeds = np.random.SeedSequence(self.seed).generate_state(len(firsts), np.uint64).tolist()
        jobs = ((function, seed, min(frames_a_draw, frames - first), *case)
                for case in cases for seed, first in zip(seeds, firsts))
        with progress_bar(len(cases) * len(seeds), "draw", desc=self.name,
                          iterable=self.pool.run(jobs)) as bar:
            results = list(bar)
        return [results[k:k + len(seeds)] for k in range(0, len(results), len(seeds))]


def paper_model(seed: int, length: int, antennas: int, activity: float, snr_db: float,
                loading: float = 0) -> Any:
    """512 devices. Both covariances are A A^T + loading I, with A uniform on [0, 1]."""
    roots = np.random.default_rng(seed).random((2, antennas, antennas))
    signal, noise = np.einsum("kim,kjm->kij", roots, roots) + loading * np.eye(antennas)
    model = jadce.system_model(
        jadce.gaussian_pilots(length, 512, seed),
        jadce.bernoulli_gaussian(activity, signal / signal.trace()), jadce.gaussian_receiver(noise))
    return model.with_snr_db(snr_db)


def learning_curve(model: Any, method: str, iterations: int, frames: Sequence[Any]) -> Any:
    """The squared error after each iteration, summed over the frames."""
    solver = jadce.ep_solver(model, method, iterations, tolerance=0, history=True)
    total = np.zeros(iterations)
    for frame in frames:
        result = solver.estimate(frame.received)
        errors = energy(result.history - frame.channels)
        # A run that diverged stops early, and answers with its best iterate.
        total += np.pad(errors, (0, iterations - len(errors)),
                        constant_values=energy(result.channels - frame.channels))
    return total


def simulate_frames(model: Any, seed: int, count: int) -> tuple[list[Any], float]:
    """The frames, and the energy of their channels."""
    frames = [jadce.simulate(model, seed, number) for number in range(count)]
    return frames, float(sum(energy(frame.channels) for frame in frames))


def nmse_columns(errors: Iterable[float], powers: Iterable[float], name: str = "nmse_db") -> Row:
    """Frames of one draw share its pilots, so the interval counts draws."""
    ratio = Ratio()
    for error, power in zip(errors, powers):
        ratio.add(float(error), float(power))
    return dict(zip((name, f"{name}_low", f"{name}_high"), ratio.in_decibels()))


def select(rows: Sequence[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in wanted.items())]


def add_key(axes: Any, colors: Sequence[str], styles: dict[str, dict[str, Any]],
            **options: Any) -> None:
    """A legend with one entry a colour, in the order of the cycle, and one a line style."""
    for number, label in enumerate(colors):
        axes.plot([], [], color=f"C{number}", linewidth=5, label=label)
    for label, style in styles.items():
        axes.plot([], [], color="black", label=label, **style)
    axes.legend(fontsize="small", **options)
    axes.grid(alpha=0.3)


MEASURED: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": ""}
PREDICTED: dict[str, Any] = {"linewidth": 1}
