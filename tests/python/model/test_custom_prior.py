# SPDX-License-Identifier: GPL-3.0-or-later
"""Priors from Python functions: their results, their failures and their threads."""

import gc
import pickle
import re
import runpy
import subprocess
import sys
import threading
import traceback
import weakref
from pathlib import Path

import numpy as np
import pytest
from flowgraphs import (Receiver, assert_estimates, finish, frames_in, item_size, received, run,
                        scene, sink_for, solved, until)
from gnuradio import blocks, gr, jadce
from scenes import gaussian


class Gaussian:
    """The law of a Bernoulli-Gaussian's active rows."""

    def __init__(self, covariance):
        self.covariance, self.real = covariance, np.isrealobj(covariance)

    def posterior(self, r, noise, gains):
        lower = np.linalg.cholesky(noise)
        whiten = np.linalg.inv(lower)
        snrs, modes = np.linalg.eigh(whiten @ self.covariance @ whiten.conj().T)
        seen, back = r @ whiten.T @ modes.conj(), lower @ modes
        shrink = 1 - 1 / (1 + np.outer(gains, snrs))
        log_ratio = (shrink * abs(seen) ** 2 + np.log1p(-shrink)).sum(1) / (1 + self.real)
        return (shrink * seen) @ back.T, log_ratio, (back * shrink[:, None]) @ back.conj().T

    def sample(self, rng, count):
        shape = count, len(self.covariance)
        white = rng.normal(size=shape) if self.real else gaussian(rng, *shape)
        return white @ np.linalg.cholesky(self.covariance).T


def custom(model, **functions):
    law, prior = Gaussian(model.prior.covariance), model.prior
    return model.with_prior(jadce.custom_prior(
        prior.activity, prior.covariance, gains=prior.gains,
        **{"posterior": law.posterior, "sample": law.sample, **functions}))


def nmse_db(model, frames, **options):
    found = jadce.ep_solver(model, **options).estimate(np.array([f.received for f in frames]))
    return jadce.nmse_db(np.vstack(found.channels), np.vstack([f.channels for f in frames]))


@pytest.mark.parametrize("options, spread_db", [
    ({}, 0), ({"bits": 3, "antennas": 2}, 0), ({"field": "real"}, 0), ({}, 3)])
def test_bernoulli_gaussian_matches_the_built_in_one(options, spread_db):
    model = scene(97, 201, snr_db=10, **options)
    gains = 10 ** (spread_db / 10 * (np.arange(201) % 2))
    model = model.with_prior(jadce.bernoulli_gaussian(0.1, model.prior.covariance, gains))
    frames = [jadce.simulate(model, 3, number) for number in range(30)]
    assert nmse_db(custom(model), frames) == pytest.approx(nmse_db(model, frames), abs=0.1)
    ours, theirs = (jadce.state_evolution(each, 8) for each in (model, custom(model)))
    assert theirs.nmse_db == pytest.approx(ours.nmse_db, abs=0.3)
    assert theirs.missed_detection == pytest.approx(ours.missed_detection, rel=0.15)


def test_each_form_of_the_answer_gives_the_same():
    model = scene()
    law, r = Gaussian(model.prior.covariance), gaussian(np.random.default_rng(1), 7, 3)
    noise = jadce.exponential_covariance(3, 0.5, 1.0)

    def shared(*given):
        mean, log_ratio, each = law.posterior(*given)
        return [mean.tolist(), log_ratio + 1e-13j, each[0]]

    expected = jadce.prior_posterior(model, r, noise, 2.0)
    for form in law.posterior, shared, lambda *given: jadce.prior_posterior(model, *given):
        found = jadce.prior_posterior(custom(model, posterior=form), r, noise, 2.0)
        for name in "mean", "log_ratio", "covariance":
            np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-6)


def test_frames_depend_on_their_seed_alone_and_survive_a_pickle():
    model = custom(scene())
    first, again, other = (jadce.simulate(each, 4, number).received for each, number in (
        (model, 0), (pickle.loads(pickle.dumps(model)), 0), (model, 1)))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_sweep_takes_lambdas_here_and_in_workers(monkeypatch):
    # As a large model would, it reaches them through a file.
    monkeypatch.setattr("gnuradio.jadce.research.workers._LARGE", 0)
    pytest.importorskip("cloudpickle")
    model = jadce.system_model(
        jadce.gaussian_pilots(30, 50), jadce.custom_prior(
            0.1, 1, lambda r, noise, gains: (
                r / (1 + noise / gains[:, None]),
                (abs(r[:, 0]) ** 2 * (1 / noise - 1 / (noise + gains))
                 - np.log1p(gains / noise)).real[0], noise / (1 + noise / gains[:, None, None])),
            lambda rng, count: rng.normal(size=(count, 2)).view(complex) / 2 ** 0.5),
        jadce.gaussian_receiver(1), 1)
    options = dict(snr_db=[10, 20], frames=20, max_iterations=8)
    rows = jadce.sweep(model, **options)
    assert rows == jadce.sweep(model, workers=2, **options)
    assert [row["nmse_db"] for row in rows] == pytest.approx(
        [row["predicted_nmse_db"] for row in rows], abs=2)


def test_the_examples_denoiser_beats_the_gaussian_one(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["custom_prior.py"])
    runpy.run_path(str(Path(__file__).parents[3] / "examples/custom_prior.py"))
    plain, fitted = map(float, re.findall(r"(-[\d.]+) dB", capsys.readouterr().out))
    assert fitted < plain - 3


class Mine(Exception):
    pass


def broken(*_):
    raise Mine("my own words")


@pytest.mark.parametrize("call", [
    lambda model, y: jadce.ep_solver(model).estimate(y[0]),
    lambda model, y: jadce.ep_solver(model, learn=True).estimate(y[0]),
    lambda model, y: jadce.ep_solver(model, "paper", threads=2).estimate(y[0]),
    lambda model, y: jadce.ep_solver(model, threads=2).estimate(y),
    lambda model, _: jadce.state_evolution(model), lambda model, _: jadce.replica(model),
    lambda model, _: jadce.se_monitor(model), lambda model, _: jadce.sweep(model, frames=2)])
def test_an_exception_reaches_the_caller_with_its_traceback(call):
    with pytest.raises(Mine) as caught:
        call(custom(scene(), posterior=broken), np.array(received(scene(), 4)))
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"


@pytest.mark.parametrize("damage, cause", [
    (lambda m, t, c: None, r"must return \(means"), (lambda m, t, c: (m, t), "must return"),
    (lambda m, t, c: (m.T, t, c), "means from posterior .*transpose"),
    (lambda m, t, c: (m, c, t), r"these have \(60, 3, 3\) and \(60,\)"),
    (lambda m, t, c: (m, t[1:], c), r"log-ratios of shape \(60,\)"),
    (lambda m, t, c: (m, t + 1j, c), "log-ratios .* must be real"),
    (lambda m, t, c: (m, t, c[:, 0]), r"covariance of shape \(3, 3\) or \(60, 3, 3\)"),
    (lambda m, t, c: (m * np.nan, t, c), "means .* finite"),
    (lambda m, t, c: (m, t - np.inf, c), "log-ratios .* finite"),
    (lambda m, t, c: (m, t, c * np.nan), "covariance .* finite")])
def test_a_wrong_answer_is_named(damage, cause):
    law = Gaussian(scene().prior.covariance)
    model = custom(scene(), posterior=lambda *given: damage(*law.posterior(*given)))
    with pytest.raises(ValueError, match=cause):
        jadce.ep_solver(model, learn=True).estimate(received(scene(), 1)[0])


@pytest.mark.parametrize("sample, cause", [
    (None, "no sample function"), (lambda _, count: np.ones((count, 2)), "rows from sample"),
    (lambda _, count: np.full((count, 3), np.nan), "rows from sample must be finite")])
def test_a_wrong_sampler_is_named_and_the_solver_needs_none(sample, cause):
    model = custom(scene(), sample=sample)
    with pytest.raises(ValueError, match=cause):
        jadce.simulate(model)
    assert jadce.ep_solver(model).estimate(received(scene(), 1)[0]).status == "converged"


def test_the_function_sees_denormals():
    seen, law = [], Gaussian(scene().prior.covariance)
    model = custom(scene(), posterior=lambda *given: seen.append(
        np.float64(1e-300) * np.float64(1e-10) > 0) or law.posterior(*given))
    jadce.ep_solver(model).estimate(received(scene(), 1)[0])
    assert seen and all(seen)


@pytest.mark.parametrize("threads", [1, 2])
def test_the_block_gives_the_solvers_results_and_drops_only_the_frame_that_fails(threads):
    law, frames = Gaussian(scene().prior.covariance), received(scene(), 6)
    model = custom(scene(), posterior=lambda r, *more: (
        broken() if abs(r).max() > 1e4 else law.posterior(r, *more)))
    receiver = Receiver(model, np.vstack([*frames[:2], 1e9 * frames[0], *frames[2:]]),
                        threads=threads)
    receiver.run()
    assert_estimates(receiver, solved(model, frames))
    assert receiver.reports()[2]["status"] == "dropped"
    assert "Mine: my own words" in receiver.reports()[2]["reason"]


def endless_graph(model, rows):
    graph, source = gr.top_block(), jadce.device_source(model)
    estimator = jadce.ep_estimator(model, threads=2)
    graph.connect(source, jadce.channel_model(model), estimator,
                  blocks.head(item_size(model), rows), blocks.null_sink(item_size(model)))
    return graph, source, estimator


@pytest.mark.parametrize("name", ["posterior", "sample"])
def test_a_graph_that_waits_for_output_ends_if_every_frame_fails(name):
    graph, source, estimator = endless_graph(custom(scene(activity=0.4), **{name: broken}), 60)
    run(graph)
    assert estimator.frames() == 0 and (source.dropped() + estimator.dropped()) >= 32


@pytest.mark.parametrize("name", ["posterior", "sample"])
def test_stop_does_not_wait_for_the_function(name):
    entered, release = threading.Event(), threading.Event()
    graph, *_ = endless_graph(custom(scene(), **{name: lambda *_: (entered.set(), release.wait())}),
                              60)
    graph.start()
    try:
        assert entered.wait(300)
        graph.stop()
        finish(graph)
    finally:
        release.set()


def test_no_frame_is_lost_to_a_lock_in_the_middle_of_a_call():
    law, calls, gate = Gaussian(scene().prior.covariance), [], threading.Event()

    def sample(*given):
        calls.append(None)
        if len(calls) == 3:
            gate.wait()
        return law.sample(*given)

    model, graph = custom(scene(), sample=sample), gr.top_block()
    sink = sink_for(model)
    graph.connect(jadce.device_source(model, 1, 5), sink)
    graph.start()
    until(lambda: len(calls) == 3 and len(sink.data()) == 2 * 60 * 3)
    graph.lock()
    graph.unlock()
    finish(graph)
    gate.set()
    np.testing.assert_array_equal(frames_in(sink, 60, 3), [
        jadce.draw_devices(model, 1, number).channels for number in range(5)])


def test_the_functions_live_as_long_as_a_model_and_no_longer():
    law = Gaussian(scene().prior.covariance)
    alive, model = weakref.ref(law), custom(scene(), posterior=law.posterior)
    del law
    gc.collect()
    assert alive() is not None and model.prior.posterior == alive().posterior
    del model
    assert alive() is None


def abandon_running_graphs():
    """Destructors join threads while they hold the GIL, and then Python exits mid-frame."""
    model, called = scene(), threading.Event()
    law = Gaussian(model.prior.covariance)

    def posterior(r, noise, gains):
        called.set()  # The monitor's many draws get a cheap answer.
        return law.posterior(r, noise, gains) if len(r) <= 60 else (0 * r, 0 * gains, 0 * noise)

    model = custom(model, posterior=posterior)
    monitor = jadce.se_monitor(model)
    called.clear()
    monitor.set_snr_db(3)
    called.wait()
    del monitor
    for _ in range(3):
        graph = endless_graph(model, 10 ** 12)[0]
        graph.start()
        called.clear()
        called.wait()
    return graph


def test_neither_a_destructor_nor_the_exit_hangs(child_environment):
    script = (f"import runpy; graph = runpy.run_path({__file__!r})['abandon_running_graphs']()")
    result = subprocess.run([sys.executable, "-c", script], env=child_environment, timeout=300,
                            capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


class Denoising:
    def posterior(self, *_):
        raise AssertionError


def with_attribute(part, **attributes):
    part = type("mine", (part,), {})(0.1)
    vars(part).update(attributes)
    return part


@pytest.mark.parametrize("make, name", [
    (lambda: type("mine", (Denoising, jadce.bernoulli_gaussian), {})(0.1), "posterior"),
    (lambda: with_attribute(jadce.bernoulli_gaussian, sample=broken), "sample"),
    (lambda: type("mine", (Denoising, jadce.custom_prior), {})(0.1, 1, broken), "posterior"),
    (lambda: type("mine", (jadce.bernoulli_gaussian,), {"activity": 0.3})(0.1), "activity"),
    (lambda: type("mine", (jadce.gaussian_receiver,), {"convert": abs})(0.1), "convert"),
    (lambda: type("mine", (Denoising, jadce.quantized_receiver), {})(0.1, 2), "posterior")])
def test_an_override_that_would_be_ignored_is_refused(make, name):
    model, part = scene(), make()
    role = "prior" if isinstance(part, jadce.prior) else "receiver"
    with pytest.raises(TypeError, match=f"mine.{name} is defined in Python"):
        getattr(model, f"with_{role}")(part)
    with pytest.raises(TypeError, match=f"mine.{name}"):
        jadce.system_model(model.pilots, **{"prior": model.prior, "receiver": model.receiver,
                                            role: part})


def test_subclasses_that_lose_nothing_are_kept_and_the_bases_point_the_way():
    class handed_over(Denoising, jadce.custom_prior):
        activity = 0.2

        def __init__(self):
            super().__init__(self.activity, 1.0, self.posterior)

    assert scene().with_prior(handed_over()).prior.activity[0] == 0.2
    with pytest.raises(TypeError, match="custom_prior"):
        type("mine", (Denoising, jadce.prior), {})(0.1)
    with pytest.raises(TypeError, match=r"in C\+\+"):
        type("mine", (jadce.receiver,), {})(0.1)
