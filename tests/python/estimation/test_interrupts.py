# SPDX-License-Identifier: GPL-3.0-or-later
"""A signal's handler runs in the midst of any long call, and its exception ends the call."""

import signal

import numpy as np
import pytest
from gnuradio import jadce

from scenes import draw, on_off_pilots, radio_model


class Interrupt(Exception):
    pass


@pytest.fixture
def interrupt():
    """Signals that wait for one call merge, so only a call that listens hears three."""
    def run(call):
        heard = []

        def handler(*_):
            heard.append(1)
            if len(heard) == 3:
                raise Interrupt

        previous = signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
        try:
            with pytest.raises(Interrupt):
                call()
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
    return run


def coarse():
    return radio_model(jadce.qpsk_pilots(128, 256), 10, antennas=256, bits=3)


CALLS = {
    "set-up": (jadce.ep_solver, lambda: radio_model(on_off_pilots(2048, 2048), 10)),
    "block": (jadce.ep_estimator, lambda: radio_model(on_off_pilots(2048, 2047), 10)),
    "monitor": (jadce.se_monitor, coarse), "theory": (jadce.state_evolution, coarse),
    "replica": (jadce.replica, coarse),
    "summary": (jadce.summarize_pilots, lambda: jadce.zadoff_chu_pilots(139, 19000)),
    "pilots": (lambda size: jadce.gaussian_pilots(size, size), lambda: 8192),
    "prior": (lambda size: jadce.directional_prior(0.1, size), lambda: 1024),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_long_call_is_interrupted(name, interrupt):
    call, make = CALLS[name]
    argument = make()
    interrupt(lambda: call(argument))


@pytest.mark.parametrize("options", [dict(threads=1), dict(threads=2), dict(learn=True)], ids=str)
def test_a_solver_works_on_after_a_stack_was_interrupted(options, interrupt):
    model = radio_model(jadce.qpsk_pilots(139, 512), 20, propagation=jadce.propagation(3))
    frame = draw(model, 1)[0]
    solver = jadce.ep_solver(model, **options)
    interrupt(lambda: solver.estimate([frame.received] * 3000))
    np.testing.assert_array_equal(solver.estimate(frame.received).active, frame.active)


def test_an_interrupted_decomposition_is_done_again(interrupt):
    model = radio_model(on_off_pilots(1100, 1100), 30, antennas=2, activity=0.02)
    interrupt(lambda: jadce.ep_solver(model))
    frame = draw(model, 1)[0]
    assert jadce.nmse_db(jadce.ep_solver(model).estimate(frame.received).channels,
                         frame.channels) < -30
