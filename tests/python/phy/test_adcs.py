# SPDX-License-Identifier: GPL-3.0-or-later
"""converter_input, quantizer and calibrate."""

import numpy as np
import pytest
from gnuradio import blocks, gr, jadce

import radio_streams as channel


def through(chain, antennas=3):
    sink, top = blocks.vector_sink_c(antennas), gr.top_block()
    top.connect(*chain, sink)
    top.run(1001)
    return np.array(sink.data()).reshape(-1, antennas).view(float)


def code_source(codes, format):
    if format == "sc8":
        return blocks.vector_source_b((codes.ravel() % 256).tolist(), False, codes.shape[1])
    return blocks.vector_source_s(codes.ravel().tolist(), False, codes.shape[1])


def quantized(bits, step):
    return channel.scene().with_receiver(jadce.quantized_receiver(0.01, bits, step))


@pytest.mark.parametrize("format, code_bits, bits", [
    ("sc8", 0, 8), ("sc8", 0, 1), ("sc8", 4, 3),
    ("sc16", 0, 16), ("sc16", 0, 12), ("sc16", 12, 12)])
def test_every_code_lands_in_the_cell_that_its_top_bits_name(format, code_bits, bits):
    span = code_bits or int(format[2:])
    codes = np.resize(np.arange(-2 ** (span - 1), 2 ** (span - 1)), (2 ** span // 6 + 1, 6))
    step = 3.7e-9
    values = through([code_source(codes, format),
                      jadce.converter_input(quantized(bits, step), format, code_bits)])
    np.testing.assert_array_equal(np.floor(values / step), codes >> (span - bits))


def test_full_scale_and_dc_offset():
    codes = np.random.default_rng(0).integers(-128, 128, (5000, 6))
    dc = np.array([0.1, -0.2j, 0.3 + 0.3j])
    values = through([code_source(codes, "sc8"),
                      jadce.converter_input(channel.scene(), "sc8", full_scale=2, dc_offset=dc)])
    np.testing.assert_allclose(values, (codes + 0.5) / 64 - dc.view(float), atol=1e-6)


@pytest.mark.parametrize("format, bits", [("fc32", 1), ("fc32", 3), ("sc8", 3), ("sc8", 8),
                                          ("sc16", 12), ("sc16", 16)])
def test_the_quantizer_is_mid_rise_and_its_codes_come_back_to_their_cells(format, bits):
    step, top = 2.0 ** (2 - bits), 2 ** (bits - 1)
    rows = 2 * channel.gaussian(np.random.default_rng(0), 3000, 3).astype(np.complex64)
    rows[0] = [0, step - 1j * step, 1e30 - 1e30j]
    cells = np.clip(np.floor(rows.view(np.float32).astype(float) / step), -top, top - 1)
    chain = [channel.source(rows), jadce.quantizer(bits, step, 3, format)]
    if format == "fc32":
        np.testing.assert_array_equal(through(chain), (cells + 0.5) * step)
    else:
        chain.append(jadce.converter_input(quantized(bits, step), format))
        np.testing.assert_array_equal(np.floor(through(chain) / step), cells)


def test_the_quantizer_does_not_hide_a_nan():
    values = through([channel.source(np.array([[complex(np.nan, 0.2)]])), jadce.quantizer(2, 1)], 1)
    assert np.isnan(values[0, 0])


NOISE = 1e-12 * np.array([[1, 0.6j, 0.2], [-0.6j, 2, 0.3 - 0.4j], [0.2, 0.3 + 0.4j, 1.5]])
DC = 1e-6 * np.array([3 + 1j, -0.4, 0.7j])


def silence(step=0.0, count=100_000):
    rows = channel.noise_rows(np.random.default_rng(0), NOISE, count) + DC
    return ((np.floor(rows.view(float) / step) + 0.5) * step).view(complex) if step else rows


@pytest.mark.parametrize("step", [0, 1.2e-6])
def test_calibration_finds_the_noise_ahead_of_the_converter(step):
    measured = jadce.calibrate(silence(step), step)
    np.testing.assert_allclose(measured.noise, NOISE, atol=3e-14)
    np.testing.assert_allclose(measured.dc_offset, DC, atol=2e-8)
    assert channel.scene().with_noise(measured.noise).antennas == 3


def spoiled(index, value):
    rows = silence(count=5000)
    rows[index] = value
    return rows


@pytest.mark.parametrize("make, cause", [
    (lambda: jadce.calibrate(silence(count=100)), "rows is 100.*at least 256"),
    (lambda: jadce.calibrate(silence(count=1000).T), "rows is 3.*transposed"),
    (lambda: jadce.calibrate(silence(count=2000).T), "antennas.*is 2000"),
    (lambda: jadce.calibrate(np.zeros(1000)), "samples x antennas"),
    (lambda: jadce.calibrate(spoiled(np.s_[1280:1344], 1e-5)), "not silent.*row 1280"),
    (lambda: jadce.calibrate(spoiled(np.s_[:, 1], 0.1)), "antenna 1 has no noise"),
    (lambda: jadce.calibrate(spoiled(77, np.nan)), "NaN or Inf in row 77"),
    (lambda: jadce.calibrate(silence(1e-5), 1e-5), "under half a step"),
    (lambda: jadce.converter_input(channel.scene(), "sc12"), 'format is "sc12"'),
    (lambda: jadce.converter_input(channel.scene(), "sc8", 12), "code_bits is 12"),
    (lambda: jadce.converter_input(quantized(12, 1), "sc8"), "bits is 12.*at most the 8"),
    (lambda: jadce.converter_input(channel.scene(), dc_offset=[1, 2]), "dc_offset is 2.*3"),
    (lambda: jadce.converter_input(channel.scene(), full_scale=-1), "full_scale is -1"),
    (lambda: jadce.quantizer(9, 1, format="sc8"), "bits is 9.*1 to 8"),
    (lambda: jadce.quantizer(3, 0), "step is 0"),
])
def test_wrong_input_names_its_cause(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
