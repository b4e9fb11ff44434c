# SPDX-License-Identifier: GPL-3.0-or-later
"""What a notebook wants: stacks of frames, and sizes as MATLAB keeps them."""

import dataclasses
import io

import numpy as np
import pytest
from gnuradio import jadce
from scipy.io import loadmat, savemat

from scenes import draw, energy, radio_model

MODEL = radio_model(jadce.qpsk_pilots(37, 61), 20, antennas=3)


@pytest.mark.parametrize("channel, options", [
    (None, {}), (None, dict(threads=3)), (None, dict(threads=2, learn=True)),
    (None, dict(threads=2, method="paper", posteriors=True, history=True)),
    (jadce.propagation(2), dict(threads=2, false_alarm_rate=1e-2))], ids=str)
def test_a_stack_gives_what_its_frames_give_one_by_one(channel, options):
    model = MODEL.with_propagation(channel)
    frames = draw(model, 7)
    received = np.array([frame.received for frame in frames])
    received[4, 0, 0] = np.nan
    stacked = jadce.ep_solver(model, **options).estimate(received)
    alone = jadce.ep_solver(model, **{**options, "threads": 1})
    for number, each in enumerate(received):
        for name, value in dataclasses.asdict(alone.estimate(each)).items():
            values = getattr(stacked, name)
            np.testing.assert_array_equal(None if values is None else values[number], value, name)
    assert stacked.channels.shape == (7, 61, 3) and stacked.status[4] == "invalid_input"
    assert stacked.nmse_db[0] < -15 and (stacked.active[0] >= frames[0].active).all()


def test_the_nmse_of_a_stack_is_a_ratio_of_sums():
    truth = np.array([frame.channels for frame in draw(MODEL, 5)])
    guess = truth * np.arange(5)[:, None, None]
    assert jadce.nmse(guess, list(truth)) == pytest.approx(energy(guess - truth) / energy(truth))
    with pytest.raises(ValueError, match=r"\(5, 61, 3\), but truth has \(61, 5, 3\)"):
        jadce.nmse_db(guess, truth.transpose(1, 0, 2))


@pytest.mark.parametrize("shape, cause", [((37, 3, 5), "first axis"), ((0, 37, 3), "no frames")])
def test_a_wrong_stack_is_named(shape, cause):
    with pytest.raises(ValueError, match=cause):
        jadce.ep_solver(MODEL).estimate(np.zeros(shape))


def from_matlab(number):
    savemat(file := io.BytesIO(), {"n": float(number)})
    return loadmat(file)["n"]


@pytest.mark.parametrize("n", [float, np.float32, from_matlab])
def test_whole_floats_serve_as_sizes(n):
    model = jadce.system_model(jadce.qpsk_pilots(n(37), n(61), seed=n(0)), MODEL.prior,
                               MODEL.receiver, antennas=n(3))
    np.testing.assert_array_equal(jadce.simulate(model, n(1), n(2)).received,
                                  jadce.simulate(MODEL, 1, 2).received)
    assert model.with_bits(n(3)).receiver.bits == 3
    assert jadce.ep_solver(model, max_iterations=n(7), threads=n(2)).options["max_iterations"] == 7
    assert len(jadce.state_evolution(model, n(4)).nmse) == 4
    assert jadce.ula_covariance(n(5)).shape == jadce.exponential_covariance(n(5), 0.5).shape
    assert jadce.zadoff_chu_pilots(n(13), n(4), n(2)).shape == (13, 4)
    assert jadce.directional_prior(0.1, n(4)).antennas == 4
    assert len(jadce.drop_devices(n(6)).gains) == len(jadce.exponential_paths(1, n(6))[0]) == 6
    assert jadce.prach_config("0", n(22), n(1)).cyclic_shift == 13
    link = jadce.packet_format(n(20), n(8), n(2))
    assert jadce.packet_solver(link, n(2)).model.antennas == link.model(n(2)).antennas == 2
    layout = jadce.frame_format(n(64), n(8), n(500), 1e6)
    jadce.pilot_source(model, layout, n(5), frames=n(2), seed=n(1))
    assert jadce.quantizer(n(4), 0.1, n(3)).input_signature().sizeof_stream_item(0) == 24


def test_a_fraction_is_no_size():
    with pytest.raises(TypeError, match="whole number, but got 37.5"):
        jadce.qpsk_pilots(37.5, 61)
