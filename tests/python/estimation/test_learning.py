# SPDX-License-Identifier: GPL-3.0-or-later
"""learn=True against a solver that knows the truth."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce

from scenes import (db, draw, energy, gaussian, genie_db, ignorant, make_model, measure,
                    on_off_pilots, radio_model, spread_gains)


def loss_db(solver, model, warm_up, count=20, seed=1):
    frames = draw(model, warm_up + count, seed)
    for frame in frames[:warm_up]:
        solver.estimate(frame.received)
    return (measure(solver, frames[warm_up:]).nmse_db
            - measure(jadce.ep_solver(model), frames[warm_up:]).nmse_db)


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("noise_error_db", [-10, 10])
@pytest.mark.parametrize("bits", [0, 3])
@pytest.mark.parametrize("pilots", [jadce.gaussian_pilots, on_off_pilots])
def test_twenty_frames_teach_the_model(pilots, bits, noise_error_db):
    model = radio_model(pilots(128, 400), 12, bits=bits)
    solver = ignorant(model, noise_error_db)
    assert loss_db(solver, model, 20) < 0.2
    learned = solver.model
    assert learned.prior.activity.mean() == pytest.approx(0.08, rel=0.15)
    assert relative_error(learned.prior.covariance, model.prior.covariance) < 0.15
    assert relative_error(learned.receiver.noise, model.receiver.noise) < 0.15
    assert np.all(learned.prior.gains == 1)


def test_many_antennas_and_short_pilots_do_not_collapse():
    model = radio_model(jadce.gaussian_pilots(64, 400), 15, antennas=42)
    solver = ignorant(model)
    frames = draw(model, 45)
    measure(solver, frames[:30])
    assert measure(solver, frames[30:]).nmse_db - genie_db(model, frames[30:]) < 0.5


@pytest.mark.parametrize("pilots", [jadce.gaussian_pilots, jadce.zadoff_chu_pilots])
def test_it_recovers_from_silence_and_from_steps_in_noise(pilots):
    model = radio_model(pilots(139, 400), 20)
    solver = ignorant(model)
    measure(solver, draw(model, 20))
    for frame in draw(model.with_activity(0), 100, seed=2):
        assert solver.estimate(frame.received).active.sum() <= 1
    assert loss_db(solver, model, 0, seed=3) < 0.2
    assert loss_db(solver, model.with_snr_db(10), 0, seed=4) < 0.2
    assert loss_db(solver, model, 0, seed=5) < 0.2


def test_unequal_powers_are_learned():
    gains = spread_gains(400, 30)
    model = radio_model(jadce.zadoff_chu_pilots(139, 400), 25, gains=gains)
    solver = ignorant(model)
    assert loss_db(solver, model, 20) < 0.3
    measure(solver, draw(model, 60, seed=2))
    learned = solver.model.prior
    powers = learned.gains * np.trace(learned.covariance).real / model.antennas
    assert np.median(np.abs(db(powers / gains))) < 1


def test_given_gains_are_kept():
    gains = spread_gains(200, 20)
    model = radio_model(jadce.gaussian_pilots(64, 200), 20, antennas=3, gains=gains)
    solver = jadce.ep_solver(model, learn=True)
    measure(solver, draw(model, 10))
    assert np.array_equal(solver.model.prior.gains, gains)


@pytest.mark.parametrize("scale", [1e-18, 1e9])
def test_a_guess_in_the_wrong_units_finds_the_scale(scale):
    guess = radio_model(jadce.gaussian_pilots(64, 200), 15, antennas=4)
    model = make_model(guess.pilots, 0.08, scale * guess.prior.covariance, guess.receiver.noise, 15)
    assert loss_db(ignorant(guess), model, 10) < 0.2


def test_one_bit_learns_all_but_the_scale():
    model = radio_model(jadce.gaussian_pilots(256, 400), 8, antennas=4, bits=1)
    solver = ignorant(model)
    assert loss_db(solver, model, 30) < 0.2
    assert solver.model.snr_db == pytest.approx(8, abs=1)


def test_a_bad_frame_teaches_nothing():
    model = radio_model(jadce.gaussian_pilots(40, 90), 15, antennas=3)
    first, second = draw(model, 2)
    disturbed, clean = ignorant(model), ignorant(model)
    measure(clean, [first])
    measure(disturbed, [first])
    for value in np.nan, np.inf, 0, 1e37:
        assert np.isfinite(disturbed.estimate(np.full((40, 3), value)).channels).all()
    assert np.array_equal(disturbed.estimate(second.received).channels,
                          clean.estimate(second.received).channels)


@pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs measured channels")
def test_measured_wifi_channels_told_nothing():
    measured = np.load(Path(os.environ["JADCE_OUTSIDE_DATA"]) / "wifi_channels.npy")
    covariance = measured.T @ measured.conj() / len(measured)
    model = make_model(jadce.gaussian_pilots(139, 512), 0.08, covariance, 1.0, 15)
    rng = np.random.default_rng(1)
    solver = ignorant(model)
    errors = np.zeros(2)
    for number in range(120):
        active = rng.random(512) < 0.08
        phases = np.exp(2j * np.pi * rng.random((512, 1)))
        channels = active[:, None] * phases * rng.choice(measured, 512)
        received = (model.pilots @ channels
                    + np.sqrt(model.receiver.noise[0, 0].real) * gaussian(rng, 139, 3))
        estimates = solver.estimate(received).channels, jadce.genie(model, received, active)
        errors += (number >= 20) * np.array([energy(each - channels) for each in estimates])
    assert db(errors[0] / errors[1]) < 0.3


def missed_share(solver, frames, scale=1):
    missed = sum((f.active & ~solver.estimate(scale * f.received).active).sum() for f in frames)
    return missed / sum(frame.active.sum() for frame in frames)


LEVEL_SCENES = {
    "crowd": lambda: radio_model(jadce.zadoff_chu_pilots(101, 300), 15, antennas=5),
    "few": lambda: make_model(jadce.qpsk_pilots(40, 70), 0.02, np.eye(3), 1.0, 12),
    "unequal": lambda: radio_model(jadce.gaussian_pilots(64, 150), 25, antennas=4,
                                   gains=spread_gains(150, 15)),
}


@pytest.mark.parametrize("step_db", [-60, -25, 12, 25, 60])
@pytest.mark.parametrize("name", LEVEL_SCENES)
def test_learning_follows_a_step_in_gain_within_30_frames(name, step_db):
    model = LEVEL_SCENES[name]()
    solver, frames = ignorant(model), draw(model, 200 if name == "few" else 90)
    missed_share(solver, frames[:30])
    missed_share(solver, frames[30:60], 10 ** (step_db / 20))
    assert missed_share(solver, frames[60:], 10 ** (step_db / 20)) < 0.01


@pytest.mark.parametrize("level", [0, 1e-6, 1, 1e3])
@pytest.mark.parametrize("junk", ["noise", "tone", "spikes", "other pilots"])
def test_learning_recovers_from_a_start_of_junk_within_30_frames(junk, level):
    model, rng = LEVEL_SCENES["crowd"](), np.random.default_rng(0)
    solver, frames = ignorant(model), draw(model, 60)
    for frame in draw(model, 15, seed=2):
        solver.estimate(level * {
            "noise": gaussian(rng, 101, 5), "other pilots": frame.received[::-1].conj(),
            "tone": np.outer(np.exp(0.3j * np.arange(101)), np.ones(5)),
            "spikes": gaussian(rng, 101, 5) * (rng.random((101, 5)) < 0.02)}[junk])
    missed_share(solver, frames[:30])
    assert missed_share(solver, frames[30:]) < 0.01
