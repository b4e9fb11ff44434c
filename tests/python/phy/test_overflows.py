# SPDX-License-Identifier: GPL-3.0-or-later
"""frame_timing on streams with rows cut out, by beacon and by time."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

import radio_streams as channel

LENGTH, PERIOD, FIRST, FRAMES = 61, 500, 700, 10
STARTS = FIRST + PERIOD * np.arange(FRAMES)
EPOCH = 1_700_000_000
UNTOUCHED = dict(correct_carrier=False, correct_timing=False)


@pytest.fixture(scope="module")
def model():
    return channel.scene(LENGTH)


def periodic(beacon=256, period=PERIOD, rate=channel.RATE, start_time=0):
    return jadce.frame_format(beacon, 16, period, rate, start_time)


def numbers(found):
    return [f["slot"] for f in found.facts]


def assert_whole(found, sent, frames):
    np.testing.assert_array_equal(found.slots, sent.aligned[frames].astype(np.complex64))


# Rows from the start of frame 3: its beacon ends at 256, and its slot is from 272 to 333.
@pytest.mark.parametrize("period", [PERIOD, 0])
@pytest.mark.parametrize("begin, end, lost", [
    (-100, -20, []), (-1, 0, []), (333, 500, []),
    (256, 272, []), (260, 263, []),
    (-50, 100, [3]), (100, 101, [3]), (60, 200, [3]), (200, 265, [3]),
    (260, 273, [3]), (300, 301, [3]), (332, 400, [3]), (100, 450, [3]),
    (300, 600, [3, 4]), (128, 628, [3, 4]),
])
def test_only_the_frames_hit_are_lost_and_each_is_reported(model, period, begin, end, lost):
    sent = channel.capture(model, periodic(), STARTS)
    rows, tags = channel.overflow(sent.rows, [(STARTS[3] + begin, STARTS[3] + end)], EPOCH)
    found = channel.find_slots(model, periodic(period=period), rows, tags, **UNTOUCHED)
    kept = [k for k in range(FRAMES) if k not in lost]
    assert numbers(found) == kept
    assert_whole(found, sent, kept)
    assert found.lost == [(k, "overflow") for k in lost]
    assert found.overflows == [dict(event="overflow", row=STARTS[3] + begin, missing=end - begin)]
    assert (found.block.dropped(), found.block.overflows()) == (len(lost), 1)
    times = [(f["time"][0] - EPOCH + f["time"][1]) * channel.RATE for f in found.facts]
    np.testing.assert_allclose(times, sent.slots[kept], atol=0.01)


@pytest.mark.parametrize("beacon", [256, 0])
@pytest.mark.parametrize("seed", range(25))
def test_with_a_period_every_frame_is_delivered_or_reported(model, beacon, seed):
    rng = np.random.default_rng(seed)
    format = periodic(beacon, start_time=FIRST / channel.RATE)
    sent = channel.capture(model, format, STARTS, tail=2 * PERIOD // 3, seed=seed)
    cuts = [(begin, min(begin + int(2000 ** rng.random()), len(sent.rows) - 200))
            for begin in rng.integers(STARTS[0] + 333, len(sent.rows) - 201, 4)]
    rows, tags = channel.overflow(sent.rows, cuts)
    found = channel.find_slots(model, format, rows, tags, chunk=rng.integers(1, 3000), **UNTOUCHED)

    def hit(start, count):
        return any(begin < start + count and end > start for begin, end in cuts)

    lost = [k for k in range(FRAMES)
            if hit(sent.slots[k], LENGTH) or (beacon and hit(STARTS[k], beacon))]
    kept = [k for k in range(FRAMES) if k not in lost]
    assert numbers(found) == kept
    assert_whole(found, sent, kept)
    assert found.lost == [(k, "overflow") for k in lost]


def test_the_carrier_stays_in_phase_across_a_cut_in_the_guard(model):
    sent = channel.capture(model, periodic(), STARTS, offset=1e-3)
    rows, tags = channel.overflow(sent.rows, [(start + 258, start + 270) for start in STARTS])
    found = channel.find_slots(model, periodic(), rows, tags)
    assert channel.nmse_db(found.slots, sent.aligned) < -30
    assert channel.nmse_db(np.array([f["beacon_channel"] for f in found.facts]),
                           sent.beacon_channel) < -20


def test_without_a_period_frames_cut_out_whole_show_as_the_overflow(model):
    sent = channel.capture(model, periodic(), STARTS)
    rows, tags = channel.overflow(sent.rows, [(STARTS[3] - 10, STARTS[6] - 10)])
    found = channel.find_slots(model, periodic(period=0), rows, tags, **UNTOUCHED)
    assert_whole(found, sent, [0, 1, 2, 6, 7, 8, 9])
    assert [r["missing"] for r in found.overflows] == [3 * PERIOD]


def test_the_rate_may_come_from_tags_which_every_channel_repeats(model):
    sent = channel.capture(model, periodic(), STARTS)
    rows, tags = channel.overflow(sent.rows, [(STARTS[3] + 260, STARTS[3] + 263)])
    retune = channel.time_tag(sent.slots[1] + 5, sent.slots[1] + 5)
    tags = 3 * [*tags, retune, channel.tag(0, "rx_rate", pmt.from_double(channel.RATE))]
    found = channel.find_slots(model, periodic(rate=0), rows, tags)
    assert numbers(found) == list(range(FRAMES)) and found.block.overflows() == 1


@pytest.mark.parametrize("rate, resumed_at",
                         [(0, 10**6), (channel.RATE, 5), (channel.RATE, 10**15)])
def test_a_break_of_unknown_length_costs_the_frame_that_it_is_in(model, rate, resumed_at):
    sent = channel.capture(model, periodic(), STARTS)
    rows, _ = channel.overflow(sent.rows, [(STARTS[3] + 260, STARTS[3] + 263)])
    tags = [channel.time_tag(0, 0), channel.time_tag(STARTS[3] + 260, resumed_at)]
    found = channel.find_slots(model, periodic(rate=rate), rows, tags, **UNTOUCHED)
    assert_whole(found, sent, [k for k in range(FRAMES) if k != 3])
    assert found.lost == [(3, "overflow")]
    assert found.overflows == [dict(event="overflow", row=STARTS[3] + 260)]


def test_a_beacon_that_is_due_but_not_heard_is_reported(model):
    sent = channel.capture(model, periodic(), np.delete(STARTS, [4, 5]))
    found = channel.find_slots(model, periodic(), sent.rows)
    assert numbers(found) == [0, 1, 2, 3, 6, 7, 8, 9]
    assert found.lost == [(4, "no_beacon"), (5, "no_beacon")]


@pytest.mark.parametrize("beacon, into_first, into_last",
                         [(256, 90, 300), (256, 1, 200), (0, 5, 9)])
def test_frames_cut_by_the_ends_of_the_stream_are_reported(model, beacon, into_first, into_last):
    format = periodic(beacon, start_time=FIRST / channel.RATE)
    sent = channel.capture(model, format, STARTS)
    rows, tags = channel.overflow(sent.rows[:STARTS[-1] + into_last], [(0, FIRST + into_first)])
    found = channel.find_slots(model, format, rows, tags, **UNTOUCHED)
    assert_whole(found, sent, list(range(1, FRAMES - 1)))
    assert found.lost == [(0, "partial"), (FRAMES - 1, "partial")] and found.overflows == []


def test_slots_by_time_are_numbered_from_the_start_time(model):
    sent = channel.capture(model, periodic(0), STARTS)
    rows = sent.rows[200:]
    tags = [channel.time_tag(0, 0, EPOCH)]
    found = channel.find_slots(model, periodic(0, start_time=EPOCH - 1), rows, tags)
    assert numbers(found)[:2] == [2000, 2001]
    np.testing.assert_array_equal(found.slots[1:], sent.aligned.astype(np.complex64))


def test_after_unlock_slots_by_time_wait_for_a_stamp(model):
    rows = np.repeat(np.arange(10 * PERIOD) % PERIOD, 3)
    timing, sink = jadce.frame_timing(model, periodic(0)), blocks.vector_sink_c(3)
    top = gr.top_block()
    top.connect(blocks.vector_source_c(rows.tolist(), True,
                3, [channel.time_tag(0, 0)]), timing, sink)
    channel.run_with_restarts(top, timing.frames, 5)
    assert set(np.real(sink.data())) <= set(range(LENGTH))


def test_tags_in_a_slot_and_the_tuning_go_on_and_malformed_ones_are_ignored(model):
    sent = channel.capture(model, periodic(), STARTS)
    row = sent.slots[2]
    tags = [channel.tag(row + 7, "note", pmt.PMT_T), channel.tag(row - 9, "between", pmt.PMT_T),
            channel.tag(row - 400, "rx_freq", pmt.from_double(2.4e9)),
            channel.tag(row + 3, "frame", pmt.PMT_T),
            channel.tag(row, "rx_rate", pmt.intern("fast"))]
    tags += [channel.tag(row + 1, "rx_time", pmt.to_pmt(value))
             for value in (1.5, "noon", (1,), (1, "a"), (-1, 0.5), (1, np.nan), (1, -5.0), None)]
    found = channel.find_slots(model, periodic(), sent.rows, tags)
    assert numbers(found) == list(range(FRAMES)) and found.overflows == []
    assert [(str(t.key), t.offset) for t in found.tags if str(t.key) != "frame"] == [
        ("rx_freq", 2 * LENGTH), ("note", 2 * LENGTH + 7)]


def soapy_tags(row, frequency=915e6):
    return 3 * [channel.tag(row, "rx_rate", pmt.from_double(channel.RATE)),
                channel.tag(row, "rx_freq", pmt.from_double(frequency))]


def test_a_repeated_rate_marks_an_overflow_but_a_new_frequency_does_not(model):
    sent = channel.capture(model, periodic(), STARTS)
    rows = np.delete(sent.rows, slice(sent.slots[2] + 9, sent.slots[3] + 9), axis=0)
    tags = soapy_tags(0) + soapy_tags(sent.slots[2] + 9) + soapy_tags(sent.slots[6] + 5, 868e6)
    found = channel.find_slots(model, periodic(), rows, tags, **UNTOUCHED)
    assert_whole(found, sent, [0, 1, *range(4, FRAMES)])
    assert found.overflows == [dict(event="overflow", row=sent.slots[2] + 9)]


@pytest.mark.parametrize("count", [1, 37, 400, 995, 1003, 1777])
def test_rows_lost_with_no_tag_show_in_the_period(model, count):
    sent = channel.capture(model, periodic(), STARTS)
    cut = sent.slots[3] + LENGTH + 40
    found = channel.find_slots(model, periodic(),
                               np.delete(sent.rows, slice(cut, cut + count), axis=0), **UNTOUCHED)
    kept = [k for k in range(FRAMES) if not cut <= STARTS[k] < cut + count]
    assert_whole(found, sent, kept)
    assert found.overflows == [dict(event="overflow", row=STARTS[kept[4]] - count)]
    assert [each["cause"] for each in found.findings] == ["unmarked_break"]
    if count < PERIOD:
        assert numbers(found) == kept


@pytest.mark.parametrize("frame, length", [(-1, 128), (2, 128), (2, 256), (FRAMES - 2, 256)])
def test_a_stray_beacon_takes_no_number(model, frame, length):
    format = periodic(period=1300)
    sent = channel.capture(model, format, 900 + 1300 * np.arange(FRAMES))
    place = 900 + 1300 * frame + 640
    sent.rows[place:place + length] += sent.rows[900:900 + length]
    found = channel.find_slots(model, format, sent.rows)
    assert [(f["slot"], f["row"]) for f in found.facts] == list(enumerate(sent.slots))
    assert (found.lost, found.overflows) == ([], [])
    assert [each["cause"] for each in found.findings] == ["stray_beacon"] * (length == 256)


@pytest.mark.parametrize("chunk", [97, 10 ** 7])
@pytest.mark.parametrize("shift", [-3000, -300, -30, 30, 2000])
def test_a_locked_search_goes_back_for_a_beacon_that_has_moved(model, shift, chunk):
    format = periodic(period=5000)
    frames = np.arange(12)
    sent = channel.capture(model, format, FIRST + 5000 * frames + shift * (frames > 5))
    found = channel.find_slots(model, format, sent.rows, chunk=chunk, **UNTOUCHED)
    assert [f["row"] for f in found.facts] == list(sent.slots) and len(found.overflows) == 1
    assert_whole(found, sent, slice(None))


@pytest.mark.parametrize("spacing", [PERIOD + 2, PERIOD - 60, PERIOD + 130])
def test_a_wrong_period_is_named_and_loses_no_frame(model, spacing):
    sent = channel.capture(model, periodic(), FIRST + spacing * np.arange(FRAMES))
    found = channel.find_slots(model, periodic(), sent.rows)
    assert (numbers(found), found.overflows) == (list(range(FRAMES)), [])
    (finding,) = found.block.findings()
    assert float(finding.text.split()[3]) == pytest.approx(spacing, abs=0.1)


@pytest.mark.parametrize("beacon", [256, 0])
@pytest.mark.parametrize("tagged, actual, named", [
    (3e6, 1e6, False), (6.06e6, 1.01e6, True), (0.97e6, 0.97e6, True), (1.25e6, 1e6, True)])
def test_retunes_at_any_rate_are_no_overflows_and_an_odd_rate_is_named(
        model, beacon, tagged, actual, named):
    """A decimator or resampler leaves rx_rate as it is, and rounds each tag to a row."""
    sent = channel.capture(model, periodic(beacon), STARTS)
    places = np.sort(np.random.default_rng(0).integers(1, 3 * len(sent.rows) - 3, 30)) / 3
    tags = [channel.tag(0, "rx_rate", pmt.from_double(tagged))] + [
        channel.tag(round(place), "rx_time", pmt.to_pmt((0, float(place / actual))))
        for place in (0, *places[places > 400])]
    found = channel.find_slots(model, periodic(beacon), sent.rows, tags)
    assert found.overflows == [] and len(found.slots) >= FRAMES
    assert [each["cause"] for each in found.findings] == ["sample_rate"] * named
