# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's script for release 1.0. It checks its own results."""

from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, jadce


def db(ratio):
    return 10 * np.log10(ratio)


def power(rows):
    return np.sum(np.abs(rows) ** 2)


# With every device active, the posterior mean and the information have closed forms.
np.save("pilots.npy", jadce.gaussian_pilots(length=200, devices=100, seed=3))
H = jadce.load_matrix("pilots.npy")
linear = jadce.system_model(
    pilots=H, prior=jadce.bernoulli_gaussian(activity=1.0, covariance=1.0, gains=None),
    receiver=jadce.gaussian_receiver(noise=0.1), antennas=2)
frame = jadce.simulate(linear, seed=1)
assert frame.active.all() and frame.received.shape == (200, 2)
gram = H.conj().T @ H
exact = np.linalg.solve(gram + 0.1 * np.eye(100), H.conj().T @ frame.received)
for method in ("auto", "paper"):
    solver = jadce.ep_solver(linear, method=method, max_iterations=200, tolerance=1e-9,
                             learn=False, threads=1)
    result = solver.estimate(frame.received)
    assert result.status == "converged" and result.iterations >= 1
    assert power(result.channels - exact) < 1e-4 * power(exact)
    assert result.activity.min() > 0.99
optimum = jadce.replica(linear)
information = 2 * np.linalg.slogdet(np.eye(100) + gram / 0.1)[1] / 100
assert abs(optimum.mutual_information / information - 1) < 0.02
assert abs(db(result.nmse / optimum.nmse)) < 0.5
assert np.isfinite(optimum.free_energy) and optimum.fixed_points
assert solver.estimate(np.full((200, 2), np.nan)).status == "invalid_input"

# The model file means the same as these arguments.
model = jadce.system_model(
    pilots=jadce.zadoff_chu_pilots(length=139, devices=300),
    prior=jadce.bernoulli_gaussian(0.1, jadce.exponential_covariance(4, 0.7, 0.6)),
    receiver=jadce.quantized_receiver(noise=1.0, bits=3)).with_snr_db(15)
saved = jadce.load_model(Path(__file__).with_name("model.yaml"))
assert np.allclose(jadce.simulate(saved, seed=2).received, jadce.simulate(model, seed=2).received)

source = jadce.device_source(model, seed=1, frames=20)
channel = jadce.channel_model(model, seed=1)
estimator = jadce.ep_estimator(model, method="auto", frame_tag="")
monitor = jadce.se_monitor(model)
reports = blocks.message_debug()
graph = gr.top_block()
graph.connect(source, channel, estimator, monitor)
graph.connect((estimator, 1), (monitor, 1))
graph.connect(source, (monitor, 2))
graph.msg_connect(estimator, "report", reports, "store")
graph.run()

totals = monitor.totals()
assert totals.frames == 20 and totals.misses + totals.false_alarms < 0.05 * totals.active
assert abs(db(totals.nmse / jadce.state_evolution(model, iterations=20).nmse[-1])) < 1
report = pmt.to_python(reports.get_message(0))
assert {"frame", "active", "iterations", "status", "nmse"} <= report.keys()
