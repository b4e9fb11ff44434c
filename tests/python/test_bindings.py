# SPDX-License-Identifier: GPL-3.0-or-later
"""What the Python interface adds to the C++ one: arrays, errors, threads and signals."""

import copy
import pickle
import signal
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import jadce

PILOTS = jadce.gaussian_pilots(21, 33)
COVARIANCE = jadce.exponential_covariance(3, 0.7, 0.6)
PRIOR = jadce.bernoulli_gaussian(activity=0.2, covariance=COVARIANCE)
RECEIVER = jadce.gaussian_receiver(noise=0.01)
MODEL = jadce.system_model(pilots=PILOTS, prior=PRIOR, receiver=RECEIVER)
FRAME = jadce.simulate(MODEL, seed=1)

LAYOUTS = {
    "list": lambda a: a.tolist(),
    "list of arrays": list,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(np.repeat(a, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda a: a[::-1, ::-1].copy()[::-1, ::-1],
    "big-endian": lambda a: a.astype(">c16"),
    "long double": lambda a: a.astype(np.clongdouble),
    "matrix": lambda a: a.view(np.matrix),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_every_layout_gives_the_same_result(layout):
    prior = jadce.bernoulli_gaussian(0.2, layout(COVARIANCE))
    model = jadce.system_model(layout(PILOTS), prior, RECEIVER)
    assert np.array_equal(jadce.ep_solver(model).estimate(layout(FRAME.received)).channels,
                          jadce.ep_solver(MODEL).estimate(FRAME.received).channels)


@pytest.mark.parametrize("kind", [bool, np.int8, np.uint64, np.float16, np.complex64])
def test_every_number_type_is_read(kind):
    pilots = np.tri(4, 6)
    prior = jadce.bernoulli_gaussian(kind(1), np.eye(2, dtype=kind), np.ones((6, 1), kind))
    model = jadce.system_model(pilots.astype(kind), prior, jadce.gaussian_receiver(kind(1)))
    assert np.array_equal(model.pilots, pilots)
    assert model.prior.gains.tolist() == [1] * 6


def test_model_properties():
    assert (MODEL.length, MODEL.devices, MODEL.antennas, MODEL.field) == (21, 33, 3, "complex")
    np.testing.assert_allclose(MODEL.pilots, PILOTS, rtol=1e-6)
    np.testing.assert_allclose(MODEL.prior.covariance, COVARIANCE)
    assert RECEIVER.noise == 0.01
    assert np.array_equal(MODEL.receiver.noise, 0.01 * np.eye(3))
    assert MODEL.with_snr_db(7).snr_db == pytest.approx(7)
    # The receiver outlives the model that it came from.
    receiver = MODEL.with_bits(3).receiver
    assert isinstance(receiver, jadce.quantized_receiver)
    assert receiver.bits == 3 and receiver.step > 0 and not receiver.has_step


def test_results_have_plain_types():
    result = jadce.ep_solver(MODEL).estimate(FRAME.received)
    assert result.channels.shape == (33, 3) and result.channels.dtype == np.complex64
    assert result.active.dtype == FRAME.active.dtype == bool
    assert result.status == "converged"
    assert result.nmse_db == pytest.approx(10 * np.log10(result.nmse))
    assert result.history is result.covariances is result.signal is None
    full = jadce.ep_solver(MODEL, "paper", 4, 0, posteriors=True, history=True).estimate(
        FRAME.received)
    assert full.history.shape == (4, 33, 3)
    assert full.covariances.shape == (33, 3, 3) and full.signal_covariances.shape == (21, 3, 3)
    assert jadce.state_evolution(MODEL, iterations=6).nmse_db.shape == (6,)
    assert [point.start for point in jadce.replica(MODEL).fixed_points] == ["uninformed",
                                                                            "informed"]


def test_the_halves_of_simulate_make_the_whole():
    drawn = jadce.draw_devices(MODEL, seed=1)
    assert drawn.received is None
    assert np.array_equal(jadce.transmit(MODEL, drawn.channels, seed=1), FRAME.received)


def test_a_real_model_has_real_arrays():
    model = jadce.system_model(PILOTS.real, jadce.bernoulli_gaussian(0.2), RECEIVER, 1, "real")
    frame = jadce.simulate(model)
    solver = jadce.ep_solver(model)
    for array in (frame.channels, frame.received, model.pilots, model.prior.covariance,
                  solver.estimate(frame.received[:, 0]).channels, jadce.genie(model, frame),
                  jadce.state_evolution(model).error_covariance):
        assert array.dtype.kind == "f"
    with pytest.raises(ValueError, match="received must be real"):
        solver.estimate(frame.received + 1j)
    with pytest.raises(ValueError, match="pilots .* real"):
        jadce.system_model(PILOTS, model.prior, RECEIVER, field="real")


@pytest.mark.parametrize("call, cause", [
    (lambda: jadce.ep_solver(MODEL).estimate(FRAME.received.T), r"received.*transpose.*\(3, 21\)"),
    (lambda: jadce.ep_solver(MODEL).estimate(FRAME.received.ravel()), r"received.*\(63,\)"),
    (lambda: jadce.ep_solver(MODEL).estimate(None), "received.*None"),
    (lambda: jadce.ep_solver(MODEL, method="best"), "method"),
    (lambda: jadce.system_model([1, 2], PRIOR, RECEIVER), "pilots must be an L x N"),
    (lambda: jadce.system_model([[1, 2], [3]], PRIOR, RECEIVER), "pilots.*equal length"),
    (lambda: jadce.system_model([["1"]], PRIOR, RECEIVER), "pilots must hold numbers"),
    (lambda: jadce.system_model([[]], PRIOR, RECEIVER), "pilots is 1 x 0"),
    (lambda: jadce.system_model(PILOTS, PRIOR, RECEIVER, field="Real"), "field.*'Real'"),
    (lambda: jadce.bernoulli_gaussian([]), "activity"),
    (lambda: jadce.bernoulli_gaussian(None), "activity must hold numbers"),
    (lambda: jadce.bernoulli_gaussian(0.1j), "activity must be real"),
    (lambda: jadce.bernoulli_gaussian(0.1, [1, 2]), "covariance.*square"),
    (lambda: jadce.bernoulli_gaussian(0.1, 1, np.ones((2, 2))), "gains"),
    (lambda: jadce.gaussian_receiver("1e-3"), "noise must hold numbers"),
    (lambda: jadce.simulate(MODEL, seed=-1), "seed.*-1"),
    (lambda: jadce.simulate(MODEL, number=0.5), "number.*0.5"),
    (lambda: jadce.draw_devices(MODEL, measured=np.ones((0, 3))), "measured"),
    (lambda: jadce.transmit(MODEL, FRAME.received), "channels.*33 rows"),
])
def test_wrong_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("huge", [np.broadcast_to(np.float32(1), (60000, 60000)),
                                  [[1.0] * 60000] * 60000], ids=["broadcast", "list"])
@pytest.mark.parametrize("call", [
    lambda huge: jadce.system_model(huge, PRIOR, RECEIVER),
    lambda huge: jadce.bernoulli_gaussian(huge),
    lambda huge: jadce.gaussian_receiver(huge),
    lambda huge: jadce.gaussian_mixture(1, [1], [1], huge),
    lambda huge: jadce.ep_solver(MODEL).estimate(huge),
    lambda huge: jadce.nmse(huge, huge),
])
def test_oversized_arguments_are_refused_before_a_copy(call, huge):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="60000"):
            call(huge)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("prior", [
    PRIOR,
    jadce.constellation_prior([0, 1j], 0.5, np.arange(33)),
    jadce.gaussian_mixture(0.2, [1, 3], [COVARIANCE, 0.5], [1, 2j]),
])
@pytest.mark.parametrize("receiver", [jadce.quantized_receiver(0.1, 2),
                                      jadce.magnitude_receiver(0.1)])
def test_models_survive_pickling(prior, receiver):
    model = jadce.system_model(PILOTS, copy.deepcopy(prior), receiver, 3)
    frame = pickle.loads(pickle.dumps(jadce.simulate(model)))
    loaded = pickle.loads(pickle.dumps(model))
    assert repr(loaded) == repr(model)
    assert loaded.prior.has_gains == prior.has_gains
    np.testing.assert_allclose(jadce.simulate(loaded).received, frame.received, rtol=1e-6)


def test_reprs_are_short_and_say_what_matters():
    assert repr(jadce.quantized_receiver(0.5, 2)) == "quantized_receiver(noise=0.5, bits=2)"
    assert repr(jadce.bernoulli_gaussian(0.1)) == "bernoulli_gaussian(activity=0.1, covariance=1)"
    assert len(repr(jadce.gaussian_mixture(0.1, [1], [np.eye(9)]))) < 120
    solver = jadce.ep_solver(MODEL)
    assert "length=21, devices=33, antennas=3" in repr(solver)
    text = repr(solver.estimate(FRAME.received))
    assert "status='converged'" in text and len(text) < 250


def test_everything_public_has_a_docstring():
    for name, item in vars(jadce.jadce_python).items():
        if not name.startswith("_"):
            text = item.__doc__ or ""
            assert text.strip() if isinstance(item, type) else text.strip().count("\n"), name


def test_options_make_an_equal_solver():
    solver = jadce.ep_solver(MODEL, max_iterations=7, learn=True, forgetting=0.5)
    solver.set_threshold(0.9)
    assert solver.options["threshold"] == 0.9
    assert jadce.ep_solver(MODEL, **solver.options).options == solver.options


def test_threads_may_share_a_solver():
    solver = jadce.ep_solver(MODEL)
    frames = [jadce.simulate(MODEL, number=number).received for number in range(60)]
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(solver.estimate, frames))
    for frame, result in zip(frames, shared):
        assert np.array_equal(result.channels, solver.estimate(frame).channels)


def test_a_signal_interrupts_a_frame_and_the_solver_lives_on():
    model = jadce.system_model(jadce.gaussian_pilots(256, 512), PRIOR, RECEIVER)
    received = jadce.simulate(model).received
    solver = jadce.ep_solver(model, "paper", max_iterations=100000, tolerance=0)
    seen = []

    def interrupt(*_):
        seen.append(solver.model.devices)
        raise KeyboardInterrupt

    # The timer's thread can send the signal only if the solver has let go of the GIL.
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGUSR1])
    previous = signal.signal(signal.SIGUSR1, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            result = solver.estimate(received)
            seen.append(result.status)
    finally:
        timer.join()
        signal.signal(signal.SIGUSR1, previous)
    assert seen == [512]
    assert solver.estimate(received * np.nan).status == "invalid_input"
