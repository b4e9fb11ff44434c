# SPDX-License-Identifier: GPL-3.0-or-later
"""Input at the edge of what the blocks and the bindings take."""

import contextlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

from flowgraphs import finish, frames_in, received, run, scene, sink_for, source_of

MODEL = scene()
FRAME = received(MODEL, 1)[0]


def raw_tag(offset, key, value):
    """A tag whose value may be None, which C++ sees as a null pointer."""
    made = gr.tag_t()
    made.offset, made.key, made.value = offset, pmt.intern(key), value
    return made


def values_with_none(key):
    name = pmt.intern(key)
    values = [None]
    for make in (lambda: pmt.make_tuple(None, None), lambda: pmt.make_tuple(pmt.from_long(1), None),
                 lambda: pmt.cons(name, None), lambda: pmt.cons(None, None),
                 lambda: pmt.list1(None), lambda: pmt.list1(pmt.cons(name, None)),
                 lambda: pmt.list1(pmt.cons(None, pmt.PMT_T))):
        with contextlib.suppress(TypeError):  # Later releases of GNU Radio refuse some.
            values.append(make())
    return values


def pass_frame(block, tags):
    graph, sink = gr.top_block(), sink_for(MODEL)
    graph.connect(source_of(FRAME, tags), block, sink)
    run(graph)
    return frames_in(sink, MODEL.antennas)


@pytest.mark.parametrize("key", ["rx_time", "rx_rate", "jadce_frame"])
def test_the_estimator_ignores_tags_that_hold_none(key, capfd):
    tags = [raw_tag(1 + i, key, value) for i, value in enumerate(values_with_none("frame"))]
    estimate = pass_frame(jadce.ep_estimator(MODEL, frame_tag="frame"),
                          [raw_tag(0, "frame", pmt.PMT_T), *tags])
    np.testing.assert_array_equal(estimate, jadce.ep_solver(MODEL).estimate(FRAME).channels)
    assert "".join(capfd.readouterr()).count(f" {key} tag") == len(tags)


@pytest.mark.parametrize("key", ["rx_time", "rx_rate"])
def test_frame_timing_ignores_tags_that_hold_none(key, capfd):
    tags = [raw_tag(1 + i, key, value) for i, value in enumerate(values_with_none("frame"))]
    timing = jadce.frame_timing(MODEL, jadce.frame_format(0, period=100, sample_rate=1e6))
    np.testing.assert_array_equal(pass_frame(timing, tags), FRAME)
    assert "".join(capfd.readouterr()).count(f"ignored an {key}") == len(tags)


def test_commands_that_hold_none_are_ignored(capfd):
    source, graph = jadce.device_source(MODEL, frames=1), gr.top_block()
    graph.connect(source, sink_for(MODEL))
    commands = values_with_none("bits")[1:]
    for command in commands:
        source._post(pmt.intern("command"), command)
    graph.start()
    finish(graph)
    assert source.frames() == 1
    assert "".join(capfd.readouterr()).count("ignored a command") == len(commands)


@pytest.mark.parametrize("draw", [jadce.draw_devices, jadce.device_source])
@pytest.mark.parametrize("value", [np.nan, np.inf, 1e50])
def test_a_measured_row_that_no_frame_can_hold_is_refused_before_it_is_drawn(draw, value):
    measured = np.ones((500, MODEL.antennas))
    measured[321, 1] = value
    with pytest.raises(ValueError, match="row 321 of measured"):
        draw(MODEL.with_activity(0), measured=measured)


def test_gains_that_would_overflow_the_measured_rows_are_refused():
    source = jadce.device_source(MODEL, measured=np.full((1, MODEL.antennas), 1e30))
    with pytest.raises(ValueError, match="row 0 of measured"):
        source.set_model(MODEL.with_prior(jadce.bernoulli_gaussian(0.1, gains=1e20)))


def test_too_many_components_are_refused_before_any_is_read():
    with pytest.raises(ValueError, match="number of weights is 257"):
        jadce.gaussian_mixture(0.1, np.ones(257), ["unreadable"] * 257)


def test_row_posteriors_refuse_rows_whose_squares_overflow():
    huge = np.full((1, MODEL.antennas), 1e200)
    with pytest.raises(ValueError, match="observed .* single precision"):
        jadce.prior_posterior(MODEL, huge, 1)
    with pytest.raises(ValueError, match="mean .* single precision"):
        jadce.receiver_posterior(MODEL, FRAME[:1], huge, 1)


@pytest.mark.parametrize("scale", [1e-20, 3, 1e20])
def test_a_transmitter_sends_its_pilot_at_any_scale(scale):
    model = jadce.system_model(scale * MODEL.pilots, MODEL.prior, MODEL.receiver)
    timed = jadce.frame_format(period=1000, sample_rate=1e6)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(jadce.pilot_source(model, timed, 59, frames=1), sink)
    run(graph)
    np.testing.assert_allclose(sink.data(), scale * MODEL.pilots[:, 59], rtol=1e-6)
