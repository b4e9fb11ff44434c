# SPDX-License-Identifier: GPL-3.0-or-later
"""Leaving silent devices out, and 16-bit products, against a tolerance of 0, which does neither."""

import numpy as np
import pytest
from gnuradio import jadce

from channel_scenes import channel_scene
from scenes import FAMILIES, draw, gaussian, make_model, measure, radio_model, spread_gains

SCENES = {
    **{name: lambda name=name: radio_model(FAMILIES[name](101, 777), 12, 5, 0.03)
       for name in ("gaussian", "zadoff-chu", "on-off")},
    "0 dB": lambda: radio_model(jadce.gaussian_pilots(139, 1001), 0, 4, 0.02),
    "near and far": lambda: radio_model(jadce.qpsk_pilots(101, 500), 30, 3, 0.04,
                                        gains=spread_gains(500, 30)),
    "3 bits": lambda: radio_model(jadce.gaussian_pilots(101, 401), 10, 3, 0.04, bits=3),
    "delays": lambda: channel_scene("A"),
}


@pytest.mark.parametrize("name", SCENES)
def test_the_shortcuts_cost_neither_error_nor_devices(name):
    model = SCENES[name]()
    frames = draw(model, 40)
    quick, full = (measure(jadce.ep_solver(model, **options), frames)
                   for options in ({}, dict(tolerance=0, max_iterations=30)))
    assert quick.nmse_db < full.nmse_db + 0.02 < -5 and quick.misses <= full.misses
    assert abs(quick.activity - full.activity).sum() < 0.01 * full.truth.sum()


@pytest.mark.parametrize("family", ["gaussian", "zadoff-chu"])
def test_a_device_that_the_others_hide_at_first_is_found(family):
    """It is 26 dB under its prior, so it looks plainly silent until they are cancelled."""
    model = make_model(FAMILIES[family](127, 600), 0.03, 1.0, 1.0, 50, antennas=12)
    rng, solver = np.random.default_rng(1), jadce.ep_solver(model)
    for number in range(5):
        senders = rng.choice(600, 18, replace=False)
        channels = np.zeros((600, 12), complex)
        channels[senders] = gaussian(rng, 18, 12)
        channels[senders[0]] *= 0.05
        found = solver.estimate(jadce.transmit(model, channels, number=number))
        assert set(found.active.nonzero()[0]) == set(senders)


@pytest.mark.parametrize("name", ["gaussian", "zadoff-chu", "delays"])
def test_a_frame_owes_nothing_to_earlier_ones_nor_to_the_history(name):
    model = SCENES[name]()
    *earlier, last = (frame.received for frame in draw(model, 3))
    used = jadce.ep_solver(model, "ep", history=True)
    for received in earlier:
        used.estimate(received)
    found, fresh = used.estimate(last), jadce.ep_solver(model, "ep").estimate(last)
    np.testing.assert_array_equal(found.channels, fresh.channels)
    np.testing.assert_array_equal(found.activity, fresh.activity)
    assert len(found.history) == found.iterations > 3
    assert jadce.nmse_db(found.history[-2], found.channels) < -10


@pytest.mark.parametrize("family", ["gaussian", "zadoff-chu"])
def test_threads_change_no_bit(family):
    model = radio_model(FAMILIES[family](257, 4001), 10, 17, 0.01)
    received = draw(model, 1)[0].received
    one, three = (jadce.ep_solver(model, threads=count).estimate(received) for count in (1, 3))
    np.testing.assert_array_equal(one.channels, three.channels)
    np.testing.assert_array_equal(one.activity, three.activity)
    assert one.active.any()
