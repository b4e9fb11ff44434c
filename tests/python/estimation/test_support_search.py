# SPDX-License-Identifier: GPL-3.0-or-later
"""Flat frames on which EP may be wrong: coherent pilots, shared ones, and few directions."""

import itertools

import numpy as np
import pytest
from gnuradio import jadce

from scenes import db, draw, energy, genie_db, make_model, measure, toeplitz


def enumerated_posterior(model, received):
    """The probabilities of activity and the mean of X, over every subset of the devices."""
    half, pilots = 0.5 if model.field == "real" else 1, model.pilots
    law, y = model.prior, received.astype(complex).ravel()
    subsets = np.array(list(itertools.product([0, 1], repeat=model.devices)))
    noise = np.kron(np.eye(model.length), model.receiver.noise)
    scores, means = [], []
    for subset in subsets:
        weighted = (subset * law.gains)[:, None] * pilots.conj().T
        covariance = np.kron(pilots @ weighted, law.covariance) + noise
        solved = np.linalg.solve(covariance, y)
        scores.append(np.log(np.where(subset, law.activity, 1 - law.activity)).sum()
                      - half * (np.vdot(y, solved).real + np.linalg.slogdet(covariance)[1]))
        means.append(np.kron(weighted, law.covariance) @ solved)
    chances = np.exp(scores - np.max(scores))
    chances /= chances.sum()
    return chances @ subsets, (chances @ means).reshape(model.devices, -1)


@pytest.mark.parametrize("field", ["complex", "real"])
def test_the_odds_and_the_mean_are_those_of_all_subsets(field):
    base = jadce.gaussian_pilots(6, 3, 1, field)
    pilots = np.hstack([base + 0.15 * jadce.gaussian_pilots(6, 3, k, field) for k in (2, 3, 4)])
    turn = field == "complex"
    model = make_model(pilots, np.linspace(0.15, 0.3, 9), toeplitz(2, 0.6, turn).real if not turn
                       else toeplitz(2, 0.6, 1), 1.0, 15, gains=np.linspace(0.5, 2, 9), field=field)
    solver, sums = jadce.ep_solver(model), np.zeros(4)
    for frame in draw(model, 40):
        result = solver.estimate(frame.received)
        activity, mean = enumerated_posterior(model, frame.received)
        sums += [np.abs(result.activity - activity).mean() / 40, energy(result.channels - mean),
                 energy(frame.channels - mean), result.error]
    assert sums[0] < 0.04 and sums[1] < 0.15 * sums[2]
    assert db(sums[3] / sums[2]) == pytest.approx(0, abs=1.5)


def test_adjacent_rows_of_a_dft_reach_the_genie():
    pilots = np.exp(2j * np.pi * np.outer(np.arange(64), np.arange(160)) / 160)
    model = make_model(pilots, 0.08, 1.0, 1.0, 20, antennas=4)
    frames = draw(model, 100)
    outcome = measure(jadce.ep_solver(model), frames)
    assert outcome.nmse_db - genie_db(model, frames) < 0.5
    assert outcome.claimed_db == pytest.approx(outcome.nmse_db, abs=1)
    assert set(outcome.statuses) == {"converged"}
    rated = measure(jadce.ep_solver(model, false_alarm_rate=1e-2), frames)
    assert 0.5e-2 < rated.false_alarms / np.sum(~rated.truth) < 2e-2


def test_pilots_a_fifth_of_a_sample_apart_know_their_own_error():
    spectra, late = np.fft.fft(jadce.qpsk_pilots(101, 60), axis=0), np.fft.fftfreq(101)[:, None]
    pilots = np.hstack([np.fft.ifft(spectra * np.exp(-0.4j * np.pi * late * k), axis=0)
                        for k in range(4)])
    model = make_model(pilots, 0.07, toeplitz(3, 0.5, 1), 1.0, 25)
    frames = draw(model, 100)
    results = [jadce.ep_solver(model).estimate(frame.received) for frame in frames]
    error = sum(energy(r.channels - f.channels) for r, f in zip(results, frames))
    assert db(error / sum(energy(frame.channels) for frame in frames)) < -20
    assert db(error / sum(result.error for result in results)) == pytest.approx(0, abs=2)


@pytest.mark.parametrize("snr_db", [20, 80])
@pytest.mark.parametrize("sharing", [5, 11])
def test_any_number_of_devices_may_share_a_pilot(sharing, snr_db):
    model = make_model(np.tile(jadce.zadoff_chu_pilots(31, 31), sharing), 0.1 / sharing, 1.0, 1.0,
                       snr_db, antennas=3)
    frames = draw(model, 30)
    results = [jadce.ep_solver(model).estimate(frame.received) for frame in frames]
    found, truth = (np.vstack([each.channels.reshape(sharing, 31, 3).sum(0) for each in all_])
                    for all_ in (results, frames))
    assert jadce.nmse_db(found, truth) < -snr_db - 5
    assert {result.status for result in results} == {"converged"}
    assert max(result.activity.max() for result in results) < 3.5 / sharing


@pytest.mark.parametrize("length, active", [(4, 3), (4, 5)])
def test_many_antennas_resolve_a_handful_of_full_directions(length, active):
    model = make_model(jadce.gaussian_pilots(length, 11), active / 11, 1.0, 1.0, 30, antennas=48)
    frames = [frame for frame in draw(model, 100) if frame.active.sum() == active]
    assert measure(jadce.ep_solver(model), frames).nmse_db - genie_db(model, frames) < 1
