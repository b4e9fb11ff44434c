#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""Devices -> 3-bit receiver -> EP estimator -> monitor. Run: ./run python examples/simulation.py"""

from math import log10

from gnuradio import gr, jadce

model = jadce.system_model(
    pilots=jadce.zadoff_chu_pilots(length=139, devices=512),
    prior=jadce.bernoulli_gaussian(activity=0.08, covariance=jadce.ula_covariance(8, 20, 30)),
    receiver=jadce.quantized_receiver(noise=1.0, bits=3),
).with_snr_db(15)

source = jadce.device_source(model, seed=1, frames=100)
channel = jadce.channel_model(model, seed=1)
estimator = jadce.ep_estimator(model)
monitor = jadce.se_monitor(model)

graph = gr.top_block()
graph.connect(source, channel, estimator, monitor)
graph.connect((estimator, 1), (monitor, 1))  # the probabilities of activity
graph.connect(source, (monitor, 2))  # the true rows, which a radio would not have
graph.run()

totals = monitor.totals()
print(f"NMSE {totals.nmse_db:.1f} dB, predicted {10 * log10(totals.predicted_nmse):.1f} dB")
print(f"{totals.misses} of {totals.active} active devices missed, "
      f"{totals.false_alarms} false detections in {totals.frames} frames")
