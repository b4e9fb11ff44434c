# SPDX-License-Identifier: GPL-3.0-or-later
"""What the monitor measures, what it predicts, and when it raises the alarm."""

import numpy as np
import pmt
import pytest
from flowgraphs import Mailbox, Simulation, command, received, run, scene, solved, source_of
from gnuradio import blocks, gr, jadce


def hard_scene(pilots, bits=0, gains=None):
    return jadce.system_model(
        pilots, jadce.bernoulli_gaussian(0.08, jadce.exponential_covariance(4, 0.7, 0.6), gains),
        jadce.gaussian_receiver(1.0)).with_snr_db(20).with_bits(bits)


SCENES = {
    "gaussian": lambda: scene(64, 128, 4, snr_db=10),
    "three active": lambda: scene(40, 60, 3, activity=0.05),
    "one bit": lambda: scene(64, 128, 4, snr_db=10, bits=1),
    "three bits": lambda: scene(64, 128, 4, snr_db=10, bits=3),
    "on-off pilots": lambda: hard_scene(np.random.default_rng(1).integers(0, 2, (61, 150))),
    "near and far": lambda: hard_scene(jadce.zadoff_chu_pilots(61, 150),
                                       gains=np.logspace(-1.5, 1.5, 150)),
}


def watch(model, frames, **options):
    """A receiver as on a radio: no true rows, and no word of any change."""
    graph, estimator = gr.top_block(), jadce.ep_estimator(model, **options)
    monitor = jadce.se_monitor(model)
    graph.connect(source_of(frames), estimator, monitor)
    graph.connect((estimator, 1), (monitor, 1))
    alarms = Mailbox(graph, monitor, "alarm")
    run(graph)
    return monitor, alarms()


def test_reports_and_totals_match_numpy():
    model = scene(snr_db=0)
    chain = Simulation(model, 30, threshold=0.2, max_iterations=9)
    observed, predicted = blocks.vector_sink_f(), blocks.vector_sink_f()
    chain.graph.connect(chain.monitor, observed)
    chain.graph.connect((chain.monitor, 1), predicted)
    chain.run()

    frames = [jadce.simulate(model, 2, number) for number in range(30)]
    results = solved(model, [f.received for f in frames], threshold=0.2, max_iterations=9)
    error, power, active, misses, false_alarms = np.array([
        (np.sum(np.abs(r.channels - f.channels) ** 2), np.sum(np.abs(f.channels) ** 2),
         f.active.sum(), np.sum(f.active & ~r.active), np.sum(~f.active & r.active))
        for f, r in zip(frames, results)]).T
    assert misses.sum() > 0 and false_alarms.sum() > 0 and power.all()
    evolution = jadce.state_evolution(model, iterations=9, threshold=0.2)

    reports = chain.reports()
    for key, expected in dict(
            frame=range(30), nmse=error / power, misses=misses, false_alarms=false_alarms,
            true_active=active, residual=[r.residual for r in results],
            estimated_nmse=[r.nmse for r in results], predicted_nmse=evolution.nmse[-1],
            predicted_false_alarm=evolution.false_alarm,
            optimal_nmse=jadce.replica(model).nmse).items():
        np.testing.assert_allclose([report[key] for report in reports], expected, 1e-4, err_msg=key)
    np.testing.assert_allclose(observed.data(), 10 * np.log10(error / power), atol=1e-3)
    np.testing.assert_allclose(predicted.data(), 10 * np.log10(evolution.nmse[-1]), atol=1e-3)
    totals = chain.monitor.totals()
    np.testing.assert_allclose(
        [totals.nmse, totals.missed_detection, totals.false_alarm, totals.predicted_nmse,
         totals.predicted_missed_detection, totals.predicted_false_alarm],
        [error.sum() / power.sum(), misses.sum() / active.sum(),
         false_alarms.sum() / (1800 - active.sum()), evolution.nmse[-1],
         evolution.missed_detection, evolution.false_alarm], 1e-4)


@pytest.mark.parametrize("name", SCENES)
def test_quiet_over_1000_matched_frames(name):
    model = SCENES[name]()
    chain = Simulation(model, 1000)
    blind = jadce.se_monitor(model)
    for port in (0, 1):
        chain.graph.connect((chain.estimator, port), (blind, port))
    chain.run()
    for monitor in (chain.monitor, blind):
        assert (monitor.totals().frames, monitor.totals().alarms) == (1000, 0)
    assert chain.alarms() == []


@pytest.mark.parametrize("name", SCENES)
def test_alarm_within_20_frames_of_6_db_more_noise_and_clear_after(name):
    model = SCENES[name]()
    noisy = model.with_snr_db(model.snr_db - 6)
    if hasattr(model.receiver, "step"):  # A real ADC keeps its step.
        noisy = noisy.with_receiver(jadce.quantized_receiver(
            noisy.receiver.noise, model.receiver.bits, model.receiver.step))
    monitor, alarms = watch(
        model, received(model, 30) + received(noisy, 40, seed=3) + received(model, 60, seed=4))
    assert [alarm["alarm"] for alarm in alarms] == [True, False]
    assert 30 <= alarms[0]["frame"] < 50 and alarms[0]["cause"].endswith("high")
    assert alarms[1]["frame"] >= 70 and not monitor.totals().alarm


def test_one_wild_frame_is_no_alarm():
    model = SCENES["gaussian"]()
    frames = received(model, 30)
    frames[10] *= 1000
    frames[20][0, 0] = np.nan
    monitor, alarms = watch(model, frames)
    assert alarms == [] and np.isfinite(monitor.totals().nmse)


@pytest.mark.parametrize("truth", [True, False])
def test_frames_in_flight_at_a_change_are_no_alarm_but_the_channel_alone_is(truth):
    model = SCENES["gaussian"]()
    chain = Simulation(model, 0, truth=truth)
    chain.graph.start()
    for snr_db in (25, 0):
        # The stream is held, so that no frame sets out between two of the calls.
        while True:
            chain.advance(10)
            chain.stop()
            if chain.channel.frames() - chain.estimator.frames() > 16:
                break
            chain.graph.start()
        for block in chain.blocks:
            block.set_snr_db(snr_db)
        assert chain.monitor.prediction().nmse == pytest.approx(
            jadce.state_evolution(model.with_snr_db(snr_db), 50).nmse[-1])
        chain.graph.start()
        chain.advance(200)
    assert chain.monitor.totals().alarms == 0
    command(chain.channel, pmt.to_pmt({"snr_db": -6}))
    chain.advance(300)
    chain.stop()
    assert chain.monitor.totals().alarm
    assert sum(not report["settled"] for report in chain.reports()) > 0
    assert chain.estimator.model().snr_db == pytest.approx(0, abs=1e-6)


def test_the_monitor_follows_what_the_estimator_learns():
    actual = SCENES["gaussian"]()
    guess = actual.with_activity(0.25).with_snr_db(0)
    chain = Simulation(guess, 150, channel=actual, learn=True).run()
    assert chain.estimator.learned_model().snr_db == pytest.approx(actual.snr_db, abs=1)
    assert chain.estimator.model().snr_db == pytest.approx(0, abs=1e-6)
    predicted = [10 * np.log10(jadce.state_evolution(m, 50).nmse[-1]) for m in (actual, guess)]
    assert predicted[1] - predicted[0] > 5
    assert chain.monitor.prediction().nmse_db == pytest.approx(predicted[0], abs=1)


def test_the_monitor_says_when_ep_is_stuck():
    model = jadce.system_model(jadce.gaussian_pilots(133, 500), jadce.bernoulli_gaussian(0.2),
                               jadce.gaussian_receiver(1.0), antennas=1).with_snr_db(50)
    report = Simulation(model, 1, method="ep").run().reports()[0]
    assert report["stuck"] and report["optimal_nmse"] < report["predicted_nmse"] / 100
    assert not jadce.se_monitor(scene()).prediction().stuck


def test_true_rows_from_any_source_that_never_ends():
    model = scene()
    frames = [jadce.simulate(model, 2, number) for number in range(5)]
    graph, estimator, monitor = gr.top_block(), jadce.ep_estimator(model), jadce.se_monitor(model)
    graph.connect(source_of([frame.received for frame in frames]), estimator, monitor)
    graph.connect((estimator, 1), (monitor, 1))
    graph.connect(source_of([frame.channels for frame in frames], repeat=True), (monitor, 2))
    run(graph)
    assert vars(monitor.totals()) == vars(Simulation(model, 5).run().monitor.totals())


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("activity", [0, 1e-3, 1e-2])
def test_frames_with_no_active_device_give_finite_numbers_and_no_alarm(activity, truth):
    chain = Simulation(scene().with_activity(activity), 300, truth=truth).run()
    assert all(np.isfinite(float(value)) for r in chain.reports() for value in r.values())
    assert chain.monitor.totals().alarms == 0


def test_a_hidden_phase_is_not_counted_as_error():
    model = jadce.system_model(jadce.gaussian_pilots(400, 50), jadce.bernoulli_gaussian(1.0),
                               jadce.magnitude_receiver(1.0), antennas=1).with_snr_db(30)
    totals = Simulation(model, 5, max_iterations=200).run().monitor.totals()
    assert totals.nmse_db == pytest.approx(10 * np.log10(totals.predicted_nmse), abs=2)
    assert totals.nmse_db < -20


@pytest.mark.parametrize("truth", [False, True])
def test_a_frame_in_which_nobody_sends_repeats_the_last_error(truth):
    model = jadce.system_model(jadce.gaussian_pilots(61, 100), jadce.bernoulli_gaussian(0.01),
                               jadce.gaussian_receiver(1), antennas=4).with_snr_db(10)
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    source, estimator = jadce.device_source(model, frames=60), jadce.ep_estimator(model)
    monitor = jadce.se_monitor(model)
    graph.connect(source, jadce.channel_model(model), estimator, monitor, sink)
    graph.connect((estimator, 1), (monitor, 1))
    if truth:
        graph.connect(source, (monitor, 2))
    reports = Mailbox(graph, monitor, "report")
    graph.run()
    idle = [not jadce.draw_devices(model, 0, number).active.any() for number in range(60)]
    assert [report["idle"] for report in reports()] == idle and 10 < sum(idle) < 50
    shown = np.r_[np.float32(monitor.prediction().nmse_db), sink.data()]
    assert list(np.diff(shown) == 0) == idle and abs(shown - shown[0]).max() < 15
