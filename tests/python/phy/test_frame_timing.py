# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding slots by their beacon in an unbroken stream."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

import radio_streams as channel

FORMAT = jadce.frame_format()


def uneven_starts(model, count, seed=0, format=FORMAT):
    idle = np.random.default_rng(seed).integers(0, 700, count)
    idle[1] = 0
    return 37 + np.cumsum(idle) + np.arange(count) * (format.slot_offset + model.length)


def sc8_chain(model, codes, full_scale):
    return [codes, jadce.converter_input(model, "sc8", full_scale=full_scale)]


def to_sc8(rows, full_scale):
    parts = np.ascontiguousarray(rows).view(rows.real.dtype)
    return np.clip(np.floor(parts * (128 / full_scale)), -128, 127).astype(np.int8)


@pytest.mark.parametrize("length", [64, 256, 2048])
def test_the_beacon_is_a_golay_sequence(length):
    beacon = jadce.frame_format(beacon_length=length).beacon.real
    mate = np.concatenate([beacon[:length // 2], -beacon[length // 2:]])
    both = np.correlate(beacon, beacon, "full") + np.correlate(mate, mate, "full")
    assert both[length - 1] == 2 * length and np.count_nonzero(both) == 1
    assert beacon[:8].tolist() == [1, 1, 1, -1, 1, 1, -1, 1]


@pytest.mark.parametrize("size", [(139, 512, 4), (256, 512, 10), (256, 300, 1)])
def test_an_sc8_stream_with_a_carrier_offset_decodes_like_the_aligned_frames(size):
    model = channel.scene(*size)
    sent = channel.capture(model, FORMAT, uneven_starts(model, 40), offset=1e-3)
    full_scale = 4 * np.sqrt(np.trace(model.signal_covariance).real / model.antennas)
    codes = blocks.vector_source_b(to_sc8(sent.rows, full_scale).view(np.uint8).ravel().tolist(),
                                   False, 2 * model.antennas)
    timing = jadce.frame_timing(model, FORMAT)
    sink = blocks.vector_sink_c(model.antennas)
    top = gr.top_block()
    top.connect(*sc8_chain(model, codes, full_scale), timing,
                jadce.ep_estimator(model, frame_tag="frame"), sink)
    top.run()

    assert (timing.frames(), timing.dropped()) == (40, 0)
    decoded = channel.nmse_db(np.reshape(sink.data(), sent.channels.shape), sent.channels)
    aligned = channel.nmse_db(channel.solve(model, sent.aligned), sent.channels)
    print(f"{decoded - aligned:.2f} dB lost")
    assert aligned < -10 and decoded - aligned < 0.5


def test_the_carrier_estimate_is_near_the_cramer_rao_bound():
    model = channel.scene(antennas=2).with_noise(1.0).with_snr_db(10)
    sent = channel.capture(model, FORMAT, uneven_starts(model, 200), offset=-1.7e-3)
    found = channel.find_slots(model, FORMAT, sent.rows)
    error = np.array([f["carrier_offset"] for f in found.facts]) + 1.7e-3
    bound = np.sqrt(6 / (10 * 2 * 256 ** 3)) / (2 * np.pi)
    assert len(error) == 200 and 0.8 < np.sqrt(np.mean(error ** 2)) / bound < 1.2
    assert channel.nmse_db(np.array([f["beacon_channel"] for f in found.facts]),
                           sent.beacon_channel) < -20


@pytest.mark.parametrize("delay", [0.1, 0.3, 0.5, -0.4])
def test_a_fraction_of_a_sample_is_interpolated_away(delay):
    model = channel.scene(139, 200)
    sent = channel.capture(model, FORMAT, uneven_starts(model, 20), offset=1e-3, delay=delay)
    found = channel.find_slots(model, FORMAT, sent.rows)
    arrival = [f["row"] + f["timing_offset"] for f in found.facts]
    np.testing.assert_allclose(arrival, sent.slots + delay, rtol=0, atol=0.04)
    decoded = channel.nmse_db(channel.solve(model, found.slots), sent.channels)
    aligned = channel.nmse_db(channel.solve(model, sent.aligned), sent.channels)
    print(f"{decoded - aligned:.2f} dB lost")
    assert decoded - aligned < 0.5


@pytest.mark.parametrize("length, antennas, beacon, guard, chunk", [
    (61, 1, 64, 0, 1), (5, 7, 256, 3, 13), (61, 64, 128, 16, 1000), (3000, 2, 4096, 500, 10**7)])
def test_uncorrected_slots_are_the_input_rows_for_any_chunking(
        length, antennas, beacon, guard, chunk):
    model = channel.scene(length, 20, antennas, activity=0.3)
    format = jadce.frame_format(beacon, guard)
    sent = channel.capture(model, format, uneven_starts(model, 4, format=format), tail=0)
    found = channel.find_slots(model, format, sent.rows, chunk=chunk, frame_tag="burst",
                               correct_carrier=False, correct_timing=False)
    assert [(f["slot"], f["row"]) for f in found.facts] == list(enumerate(sent.slots))
    np.testing.assert_array_equal(found.slots, sent.aligned.astype(np.complex64))
    assert found.lost == []


@pytest.mark.parametrize("fault", ["tiny", "huge", "dc", "dead", "jammed", "nan", "noiseless"])
def test_the_beacon_is_found_on_a_troubled_array(fault):
    model = channel.scene(snr_db=120 if fault == "noiseless" else 10)
    sent = channel.capture(model, FORMAT, uneven_starts(model, 6), offset=1e-3)
    rows = sent.rows * {"tiny": 1e-9, "huge": 1e9}.get(fault, 1)
    if fault == "dc":
        rows += [30, 30j, -20 - 20j]
    elif fault == "dead":
        rows[:, 1:] = [0, 0.25]
    elif fault == "jammed":
        rows[:, 0] += 1000 * channel.gaussian(np.random.default_rng(1), len(rows))
    elif fault == "nan":
        rows[sent.slots[2] - 100] = [np.nan, np.inf, 1e30]
    found = channel.find_slots(model, FORMAT, rows)
    assert [f["row"] for f in found.facts] == sent.slots.tolist()
    np.testing.assert_allclose([f["carrier_offset"] for f in found.facts], 1e-3, atol=1e-4)
    assert np.isfinite(found.slots).all() and found.lost == []


@pytest.mark.parametrize("snr_db, delay", [(-5, 0), (0, 0.5)])
def test_a_weak_beacon_is_found(snr_db, delay):
    model = channel.scene(snr_db=snr_db)
    sent = channel.capture(model, FORMAT, uneven_starts(model, 100), offset=1e-3, delay=delay)
    rows = [f["row"] for f in channel.find_slots(model, FORMAT, sent.rows).facts]
    np.testing.assert_allclose(rows, sent.slots + delay, rtol=0, atol=0.5)


@pytest.mark.parametrize("snr_db", [30, 10])
@pytest.mark.parametrize("beacon", [256, 1024])
def test_a_carrier_outside_the_search_gives_no_wrong_slot(beacon, snr_db):
    model = channel.scene(snr_db=snr_db)
    format = jadce.frame_format(beacon)
    sent = channel.capture(model, format, [100], tail=beacon)
    span = len(sent.rows)
    offsets = np.linspace(0, 12 / beacon, 97)
    rows = np.concatenate([sent.rows * np.exp(2j * np.pi * f * np.arange(span))[:, None]
                           for f in offsets])
    for reach in (0.5 / beacon, 12 / beacon):
        found = channel.find_slots(model, format, rows, max_offset=reach)
        frames, within = np.divmod([f["row"] for f in found.facts], span)
        assert set(within) == {sent.slots[0]} and set(frames) >= set(np.where(offsets <= reach)[0])
        np.testing.assert_allclose([f["carrier_offset"] for f in found.facts], offsets[frames],
                                   atol=0.1 / beacon)


class generated(gr.sync_block):
    """Puts out the arrays that a generator yields."""

    def __init__(self, arrays, item):
        super().__init__("generated", None, [item])
        self.arrays, self.left = arrays, []

    def work(self, input_items, output_items):
        if len(self.left) == 0:
            self.left = next(self.arrays, [])
        count = min(len(self.left), len(output_items[0]))
        if count == 0:
            return -1
        output_items[0][:count], self.left = self.left[:count], self.left[count:]
        return count


def unwanted(kind, rng, count=100_000):
    rows = rng.standard_normal((count, 6), np.float32).view(np.complex64)
    if kind in ("correlated", "identical"):
        share = 1 if kind == "identical" else 0.95
        rows = rows[:, :1] * [share, share * 1j, -share] + rows * np.sqrt(1 - share ** 2)
        rows += [3 + 2j, -2j, 1]
    elif kind == "narrow":
        rows = np.fft.ifft(np.fft.fft(rows[:, :1], axis=0)[:count // 50], count, axis=0) * [1, 1, 1]
    elif kind == "tone":
        rows += 30 * np.exp(1j * np.pi * np.arange(count) ** 2 / count)[:, None]
    elif kind == "bursts":
        level = 10 ** rng.uniform(-3, 3, count // 100) * rng.integers(0, 2, count // 100)
        rows = rows[:, :1] * np.repeat(level, 100)[:, None] * [1, 1, 1]
    return rows.astype(np.complex64)


def test_ten_million_rows_of_correlated_sc8_noise_with_dc_hold_no_frame():
    model, rng = channel.scene(), np.random.default_rng(0)
    codes = generated((to_sc8(unwanted("correlated", rng), 10) for _ in range(100)), (np.int8, 6))
    found = channel.find_slots(model, FORMAT, sc8_chain(model, codes, 10))
    assert found.block.nitems_read(0) == 10_000_000
    assert (found.block.frames(), found.block.dropped()) == (0, 0)


@pytest.mark.parametrize("kind", ["narrow", "tone", "bursts"])
def test_interference_holds_no_frame(kind):
    rng = np.random.default_rng(0)
    rows = generated((unwanted(kind, rng) for _ in range(5)), (np.complex64, 3))
    assert channel.find_slots(channel.scene(), FORMAT, [rows]).block.frames() == 0


def test_the_match_of_noise_has_the_beta_tail_that_sets_the_threshold():
    rng = np.random.default_rng(0)
    rows = generated((unwanted("identical", rng) for _ in range(20)), (np.complex64, 3))
    rate = 1e-4
    timing = channel.find_slots(channel.scene(), FORMAT, [rows], max_offset=0,
                                threshold=1 - rate ** (1 / 254)).block
    assert 0.75 < (timing.frames() + timing.dropped()) / (2e6 * rate) < 1.25


def test_a_second_run_starts_afresh():
    model = channel.scene()
    sent = channel.capture(model, FORMAT, uneven_starts(model, 3), tail=0)
    rows, timing = channel.source(sent.rows), jadce.frame_timing(model, FORMAT)
    sink, top = blocks.vector_sink_c(3), gr.top_block()
    top.connect(rows, timing, sink)
    runs = []
    for _ in range(2):
        top.run()
        runs.append((sink.data(), [pmt.to_python(t.value)["row"] for t in sink.tags()]))
        rows.rewind()
        sink.reset()
    assert runs[0] == runs[1] and runs[0][1] == sent.slots.tolist()


def test_lock_and_unlock_are_a_break_and_no_slot_is_spliced():
    model = channel.scene(3000, 5, activity=1)
    sent = channel.capture(model, FORMAT, [50])
    rows = blocks.vector_source_c(sent.rows.ravel().tolist(), True, 3)
    timing = jadce.frame_timing(model, FORMAT, correct_carrier=False, correct_timing=False)
    estimator, reports = jadce.ep_estimator(model, frame_tag="frame"), blocks.message_debug()
    top = gr.top_block()
    top.connect(rows, timing, estimator, blocks.null_sink(3 * gr.sizeof_gr_complex))
    top.msg_connect(estimator, "report", reports, "store")
    channel.run_with_restarts(top, reports.num_messages, 10)

    errors = [r["residual"] for r in channel.messages(reports) if r["status"] != "dropped"]
    assert len(errors) >= 10 and max(errors) == pytest.approx(min(errors), rel=1e-4)
    assert 1 <= timing.overflows() <= 10


@pytest.mark.parametrize("format, options, cause", [
    (dict(beacon_length=255), {}, "beacon_length is 255.*power of two"),
    (dict(guard=-1), {}, "guard is -1"),
    (dict(period=300), {}, "period is 300.*333 samples"),
    (dict(sample_rate=np.nan), {}, "sample_rate is nan"),
    (dict(beacon_length=0, sample_rate=1e6), {}, "period is 0.*no beacon"),
    (dict(beacon_length=0, period=100), {}, "sample_rate is 0.*no beacon"),
    ({}, dict(max_offset=5000), "max_offset is 5000"),
    ({}, dict(threshold=2), "threshold is 2"),
    ({}, dict(frame_tag=""), "frame_tag is empty"),
])
def test_wrong_settings_name_their_cause(format, options, cause):
    with pytest.raises(ValueError, match=cause):
        jadce.frame_timing(channel.scene(), jadce.frame_format(**format), **options)
