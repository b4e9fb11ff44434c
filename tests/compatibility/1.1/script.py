# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's script for release 1.1. It checks its own results."""

import numpy as np
from gnuradio import jadce

rng = np.random.default_rng(1)


def noise(*shape):
    return 0.1 * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


# Delays, offsets and paths, in a stack of frames.
model = jadce.load_model("model.yaml")
frames = [jadce.simulate(model, seed=1, number=number) for number in range(8)]
solver = jadce.ep_solver(model, threads=2)
found = solver.estimate([frame.received for frame in frames])
assert (found.active != [frame.active for frame in frames]).sum() <= 1
assert abs(found.delays - [frame.delays for frame in frames])[found.active].mean() < 0.3
parts = jadce.contributions(model, solver.estimate(frames[0].received))
assert jadce.nmse_db(parts.sum(0), frames[0].received) < -15
assert jadce.nmse_db(found.channels, [frame.channels for frame in frames]) < -10

# A saved generator gives the same pilots for good.
pilots = jadce.load_model("written/saved.yaml").pilots
assert np.allclose(pilots, np.load("written/saved_pilots.npy"), rtol=0, atol=1e-6)

# Directions.
array = jadce.system_model(jadce.qpsk_pilots(24.0, 60.0), jadce.directional_prior(
    0.1, antennas=16, spread_deg=3, sector_deg=(-60, 60)), jadce.gaussian_receiver(0.01))
frame = jadce.simulate(array, seed=1)
result = jadce.ep_solver(array).estimate(frame.received)
assert (result.active == frame.active).all() and 0 < abs(result.directions).max() <= 60

# PRACH.
cell = jadce.prach_config("0", root_index=22, zone=1, spacing=1250)
rows = cell.waveform(32, 1.92e6, delay=5e-6)[:, None] * [1, 1j]
heard = jadce.prach_solver(cell, sample_rate=1.92e6, antennas=2, center=0).detect(
    rows + noise(*rows.shape))
assert list(heard.preambles) == [32] and abs(heard.delays[0] - 5e-6) < 1e-7

# Packets.
link = jadce.packet_format(devices=40, payload_bytes=8, spreading=4)
rows = link.waveform(7, b"seven")[:, None] * [1, 1j] + link.waveform(9, b"nine")[:, None] * [1, -1]
read = jadce.packet_solver(link, antennas=2).decode(rows + noise(*rows.shape))
assert dict(zip(read.devices, read.payloads)) == {7: b"seven", 9: b"nine"}
