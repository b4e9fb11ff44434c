# SPDX-License-Identifier: GPL-3.0-or-later
"""beacon_source and pilot_source."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

import radio_streams as channel

FORMAT = jadce.frame_format(64, 5, period=333, sample_rate=1000, start_time=1_700_000_000.75)


def send(block, chunk=10_000):
    sink, top = blocks.vector_sink_c(), gr.top_block()
    top.connect(block, sink)
    top.run(chunk)
    tags = {key: [(t.offset, pmt.to_python(t.value)) for t in sink.tags() if str(t.key) == key]
            for key in ("tx_sob", "tx_eob", "tx_time")}
    return np.array(sink.data()), tags


def sample_numbers(tags):
    assert all(isinstance(whole, int) and 0 <= rest < 1 for _, (whole, rest) in tags["tx_time"])
    return np.array([(whole - 1_700_000_000 + rest - 0.75) * 1000
                     for _, (whole, rest) in tags["tx_time"]])


@pytest.mark.parametrize("chunk", [1, 50, 10_000])
@pytest.mark.parametrize("kind", ["beacon", "pilot"])
def test_each_burst_has_the_tags_that_uhd_expects(kind, chunk):
    model = channel.scene()
    if kind == "beacon":
        block, burst, offset = jadce.beacon_source(FORMAT, 0.5, frames=4), FORMAT.beacon, 0
    else:
        block = jadce.pilot_source(model, FORMAT, 7, 0.5, frames=4)
        burst, offset = model.pilots[:, 7], 69
    samples, tags = send(block, chunk)
    np.testing.assert_allclose(samples, 0.5 * np.tile(burst, 4), rtol=1e-6)
    firsts = [k * len(burst) for k in range(4)]
    assert tags["tx_sob"] == [(first, True) for first in firsts]
    assert tags["tx_eob"] == [(first + len(burst) - 1, True) for first in firsts]
    assert [first for first, _ in tags["tx_time"]] == firsts
    np.testing.assert_allclose(sample_numbers(tags), offset + 333 * np.arange(4), atol=1e-3)


def test_a_continuous_stream_is_the_bursts_at_their_times():
    model = channel.scene()
    settings = dict(device=3, frames=400, activity=0.25, seed=5)
    _, bursts = send(jadce.pilot_source(model, FORMAT, **settings))
    samples, tags = send(jadce.pilot_source(model, FORMAT, continuous=True, **settings))
    starts = np.rint(sample_numbers(bursts)).astype(int)
    assert 70 < len(starts) < 130
    expected = np.zeros(400 * 333, complex)
    expected[starts[:, None] + np.arange(61)] = model.pilots[:, 3]
    np.testing.assert_allclose(samples, expected, rtol=1e-6)
    assert tags["tx_sob"] == [(0, True)] and tags["tx_eob"] == [(400 * 333 - 1, True)]
    assert sample_numbers(tags).tolist() == [0]

    _, other = send(jadce.pilot_source(model, FORMAT, **{**settings, "device": 4}))
    assert other["tx_time"] != bursts["tx_time"]


@pytest.mark.parametrize("start_time", [0, 2.5])
@pytest.mark.parametrize("kind", ["beacon", "pilot", "packet", "endless"])
def test_a_continuous_stream_is_timed_only_if_it_has_a_start_time(kind, start_time):
    link = jadce.packet_format()
    layout = link.frame_format(period=5000, start_time=start_time)
    plain = jadce.frame_format(64, 5, period=333, sample_rate=1000, start_time=start_time)
    source = {"beacon": lambda: jadce.beacon_source(plain, continuous=True, frames=2),
              "pilot": lambda: jadce.pilot_source(channel.scene(), plain, 3, continuous=True),
              "packet": lambda: jadce.packet_source(link, layout, 3, frames=2),
              "endless": lambda: jadce.packet_source(link, layout, 3)}[kind]()
    sink, top = blocks.vector_sink_c(), gr.top_block()
    top.connect(source, blocks.head(gr.sizeof_gr_complex, 600), sink)
    top.run()
    times = [pmt.to_python(each.value) for each in sink.tags() if str(each.key) == "tx_time"]
    assert times == [(2, 0.5)] * (start_time > 0)


def test_time_goes_on_after_lock_and_unlock():
    sink, top = blocks.vector_sink_c(), gr.top_block()
    top.connect(jadce.beacon_source(FORMAT), blocks.throttle(gr.sizeof_gr_complex, 1e6), sink)
    channel.run_with_restarts(top, lambda: len(sink.data()) // 64, 3)
    times = [pmt.to_python(t.value) for t in sink.tags() if str(t.key) == "tx_time"]
    assert len(times) >= 8 and times == sorted(set(times))


def test_a_device_that_never_sends_can_be_stopped():
    sink, top = blocks.vector_sink_c(), gr.top_block()
    top.connect(jadce.pilot_source(channel.scene(), FORMAT, 0, activity=0), sink)
    top.start()
    top.stop()
    top.wait()
    assert sink.data() == []


@pytest.mark.parametrize("format, settings, cause", [
    (FORMAT, dict(device=100), "device is 100.*0 to 99"),
    (FORMAT, dict(device=0, activity=1.5), "activity is 1.5"),
    (FORMAT, dict(device=0, amplitude=np.nan), "amplitude is nan"),
    (FORMAT, dict(device=0, frames=-1), "frames is -1"),
    (jadce.frame_format(), dict(device=0), "period is 0"),
    (jadce.frame_format(period=1000), dict(device=0), "sample_rate is 0"),
    (jadce.frame_format(period=300, sample_rate=1), dict(device=0), "period is 300"),
])
def test_wrong_settings_name_their_cause(format, settings, cause):
    with pytest.raises(ValueError, match=cause):
        jadce.pilot_source(channel.scene(), format, **settings)
