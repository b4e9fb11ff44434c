# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the accuracy tables of docs/prach.md."""

import argparse
import sys
from pathlib import Path

import numpy as np
from report import table

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
import cancelling_correlator  # noqa: E402
import prach_scenes as scenes  # noqa: E402
from prach_scenes import solver_for  # noqa: E402

# The gains on the required SNR that a trial is tried at, from the top.
GAINS_DB = np.arange(6, -8, -0.1).round(1)
URBAN = dict(paths=scenes.TDLC300, doppler=100, offset=400)


def failing_gains(solver, trials, snr_db, count):
    """The `count` highest gains at which a trial fails, one for each trial.

    Most trials pass at the lowest gain that still matters, and need no other."""
    worst = []
    for signal, noise, is_right in trials:
        def passes(gain_db):
            return is_right(solver.detect(np.float32(10 ** ((snr_db + gain_db) / 20)) * signal
                                          + noise))
        floor = worst[-1] if len(worst) == count else GAINS_DB[-1]
        if not passes(floor):
            failed = next(gain for gain in GAINS_DB if gain <= floor or not passes(gain))
            worst = sorted([*worst, failed], reverse=True)[:count]
    return worst


def conformance_cases():
    """With one starting symbol for each prefix. The waveform depends on nothing else."""
    for name, spacing, *rest in scenes.required_snrs():
        cells = [scenes.conformance_cell(name, spacing, symbol)
                 for symbol in scenes.starting_symbols(name, spacing)]
        for cell in {each.prefix: each for each in reversed(cells)}.values():
            yield cell, *rest


def margins(trials, seed):
    for number, (cell, fading, antennas, snr_db) in enumerate(conformance_cases()):
        solver = solver_for(cell, antennas)
        random = np.random.default_rng([seed, number])
        missed = 0

        def counted():
            nonlocal missed
            for _ in range(trials):
                signal, noise, is_right = trial = scenes.conformance_trial(cell, random, antennas,
                                                                           fading)
                missed += not is_right(solver.detect(10 ** (snr_db / 20) * signal + noise))
                yield trial
        # One step above that gain, at most 1% fail.
        margin = -failing_gains(solver, counted(), snr_db, trials // 100 + 1)[-1] - 0.1
        yield [cell.format, f"{cell.spacing / 1e3:g}", cell.symbol, "TDLC300" if fading else "AWGN",
               antennas, f"{snr_db:.1f}", f"{100 * (1 - missed / trials):.2f}%", f"{margin:.1f}"]


def false_alarms(trials, seed):
    for name, spacing, antennas in [("0", 1250, 2), ("0", 1250, 8), ("A1", 15e3, 2),
                                    ("B4", 15e3, 2), ("B4", 30e3, 8), ("C0", 30e3, 4)]:
        cell = scenes.conformance_cell(name, spacing)
        solver, random = solver_for(cell, antennas), np.random.default_rng(seed)
        alarms = sum(len(solver.detect(cell.noise(random, antennas)).preambles) > 0
                     for _ in range(20 * trials))
        yield [name, f"{spacing / 1e3:g}", antennas, 20 * trials,
               f"{100 * alarms / (20 * trials):.3f}%"]


def crowds(trials, seed):
    for name, count, channel in [("one path", 20, {}), ("one path, ±400 Hz", 20, dict(offset=400)),
                                 *(("TDLC300", count, URBAN) for count in (5, 10, 20, 30))]:
        random = np.random.default_rng(seed)
        occasions = [scenes.crowded_occasion(random, count=count, **channel)
                     for _ in range(trials // 2)]
        missed, phantoms = scenes.score_solver(solver_for(scenes.CROWDED, 2), occasions)
        correlator = scenes.tuned_correlator_misses(occasions)
        yield [name, count, f"{100 * missed:.2f}%", f"{phantoms:.3f}",
               f"{100 * correlator:.1f}%", f"{100 * cancelling_correlator.misses(occasions):.2f}%"]


def fading_phantoms(trials, seed):
    for cell in (scenes.Cell("0", 22, 1, 1250, 1.92e6), scenes.Cell("0", 0, 12, 1250, 1.92e6),
                 scenes.Cell("1", 4, 13, 1250, 1.25e6), scenes.Cell("3", 4, 3, 5000, 5e6),
                 scenes.CROWDED):
        solver, random = solver_for(cell, 2), np.random.default_rng(seed)
        row = [cell.format, cell.zone]
        for snr_db in 10, 25, 50:
            occasions = (scenes.crowded_occasion(random, cell, 1, snr_db=(snr_db, snr_db), **URBAN)
                         for _ in range(trials // 2))
            row.append(f"{scenes.score_solver(solver, occasions)[1]:.3f}")
        yield row


TABLES = {
    "margins": (margins, ["Format", "kHz", "Symbol", "Channel", "Antennas", "Required SNR, dB",
                          "Detected there", "Margin, dB"]),
    "false_alarms": (false_alarms, ["Format", "kHz", "Antennas", "Empty occasions",
                                    "With a preamble"]),
    "fading_phantoms": (fading_phantoms, ["Format", "Zone", "10 dB", "25 dB", "50 dB"]),
    "crowds": (crowds, ["Air", "Preambles", "Missed", "Phantoms an occasion",
                        "Correlator: missed at 0.1 phantoms", "With SIC"])}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES)
    parser.add_argument("--trials", type=int, default=2000, help="for each margin")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    for name, (rows, header) in TABLES.items():
        if args.only in (None, name):
            table(name.replace("_", " ").capitalize(), header, rows(args.trials, args.seed))


if __name__ == "__main__":
    main()
