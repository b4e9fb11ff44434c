# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's script for release 1.2. It checks its own results."""

import numpy as np
from gnuradio import blocks, gr, jadce

rng = np.random.default_rng(1)


def noise(*shape):
    return 0.1 * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape))


# A noise spectrum is worth telling.
model = jadce.load_model("model.yaml")
white = model.with_receiver(jadce.gaussian_receiver(model.receiver.noise))
frames = [jadce.simulate(model, seed=1, number=number) for number in range(20)]
told, untold = (jadce.nmse_db(jadce.ep_solver(each).estimate([f.received for f in frames]).channels,
                              [f.channels for f in frames]) for each in (model, white))
assert told < untold - 1 < -20


# A denoiser of one's own: Bernoulli-Gaussian on independent antennas.
def posterior(r, noise, gains):
    inverse = np.linalg.inv(np.eye(2) + noise)
    energy = np.einsum("ni,ij,nj->n", r.conj(), np.linalg.inv(noise) - inverse, r).real
    return r @ inverse.T, energy + np.linalg.slogdet(inverse @ noise)[1], inverse @ noise


def sample(rng, count):
    return rng.normal(size=(count, 2, 2)) @ [1, 1j] / np.sqrt(2)


theirs, ours = (jadce.sweep(white.with_prior(prior), channels=noise(200, 2), snr_db=[15],
                            method="ep", frames=10, seed=2)[0]
                for prior in (jadce.bernoulli_gaussian(0.08, np.eye(2)), jadce.custom_prior(
                    0.08, np.eye(2), posterior=posterior, sample=sample)))
assert ours["frames"] == 10 and ours["nmse_db"] < -15
assert all(abs(ours[key] - theirs[key]) < 0.5 for key in ("nmse_db", "predicted_nmse_db"))

# A burst is the same for good, so radios of two releases hear each other.
link = jadce.aloha_format(payload_bytes=8, spreading=4, pilots=8, sample_rate=1.92e6)
burst = link.waveform(7, b"seven", counter=3)
assert np.allclose(burst, np.load("written/burst.npy"), rtol=0, atol=1e-4)

# Two bursts collide, and the solver and the block read both.
samples = noise(3 * link.burst_length, 2)
samples[500:][:len(burst)] += burst[:, None] * [1, 1j]
samples[900:][:len(burst)] += link.waveform(9, b"nine")[:, None] * [1, -1]
found = jadce.aloha_solver(link, antennas=2, max_offset=2000).decode(samples)
assert list(zip(found.devices, found.counters, found.payloads)) == [
    (7, 3, b"seven"), (9, 0, b"nine")]
assert abs(found.starts - [500, 900]).max() < 1 and abs(found.offsets).max() < 50
graph, decoder = gr.top_block(), jadce.aloha_decoder(link, antennas=1)
graph.connect(blocks.vector_source_c(samples[:, 0]), decoder)
graph.run()
assert decoder.packets() == 2

# A cell's occasions. Index 16 has format 0 in subframe 1 of each frame.
cell = jadce.prach_cell(configuration_index=16, root_index=22, zone=1, resource_blocks=6)
occasion = cell.occasion(0)
assert (occasion.frame, occasion.subframe, occasion.ra_rnti) == (0, 1, 15)
sent = occasion.config.waveform(32, 1.92e6, delay=5e-6)
samples = noise(4000, 1)
samples[1920:][:len(sent), 0] += sent * np.exp(
    2j * np.pi * occasion.center / 1.92e6 * np.arange(len(sent)))
heard, = jadce.prach_receiver(cell, sample_rate=1.92e6).detect(samples, start=0)
assert list(heard.preambles) == [32] and abs(heard.delays[0] - 5e-6) < 1e-7
assert heard.occasion.ra_rnti == 15 and not heard.findings

# A baseline for slotted packets, and a fault that is named.
slotted = jadce.packet_format(devices=40, payload_bytes=8)
rows = slotted.waveform(7, b"seven")[:, None] * [1, 1j]
rows = rows + noise(*rows.shape)
assert jadce.packet_solver(slotted, antennas=2, method="lmmse").decode(rows).payloads == [b"seven"]
read = jadce.packet_solver(slotted, antennas=2).decode(rows * [1, 0])
assert read.payloads == [b"seven"] and "dead_antenna" in [each.cause for each in read.findings]
