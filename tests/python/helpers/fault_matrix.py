# SPDX-License-Identifier: GPL-3.0-or-later
"""Crosses every fault of a front end with every receiver, at random strengths.

As a script it makes the long run, and prints its table: fault_matrix.py FIRST_SEED COUNT
"""

import itertools
import re
import sys
from collections import Counter, defaultdict

import numpy as np
from gnuradio import gr
from scipy.signal import resample

from fault_scenes import RECEIVERS
from radio_streams import gaussian

MOST_WRONG = 0.05  # of the results, missed or false, in a recording that counts as right


def _between(rng, least, most):
    return np.exp(rng.uniform(np.log(least), np.log(most)))


def _wave(rows, frequency):
    return np.exp(2j * np.pi * frequency * np.arange(len(rows)))[:, None]


def _carrier(rng, scene, rows):
    return rows * _wave(rows, rng.choice([-1, 1]) * _between(rng, *scene.carriers))


def _rate(rng, scene, rows):
    error = rng.choice([-1, 1]) * _between(rng, 1e-4, 7e-2)
    return resample(rows, round(len(rows) * (1 + error)), axis=0)


def _line(rng, scene, rows, frequency):
    """From 20 dB under the signals to 20 dB over them."""
    return rows + scene.level * _between(rng, 0.1, 10) * gaussian(rng, rows.shape[1]) * _wave(
        rows, frequency)


def _impulses(rng, scene, rows):
    """Of 1 to 4 samples, in 300 to 10,000, and from 10 to 40 dB over the signals."""
    rows, width, size = rows.copy(), rng.integers(1, 5), scene.level * _between(rng, 3, 100)
    for start in rng.integers(len(rows) - width, size=int(len(rows) / _between(rng, 300, 1e4))):
        rows[start:start + width] += size * gaussian(rng, width, rows.shape[1])
    return rows


def _dead(rng, scene, rows):
    """It gives zeros, a constant, or a trace of its signal."""
    rows, antenna, kind = rows.copy(), rng.integers(rows.shape[1]), rng.integers(3)
    rows[:, antenna] = [0, 0.1 * scene.level, _between(rng, 1e-4, 3e-2) * rows[:, antenna]][kind]
    return rows


def _clipping(rng, scene, rows):
    """From 10 dB under the signals to 6 dB over them: floats, 12-bit codes or the magnitude."""
    rail, kind = scene.level * _between(rng, 0.3, 2), rng.integers(3)
    if kind == 2:
        return rows * rail / np.maximum(abs(rows), rail)
    parts = np.clip(np.ascontiguousarray(rows, complex).view(float), -rail, rail)
    return (np.round(parts * 2047 / rail) * rail / 2047 if kind else parts).view(complex)


# In the order in which a signal meets them: the fault, and the words that name its cause.
FAULTS = {
    "foreign signatures": (lambda rng, scene, rows: scene.foreign,
                           "the pilots|devices,|payload.bytes|root"),
    "carrier": (_carrier, "carrier|max.offset|center"),
    "sample rate": (_rate, "sample rate|clock"),
    "tone": (lambda rng, scene, rows: _line(rng, scene, rows, rng.uniform(-0.5, 0.5)), "tone"),
    "DC": (lambda rng, scene, rows: _line(rng, scene, rows, 0), "DC"),
    "impulses": (_impulses, "impulses"),
    "dead antenna": (_dead, "is dead"),
    "clipping": (_clipping, "clip"),
    "swapped I/Q": (lambda rng, scene, rows: rows.imag + 1j * rows.real, "swap"),
}
SINGLES = [(name,) for name in FAULTS]
PAIRS = list(itertools.combinations(FAULTS, 2))


def complaints(result):
    """The warnings and the failure. What was corrected is no excuse for a wrong result."""
    lines = [re.sub(r"^jadce \w+: ", "", line) for line in result.said.splitlines()
             if line.startswith("jadce")]
    return [line for place, line in enumerate(lines, 1)
            if line.startswith("warning") or result.status and place == len(lines)]


def spoiled(scene, faults, seed):
    rows = scene.rows
    for place, (name, (fault, _)) in enumerate(FAULTS.items()):
        if name in faults:
            rows = fault(np.random.default_rng([seed, place, 1]), scene, rows)
    return rows


def trial(receiver, faults, seed):
    """The outcome, and the last run. A user mends what is named and tries again, so one fault
    of a pair cannot excuse the other. "listed" is a cause among several to check."""
    scene, outcome = RECEIVERS[receiver](np.random.default_rng([seed, 25])), "right"
    while True:
        result = scene.read(spoiled(scene, faults, seed))
        told = "\n".join(complaints(result))
        if outcome == "right" and not faults and told:
            return "warned", result
        if result.wrong <= MOST_WRONG:
            return outcome, result
        rest = [name for name in faults if not re.search(FAULTS[name][1], told)]
        if len(rest) == len(faults):
            return "missed", result
        plain = re.sub("(check|look for|if the|a weak beacon)[^;\n]*", "", told)
        is_plain = any(re.search(FAULTS[name][1], plain) for name in faults)
        faults, outcome = rest, "named" if is_plain and outcome != "listed" else "listed"
        if not faults:
            return outcome, result


def plan(seed):
    """A fifth are clean, and the others have one fault or two, in equal shares."""
    turn, receiver = divmod(seed, len(RECEIVERS))
    cycle, kind = divmod(turn, 5)
    choices = [()] if kind == 0 else SINGLES if kind < 3 else PAIRS
    return list(RECEIVERS)[receiver], choices[(2 * cycle + kind % 2) % len(choices)]


def main(first, count):
    gr.logging().set_default_level(gr.log_levels.err)
    table = defaultdict(Counter)
    for seed in range(first, first + count):
        receiver, faults = plan(seed)
        outcome, result = trial(receiver, faults, seed)
        table["pairs" if len(faults) > 1 else "".join(faults) or "clean", receiver][outcome] += 1
        if outcome in ("missed", "warned"):
            print(f"seed {seed}, {receiver}, {faults}: {outcome}, {result.wrong:.0%} wrong",
                  *complaints(result), sep="\n  ", flush=True)
    print("| Right / named / listed / missed |", " | ".join(RECEIVERS), "|")
    for row in "clean", *FAULTS, "pairs":
        print(f"| {row} |", " | ".join(
            "{right} / {named} / {listed} / {missed}".format_map(table[row, each])
            for each in RECEIVERS), "|")
    total = sum(table.values(), Counter())
    clean = sum(table["clean", each].total() for each in RECEIVERS)
    print(f"{total['warned']} of {clean} clean recordings drew a warning.")
    return int(total["missed"] > 0 or total["warned"] > 0.01 * clean)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
