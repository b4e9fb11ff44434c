# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints the accuracy tables of docs/accuracy.md."""

import sys
from pathlib import Path

import numpy as np
from gnuradio import jadce
from report import table

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
from channel_scenes import SCENES, channel_scene, measure_channel  # noqa: E402
from scenes import (FAMILIES, draw, genie_db, ignorant, make_model, measure,  # noqa: E402
                    predicted_db, radio_model, spread_gains, toeplitz)


def solved(model, frames, **options):
    return measure(jadce.ep_solver(model, **options), frames)


def converters():
    for bits in 1, 2, 3, 0:
        model = make_model(jadce.gaussian_pilots(256, 512), 0.1, toeplitz(10, 0.9, 0.6),
                           toeplitz(10, 0.7, -1.1), 10, bits)
        frames = draw(model, 300)
        yield [bits or "ideal", solved(model, frames).nmse_db, predicted_db(model),
               genie_db(model, frames)]


def families():
    for name, generator in FAMILIES.items():
        pilots = generator(139, 512)
        row = [name]
        for spread_db in 0, 30:
            model = radio_model(pilots, 50 if name == "condition 1e4" else 30,
                                gains=spread_gains(512, spread_db))
            frames = draw(model, 100)
            row.append(f"{solved(model, frames).nmse_db - genie_db(model, frames):.2f}")
        ideal = radio_model(pilots, 20)
        outcomes = [solved(model, draw(model, 200), false_alarm_rate=1e-3)
                    for model in (ideal, ideal.with_bits(3))]
        yield row + [outcomes[0].nmse_db, outcomes[0].claimed_db, predicted_db(ideal),
                     outcomes[1].nmse_db, predicted_db(ideal.with_bits(3)),
                     f"{1e3 * outcomes[0].false_alarms / np.sum(~outcomes[0].truth):.2f}"]


def overload():
    for antennas, active, count in (64, 80, 50), (8, 35, 100):
        model = make_model(jadce.gaussian_pilots(50, 500), active / 500, 1.0, 1.0, 15,
                           antennas=antennas)
        frames = draw(model, count)
        outcomes = [solved(model, frames, method=method)
                    for method in ("auto", "ep", "covariance_ml")]
        yield [antennas, active, count,
               *(f"{each.misses}, {each.false_alarms}" for each in outcomes)]


def learning():
    for length, devices, antennas, bits, spread_db, warm_up in [
            (139, 512, 8, 0, 0, 20), (139, 512, 8, 3, 0, 20), (139, 512, 8, 0, 30, 20),
            (64, 400, 42, 0, 0, 30)]:
        model = radio_model(jadce.gaussian_pilots(length, devices), 20, antennas, bits=bits,
                            gains=spread_gains(devices, spread_db))
        frames = draw(model, warm_up + 30)
        solver = ignorant(model)
        measure(solver, frames[:warm_up])
        found = measure(solver, frames[warm_up:]).nmse_db
        yield [f"{length}, {devices}, {antennas}", bits or "ideal", spread_db, warm_up,
               f"{found - solved(model, frames[warm_up:]).nmse_db:.2f}"]


def channel():
    for name in SCENES:
        model = channel_scene(name)
        outcome = measure_channel(model, 100)
        rated = solved(model, draw(model, 300), false_alarm_rate=1e-3)
        yield [name, outcome.parts_db, outcome.genie_db, f"{100 * outcome.wrong:.2f}%",
               outcome.rows_db, outcome.claimed_db, predicted_db(model),
               f"{1e3 * rated.false_alarms / np.sum(~rated.truth):.2f}"]


if __name__ == "__main__":
    table("Converters", ["Bits", "Solver", "SE", "Genie"], converters())
    table("Pilots", ["Pilots", "Over the genie", "with spread", "Solver", "Own estimate", "SE",
                     "Solver, 3 bits", "SE, 3 bits", "False detections in 1,000"], families())
    table("Overload", ["M", "Active", "Frames", '`"auto"`', '`"ep"`', '`"covariance_ml"`'],
          overload())
    table("Learning", ["L, N, M", "Bits", "Spread of gains", "Frames to learn", "Loss"], learning())
    table("Propagation", ["Scene", "Parts", "Genie", "Wrong", "Rows", "Own estimate", "SE",
                          "False detections in 1,000"], channel())
