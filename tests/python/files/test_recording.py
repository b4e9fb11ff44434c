# SPDX-License-Identifier: GPL-3.0-or-later
"""recording_source on files that are laid out here by hand, as the SigMF standard says."""

import json
import tarfile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce

M = 3
MODEL = jadce.system_model(np.eye(5), jadce.bernoulli_gaussian(0.1), jadce.gaussian_receiver(1),
                           antennas=M)
QUANTIZED = MODEL.with_receiver(jadce.quantized_receiver(1, bits=3, step=0.3))
CODES = np.random.default_rng(0).integers(-128, 128, (40, 2 * M))
ROWS = CODES.astype("f4").view("c8")


def write_sigmf(path, data=ROWS.tobytes(), captures=(), **fields):
    fields = {"datatype": "cf32_le", "num_channels": M, "sample_rate": 1000, **fields}

    def core(entries):
        return {key if ":" in key else f"core:{key}": value for key, value in entries.items()
                if value is not None}

    path.with_suffix(".sigmf-data").write_bytes(data)
    path = path.with_suffix(".sigmf-meta")
    path.write_text(json.dumps({"global": core(fields), "captures": list(map(core, captures))}))
    return path


def play(path, model=MODEL, rows=1 << 20, **options):
    source = jadce.recording_source(path, model, **options)
    head, sink = blocks.head(8 * model.antennas, rows), blocks.vector_sink_c(model.antennas)
    graph = gr.top_block()
    graph.connect(source, head, sink)
    graph.run(7)
    times = {tag.offset: sum(pmt.to_python(tag.value)) for tag in sink.tags()
             if str(tag.key) == "rx_time"}
    return np.reshape(sink.data(), (-1, model.antennas)), times


@pytest.mark.parametrize("datatype, dtype", [
    ("cf32_le", "<f4"), ("cf32_be", ">f4"), ("cf64_le", "<f8"), ("cf64_be", ">f8"),
    ("ci32_le", "<i4"), ("ci32_be", ">i4"), ("ci16_le", "<i2"), ("ci16_be", ">i2"),
    ("ci8", "i1"), ("cu8", "u1")])
def test_sample_types(tmp_path, datatype, dtype):
    data = (CODES + 128 * (dtype == "u1")).astype(dtype).tobytes()
    options = {} if "f" in dtype else {"code_bits": 8, "full_scale": 128}
    expected = ROWS + (0.5 + 0.5j if options else 0)
    assert np.array_equal(play(write_sigmf(tmp_path / "a", data, datatype=datatype),
                               **options)[0], expected)
    (tmp_path / "raw").write_bytes(data)
    assert np.array_equal(play(tmp_path / "raw", datatype=datatype, **options)[0], expected)


@pytest.mark.parametrize("model", [MODEL, QUANTIZED])
@pytest.mark.parametrize("name, dtype, code_bits", [("sc8", "i1", 0), ("sc16", "i2", 12)])
def test_codes_are_mapped_as_converter_input_maps_them(tmp_path, model, name, dtype, code_bits):
    CODES.astype(dtype).tofile(tmp_path / "raw")
    source = blocks.file_source(2 * M * np.dtype(dtype).itemsize, str(tmp_path / "raw"))
    converter, sink = jadce.converter_input(model, name, code_bits), blocks.vector_sink_c(M)
    graph = gr.top_block()
    graph.connect(source, converter, sink)
    graph.run()
    rows, _ = play(tmp_path / "raw", model, datatype=name, code_bits=code_bits)
    np.testing.assert_allclose(rows.ravel(), sink.data(), rtol=1e-5)


@pytest.mark.parametrize("low_bits", [0, (1 << 29) - 1])
def test_wide_codes_at_the_edge_of_a_cell_stay_in_it(tmp_path, low_bits):
    cells = CODES >> 5
    ((cells << 29) + low_bits).astype("<i4").tofile(tmp_path / "raw.ci32")
    rows, _ = play(tmp_path / "raw.ci32", QUANTIZED)
    assert np.array_equal(np.floor(rows.view(float) / 0.3), cells)


def test_headers_trailer_and_offset(tmp_path):
    data = b"head" + ROWS[:11].tobytes() + b"another" + ROWS[11:].tobytes() + b"end"
    path = write_sigmf(tmp_path / "a", b"", [{"sample_start": 500, "header_bytes": 4},
                                             {"sample_start": 511, "header_bytes": 7}],
                       offset=500, trailing_bytes=3, dataset="radio.bin")
    (tmp_path / "radio.bin").write_bytes(data)
    rows, times = play(path)
    assert np.array_equal(rows, ROWS)
    assert times == pytest.approx({0: 0, 11: 0.011})


def stamps(*seconds):
    return [{"datetime": f"2025-01-01T10:00:{each}Z"} for each in seconds]


@pytest.mark.parametrize("first, second, time", [
    ({}, {}, 0.010),
    ({"global_index": 900}, {"global_index": 915}, 0.015),
    ({}, {"global_index": 2010}, 2.010),
    ({"global_index": 900}, {"global_index": 0}, None),
    ({}, {"global_index": 2 ** 63}, None),
    ({"frequency": 1e9}, {"frequency": 2e9}, None),
    ({"datetime": "2025-01-01T23:59:59.995Z"}, {"datetime": "2025-01-02T00:00:00.005Z"}, 0.010),
    (*stamps("00.000", "07.000"), None),  # too coarse to count samples
    (*stamps("00.123456789", "07.124456789"), 7.001),
    (*stamps("00", "07.001000000"), 7.001),
    (*stamps("00.123456789", "07.124856789"), None),  # off the samples, so from a host's clock
    (*stamps("07.123456789", "00.124456789"), None),
    (stamps("00.000000")[0], {"datetime": "2025-01-01T12:00:01.500000+02:00"}, 1.5),
])
def test_time_runs_on_over_a_known_gap_and_is_lost_at_an_unknown(tmp_path, first, second, time):
    captures = [{"sample_start": 0, **first}, {"sample_start": 10, **second}]
    path = write_sigmf(tmp_path / "a", captures=captures)
    assert play(path)[1] == pytest.approx({0: 0} if time is None else {0: 0, 10: time})
    assert play(path, at_breaks="restart")[1] == pytest.approx({0: 0, 10: time or 0})
    assert play(path, at_breaks="continue")[1] == pytest.approx({0: 0, 10: time or 0.010})


def test_a_break_of_unknown_length_is_tagged_as_by_a_radio_without_a_clock(tmp_path):
    source = jadce.recording_source(write_sigmf(tmp_path / "a", captures=[
        {"sample_start": 0, "frequency": 5, "global_index": 99},
        {"sample_start": 10, "frequency": 5, "global_index": 0},
        {"sample_start": 20, "frequency": 6, "global_index": 10},
        {"sample_start": 30, "frequency": 7}]), MODEL, repeat=True)
    graph, head, sink = gr.top_block(), blocks.head(8 * M, 41), blocks.vector_sink_c(M)
    graph.connect(source, head, sink)
    graph.run()
    tags = {(tag.offset, str(tag.key)[3:]): pmt.to_python(tag.value) for tag in sink.tags()}
    assert tags == {(0, "time"): (0, 0), (0, "rate"): 1000, (0, "freq"): 5,
                    (10, "rate"): 1000, (10, "freq"): 5, (20, "freq"): 6,
                    (30, "rate"): 1000, (30, "freq"): 6, (31, "freq"): 7,
                    (40, "time"): (0, 0), (40, "rate"): 1000, (40, "freq"): 5}


def test_one_file_an_antenna(tmp_path):
    names = ["rx2", "rx10", "rx11"]
    for name, column in zip(names, ROWS.T):
        write_sigmf(tmp_path / name, column.tobytes(), num_channels=None)
        column.tofile(tmp_path / f"{name}.dat")
    streams = [{"name": names[0]}, {"name": names[1]}, [names[2], "hash"]]
    collection = json.dumps({"collection": {"core:streams": streams}})
    (tmp_path / "all.sigmf-collection").write_text(collection, encoding="utf-8-sig")
    with tarfile.open(tmp_path / "packed.sigmf", "w") as archive:
        for path in sorted(tmp_path.glob("*.sigmf-*")):
            archive.add(path, f"packed/{path.name}")
    for given in ("all", "packed.sigmf", "rx*.dat", "rx*.sigmf-*"):
        assert np.array_equal(play(tmp_path / given)[0], ROWS), given
    assert np.array_equal(play([tmp_path / name for name in names[::-1]])[0], ROWS[:, ::-1])


def test_repeat(tmp_path):
    rows, times = play(write_sigmf(tmp_path / "a"), rows=100, repeat=True)
    assert np.array_equal(rows, np.tile(ROWS, (3, 1))[:100])
    assert times == {0: 0, 40: 0, 80: 0}


def test_second_run_and_a_file_that_went_away(tmp_path):
    source = jadce.recording_source(write_sigmf(tmp_path / "a"), MODEL)
    sink = blocks.vector_sink_c(M)
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    graph.run()
    assert source.error() is None
    (tmp_path / "a.sigmf-data").unlink()
    graph.run()
    assert isinstance(source.error(), FileNotFoundError)
    assert np.array_equal(sink.data(), np.tile(ROWS.ravel(), 2))


@pytest.mark.parametrize("fields, cause", [
    ({"num_channels": 4}, "channel count is 4, but the model has 3 antennas"),
    ({"num_channels": 2.5}, "core:num_channels is 2.5, but must be a whole number"),
    ({"num_channels": 0}, "core:num_channels is 0"),
    ({"datatype": None}, "core:datatype is missing"),
    ({"datatype": "cf16_le"}, "'cf16_le' is not a sample type"),
    ({"datatype": "rf32_le"}, "has real samples"),
    ({"sample_rate": float("nan")}, "core:sample_rate is nan"),
    ({"sample_rate": 1e-300}, "core:sample_rate is 1e-300"),
    ({"jadce:guard": 1e13}, "jadce:guard is 1.*from 0 to 65536"),
    ({"metadata_only": True}, "has no samples"),
    ({"dataset": "gone.bin"}, "there is no file gone.bin"),
    ({"data": b""}, "holds no samples"),
    ({"captures": [{"sample_start": 9}, {"sample_start": 2}]}, "capture 1: .*not in order"),
    ({"captures": [{"header_bytes": -1}]}, "capture 0: core:header_bytes is -1"),
    ({"captures": [{}, {"sample_start": 2, "datetime": "noon"}]}, "core:datetime 'noon'"),
])
def test_wrong_metadata(tmp_path, fields, cause):
    with pytest.raises(ValueError, match=f"a.sigmf-.*{cause}"):
        jadce.recording_source(write_sigmf(tmp_path / "a", **fields), MODEL)


@pytest.mark.parametrize("name, content, cause", [
    ("a.sigmf-meta", b'{"global": {', "line 1 is not valid JSON"),
    ("a.sigmf-meta", b"[]", "no 'global' object"),
    pytest.param("a.sigmf-meta", b"[" * 100_000, "nested too deeply", id="nested"),
    ("a.sigmf-data", bytes(24), "its metadata, a.sigmf-meta, is missing"),
    ("a.sigmf-collection", b'{"collection": {}}', "core:streams must name"),
    ("a.sigmf", b"not an archive", "is not an archive"),
    ("a.npy", b"\x93NUMPY" + bytes(90), "is a damaged or truncated .npy"),
])
def test_wrong_files(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        jadce.recording_source(tmp_path / name, MODEL)


def test_a_file_meta_sink_is_not_taken_for_raw_samples(tmp_path):
    source = blocks.vector_source_c(ROWS.ravel())
    sink = blocks.file_meta_sink(8, str(tmp_path / "a.dat"))
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    with pytest.raises(ValueError, match="File Meta Sink"):
        jadce.recording_source(tmp_path / "a.dat", MODEL)
