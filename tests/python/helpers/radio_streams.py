# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds in NumPy what an antenna array would receive, and runs it through the radio blocks."""

import time
import types

import numpy as np
import pmt
from gnuradio import blocks, gr, jadce

RATE = 1e6


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def scene(length=61, devices=100, antennas=3, activity=0.08, snr_db=10):
    model = jadce.system_model(
        jadce.gaussian_pilots(length, devices, seed=1),
        jadce.bernoulli_gaussian(activity, jadce.exponential_covariance(antennas, 0.7, 0.6)),
        jadce.gaussian_receiver(jadce.exponential_covariance(antennas, 0.4, -1.1)),
    )
    return model.with_snr_db(snr_db)


def noise_rows(rng, covariance, count):
    return gaussian(rng, count, len(covariance)) @ np.linalg.cholesky(covariance).T


def capture(model, format, starts, tail=100, offset=0.0, delay=0.0, seed=0):
    """Frames at the given rows, with a beacon of the slots' mean power.

    `channels` are at the carrier's phase in mid-slot, `aligned` is each slot as a receiver
    without offsets would have it, with the very same noise, and `slots` are their rows.
    """
    rng = np.random.default_rng(seed)
    length, antennas = model.length, model.antennas
    slots = np.asarray(starts) + format.slot_offset
    rows = np.zeros((slots[-1] + length + tail, antennas), complex)
    channels = np.array([jadce.simulate(model, seed=seed, number=k).channels
                         for k in range(len(starts))])
    level = np.sqrt(np.trace(model.signal_covariance).real / antennas)
    beacon_channel = level * np.exp(2j * np.pi * rng.random(antennas))
    for start, slot, x in zip(starts, slots, channels):
        rows[start:start + format.beacon_length] += np.outer(format.beacon, beacon_channel)
        rows[slot:slot + length] += model.pilots @ x
    rows += noise_rows(rng, model.receiver.noise, len(rows))

    phase = np.exp(2j * np.pi * offset * (slots + delay + (length - 1) / 2))[:, None, None]
    aligned = np.array([rows[slot:slot + length] for slot in slots]) * phase
    if delay:
        shift = np.exp(-2j * np.pi * delay * np.fft.fftfreq(len(rows)))
        rows = np.fft.ifft(np.fft.fft(rows, axis=0) * shift[:, None], axis=0)
    rows *= np.exp(2j * np.pi * offset * np.arange(len(rows)))[:, None]
    return types.SimpleNamespace(rows=rows, slots=slots, aligned=aligned,
                                 channels=channels * phase,
                                 beacon_channel=beacon_channel * phase[:, 0])


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def time_tag(offset, sample, epoch=0):
    whole, rest = divmod(int(sample), int(RATE))
    value = pmt.make_tuple(pmt.from_uint64(epoch + whole), pmt.from_double(rest / RATE))
    return tag(offset, "rx_time", value)


def overflow(rows, cuts, epoch=0):
    """Takes out each (begin, end) as UHD does: no padding, and rx_time on the next row."""
    keep = np.ones(len(rows), bool)
    for begin, end in cuts:
        keep[begin:end] = False
    kept = np.flatnonzero(keep)
    resumes = np.flatnonzero(np.diff(kept, prepend=-2) > 1)
    return rows[keep], [time_tag(row, kept[row], epoch) for row in resumes]


def source(rows, tags=()):
    values = np.asarray(rows, np.complex64).ravel().tolist()
    return blocks.vector_source_c(values, False, rows.shape[1], list(tags))


def messages(debug):
    return [pmt.to_python(debug.get_message(i)) for i in range(debug.num_messages())]


def find_slots(model, format, rows, tags=(), chunk=10_000_000, **options):
    """Runs frame_timing on an array of rows, or on a chain of blocks that gives them."""
    chain = [source(rows, tags)] if isinstance(rows, np.ndarray) else rows
    timing = jadce.frame_timing(model, format, **options)
    sink, debug = blocks.vector_sink_c(model.antennas), blocks.message_debug()
    top = gr.top_block()
    top.connect(*chain, timing, sink)
    top.msg_connect(timing, "report", debug, "store")
    top.run(chunk)

    marks = [t for t in sink.tags() if str(t.key) == options.get("frame_tag", "frame")]
    assert [t.offset for t in marks] == [k * model.length for k in range(timing.frames())]
    reports = messages(debug)
    return types.SimpleNamespace(
        block=timing,
        slots=np.array(sink.data()).reshape(len(marks), model.length, model.antennas),
        facts=[pmt.to_python(t.value) for t in marks],
        tags=sink.tags(),
        overflows=[r for r in reports if r["event"] == "overflow"],
        findings=[r for r in reports if r["event"] == "finding"],
        lost=sorted((r["slot"] + k, r["reason"]) for r in reports if r["event"] == "dropped"
                    for k in range(r["count"])),
    )


def run_with_restarts(top, progress, restarts):
    """Locks and unlocks each time that progress() has grown by two, and then stops."""
    top.start()
    for turn in range(restarts + 1):
        target = progress() + 2
        while progress() < target:
            time.sleep(0.001)
        if turn < restarts:
            top.lock()
            top.unlock()
    top.stop()
    top.wait()


def nmse_db(estimate, truth):
    return 10 * np.log10(np.sum(abs(estimate - truth) ** 2) / np.sum(abs(truth) ** 2))


def solve(model, slots):
    solver = jadce.ep_solver(model)
    return np.array([solver.estimate(slot).channels for slot in slots])
