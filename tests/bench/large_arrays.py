# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/arrays.md: large_arrays.py PART..., or all parts."""

import itertools
import resource
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import jadce
from report import table

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python/helpers"))
import array_scenes as scenes  # noqa: E402


def timed(function, *arguments):
    began = time.process_time()
    return function(*arguments), time.process_time() - began


def memory():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    size = jadce.qpsk_pilots(2048, 65536).nbytes
    peak = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    print(f"Generating 2^27 pilot entries takes {peak / size:.2f} copies of them")


def directions():
    model, random = scenes.directional_model(), np.random.default_rng(7)
    white = scenes.model_of(40, 500, jadce.bernoulli_gaussian(0.03), scenes.ANTENNAS, 25)
    solver, plain = jadce.ep_solver(model), jadce.ep_solver(white)
    sums, offs = np.zeros(5), []
    for number in range(50):
        received, channels, angles, genie = scenes.directional_frame(model, random)
        result, seconds = timed(solver.estimate, received)
        sums += [*(np.sum(abs(each - channels) ** 2) for each in (result.channels, genie, 0)),
                 seconds, timed(plain.estimate, jadce.simulate(white, 7, number).received)[1]]
        offs += list((result.directions - angles)[angles != 0])
    table("Directions", ["NMSE", "Genie", "SE", "Degrees off", "ms", "Over a white frame"],
          [[*10 * np.log10(sums[:2] / sums[2]), jadce.state_evolution(model).nmse_db[-1],
            np.std(offs), 1e3 * sums[3] / 50, sums[3] / sums[4]]])


def antennas():
    rows = []
    for count in 16, 32, 64, 128, 256:
        model = scenes.model_of(40, 500, jadce.directional_prior(0.1, count, 2), count, 25)
        solver = jadce.ep_solver(model)
        frames = [jadce.simulate(model, 7, number).received for number in range(5)]
        rows.append([count, 1e3 * np.mean([timed(solver.estimate, each)[1] for each in frames])])
    table("The directional prior", ["M", "ms", "Over 64 antennas"],
          [[*row, row[1] / dict(rows)[64]] for row in rows])


def crowds():
    rows = []
    for antennas, spread_db in itertools.product((50, 200, 400), (0, 20)):
        model, random = scenes.crowd_model(antennas, spread_db), np.random.default_rng(7)
        solver, sums = jadce.ep_solver(model), np.zeros(4)
        for received, active in (scenes.crowd_frame(model, random) for _ in range(20)):
            result, ours = timed(solver.estimate, received)
            powers, theirs = timed(scenes.covariance_ml, model, received)
            sums += [scenes.missed_by_the_likeliest(result.activity, active),
                     scenes.missed_by_the_likeliest(powers, active), ours, theirs]
        rows.append([antennas, spread_db, *(f"{each / 20:.1f}" for each in sums[:2]),
                     1e3 * sums[2] / 20, sums[2] / sums[3]])
    table("Crowds", ["M", "Spread", "Missed", "By covariance ML", "ms", "Over NumPy"], rows)


def subcarriers():
    table("Subcarriers, in 50 frames", ["Method", "Missed", "False"],
          [[name, *errors] for name, errors in zip(("one model", "EP on each"),
                                                   scenes.subcarrier_misses(50, seed=7))])


def learning():
    guesses = [0.1, 0.025, 0.4]
    table("NMSE after learning", ["Seed", *map(str, guesses)],
          [[seed, *scenes.learned_errors(seed, guesses)] for seed in range(7, 12)])


if __name__ == "__main__":
    PARTS = {part.__name__: part
             for part in (memory, directions, antennas, crowds, subcarriers, learning)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
