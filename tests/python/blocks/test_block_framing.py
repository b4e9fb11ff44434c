# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames that start at a tag, and what breaks them."""

import numpy as np
import pmt
import pytest
from flowgraphs import Receiver, assert_estimates, received, scene, solved, tag

RATE = 1e6
MODEL = scene()
FRAMES = received(MODEL, 4)
RESULTS = solved(MODEL, FRAMES)


def rx_time(offset, samples):
    seconds, fraction = divmod(0.99995 + samples / RATE, 1)
    return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(1_700_000_000 + int(seconds)),
                                                 pmt.from_double(fraction)))


def rx_rate(offset=0, rate=RATE):
    return tag(offset, "rx_rate", pmt.from_double(rate))


def decode(pieces, tags, chunk=4096):
    """Each piece is a frame's rows, which get a tag, or a count of idle rows."""
    parts = [np.full((piece, 3), 9, np.complex64) if isinstance(piece, int) else piece
             for piece in pieces]
    offsets = np.cumsum([0, *map(len, parts)])
    starts = [tag(offset, "frame") for offset, piece in zip(offsets, pieces)
              if not isinstance(piece, int)]
    return Receiver(MODEL, np.concatenate(parts), [*tags, *starts], frame_tag="frame").run(chunk)


@pytest.mark.parametrize("chunk", [1, 17, 4096])
def test_rows_between_frames_are_passed_over(chunk):
    receiver = decode([13, FRAMES[0], FRAMES[1], 5000, FRAMES[2], 1, FRAMES[3], 7], [], chunk)
    assert_estimates(receiver, RESULTS)
    assert [report["offset"] for report in receiver.reports()] == [13, 53, 5093, 5134]
    assert receiver.estimator.dropped() == 0


def test_a_frame_cut_short_by_the_next_is_dropped_and_reported(capfd):
    receiver = decode([FRAMES[0], FRAMES[1][:39], FRAMES[2], FRAMES[3]], [])
    assert_estimates(receiver, [RESULTS[0], *RESULTS[2:]])
    reports = receiver.reports()
    assert [report["frame"] for report in reports] == [0, 1, 2, 3]
    assert reports[1]["status"] == "dropped" and "39 of 40 rows" in reports[1]["reason"]
    assert receiver.estimator.dropped() == 1
    assert "dropped frame 1" in "".join(capfd.readouterr())


@pytest.mark.parametrize("tags, lost", [
    ([rx_rate(), rx_time(0, 0), rx_time(60, 61)], [1]),
    ([rx_rate(), rx_time(0, 0), rx_time(79, 5079), rx_time(79, 5079)], [1]),
    ([rx_rate(), rx_time(0, 0), rx_time(60, 20)], [1]),
    ([rx_time(0, 0), rx_time(60, 60)], [1]),
    ([rx_rate(), rx_time(0, 0), rx_time(60, 60), rx_time(60, 60)], []),
    ([rx_rate(), rx_time(0, 0), rx_time(80, 999), rx_time(100, 1019)], []),
    ([rx_rate(), rx_time(0, 0), rx_rate(60, RATE / 2), rx_time(60, 60), rx_time(70, 80)], []),
], ids=["one sample lost", "tagged on each channel", "time set back", "rate unknown", "retune",
        "gap between frames", "rate changed"])
def test_only_a_gap_inside_a_frame_drops_it(tags, lost):
    receiver = decode(FRAMES, tags, 17)
    assert_estimates(receiver, [r for number, r in enumerate(RESULTS) if number not in lost])
    assert [r["frame"] for r in receiver.reports() if r["status"] == "dropped"] == lost
    assert receiver.estimator.dropped() == len(lost)


def test_a_frame_marked_on_every_channel_starts_once():
    receiver = decode(FRAMES, [tag(40, "frame"), tag(40, "frame")])
    assert_estimates(receiver, RESULTS)
    assert receiver.estimator.dropped() == 0


@pytest.mark.parametrize("key", ["rx_time", "rx_rate", "jadce_frame"])
def test_malformed_tags_are_logged_and_ignored(key, capfd):
    values = [pmt.PMT_NIL, pmt.intern("soon"), pmt.from_double(np.nan), pmt.from_long(-1),
              pmt.make_tuple(), pmt.make_tuple(pmt.from_long(-1), pmt.from_double(0)),
              pmt.cons(pmt.intern("frame"), pmt.from_long(1)), pmt.to_pmt({"frame": "one"}),
              pmt.list2(pmt.from_long(1), pmt.from_long(2)), pmt.init_f32vector(2, [1, 2])]
    receiver = decode(FRAMES, [tag(35 + i, key, value) for i, value in enumerate(values)])
    assert_estimates(receiver, RESULTS)
    assert "".join(capfd.readouterr()).count(f" {key} tag") == len(values)


def test_a_frame_tag_that_never_comes_is_named(capfd):
    decode([100], [])
    assert 'passed over 100 rows, and none had the frame_tag "frame"' in "".join(capfd.readouterr())
