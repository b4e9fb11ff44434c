# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, flags and settings that could be read as something else, with no word of it."""

import bz2
import gzip
import json
import lzma
import shutil
import tarfile
import zipfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli
from gnuradio.jadce.recordings.recording import Recording
from scipy.linalg import toeplitz


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return cli.main(line.split()), "".join(capsys.readouterr())
    return run


@pytest.mark.parametrize("shape, values", [((9, 5), [0, 1]), ((3, 40), range(-99, 99)),
                                           ((30, 1), [0.5, 2.5]), ((30, 1), [-1, 1])])
def test_column_numbers_are_not_taken_for_a_row(tmp_path, shape, values):
    matrix, path = np.random.default_rng(1).choice(values, shape), tmp_path / "table.csv"
    np.savetxt(path, matrix, "%g", ",", header=",".join(map(str, range(shape[1]))), comments="")
    with pytest.raises(ValueError, match="skip_rows=1"):
        jadce.load_matrix(path)
    assert np.array_equal(jadce.load_matrix(path, skip_rows=1), matrix)


@pytest.mark.parametrize("values", [[0, 1], [-1, 1], [0.25, -0.5, 2.0], range(-99, 99)], ids=str)
@pytest.mark.parametrize("first, step, form", [(0, 1, "%d"), (1, 1, "%d"), (101, 1, "%d"),
                                               (1, 1, "%.18e"), (-9e3, 1250, "%g"),
                                               (0, 1 / 1.92e6, "%.4g")])
def test_labels_in_a_row_or_a_column_are_dropped_or_named(tmp_path, values, first, step, form):
    matrix, path = np.random.default_rng(2).choice(values, (9, 12)), tmp_path / "table.csv"
    labels = [form % (first + step * n) for n in range(13)]
    plain = [[f"{value:g}" for value in row] for row in matrix]
    labelled = [[label, *row] for label, row in zip(labels[1:], plain)]

    def read(*rows, **options):
        path.write_text("".join(",".join(row) + "\n" for row in rows))
        return jadce.load_matrix(path, **options).tolist()

    for rows, remedy in [([labels[:12], *plain], {"skip_rows": 1}),
                         ([["Pilot book"], labels[:12], *plain], {"skip_rows": 2}),
                         (labelled, {"skip_columns": 1}),
                         ([["name"] * 13, *labelled], {"skip_columns": 1}),
                         ([labels, *labelled], {"skip_rows": 1, "skip_columns": 1})]:
        given = {}
        for key, value in remedy.items():
            with pytest.raises(ValueError, match=f"{key}={value} to drop"):
                read(*rows, **given)
            given[key] = value
        assert read(*rows, **given) == matrix.tolist()
    for corner in "", "sample":
        assert read([corner, *labels[:12]], *labelled) == matrix.tolist()
    with pytest.raises(ValueError, match="column 13 is ambiguous"):
        read(*(row[::-1] for row in labelled))
    assert np.shape(read(*labelled, skip_columns=0)) == (9, 13)
    assert np.shape(read(["name"] * 13, *labelled, skip_rows=1)) == (9, 13)


@pytest.mark.parametrize("matrix", [np.arange(1, 91).reshape(9, 10), np.arange(1, 20)[:, None],
                                    np.ones((9, 9)), np.eye(9), toeplitz(np.linspace(1, 0.2, 9))])
def test_regular_data_is_not_taken_for_labels(tmp_path, matrix):
    np.savetxt(tmp_path / "a.csv", matrix, "%g", ",")
    np.testing.assert_allclose(jadce.load_matrix(tmp_path / "a.csv"), matrix)


def test_a_list_of_matrices_says_that_it_is_cut_short(tmp_path):
    np.savez(tmp_path / "many.npz", **{f"m{n}": np.eye(2) for n in range(13)})
    with pytest.raises(ValueError, match="'m9' and 3 more"):
        jadce.load_matrix(tmp_path / "many.npz")


def test_a_range_in_matlab_s_order_is_refused(command, capsys):
    with pytest.raises(SystemExit):
        command("sweep --snr-db -4:2:12")
    assert "did you mean -4:12:2?" in capsys.readouterr().err


def archive(name, files):
    with tarfile.open(name, "w") as packed:
        for inside, source in files.items():
            packed.add(source, inside)


def edit_metadata(**fields):
    document = json.loads(Path("a.sigmf-meta").read_text())
    document["global"].update({f"core:{key}": value for key, value in fields.items()})
    Path("a.sigmf-meta").write_text(json.dumps(document))


@pytest.fixture
def decode(command):
    assert command("record a --frames 3")[0] == 0
    return lambda name: command(f"decode {name} --model a.model.yaml --force -o out")


def test_compressed_archives_are_read(decode):
    archive("a.tar", {name: name for name in ("a.sigmf-meta", "a.sigmf-data")})
    modules = {"b.sigmf.xz": lzma, "c.sigmf.gz": gzip, "z.sigmf": gzip, "a.tbz": bz2}
    for name, module in modules.items():
        Path(name).write_bytes(module.compress(Path("a.tar").read_bytes()))
    with zipfile.ZipFile("a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        for name in "a.sigmf-data", "a.sigmf-meta":
            zipped.write(name, f"a/{name}")
    plain = np.fromfile("a.sigmf-data", "<c8").reshape(-1, 4)
    for name in *modules, "b", "a.sigmf.zip", "a.tar":
        recording = Recording(name, None)
        assert np.array_equal(recording.read(0, 9999), plain) and recording.verify() is None
    assert "Decoded 3 frames" in decode("c.sigmf.gz")[1]
    for name in *modules, "a.sigmf.zip":
        whole = Path(name).read_bytes()
        for damaged in whole[:-5], whole[:999] + bytes(9) + whole[1008:]:
            Path(name).write_bytes(damaged)
            with pytest.raises(ValueError, match=f"{name}: is (truncated or |.* un)damaged"):
                Recording(name, None)


def test_what_cannot_be_unpacked_is_named(decode, monkeypatch):
    Path("a.cf32.gz").write_bytes(gzip.compress(bytes(999)))
    assert "is compressed with gzip" in decode("a.cf32.gz")[1]
    shutil.make_archive("a", "zip", base_dir="a.sigmf-data")
    assert "no .sigmf-meta file" in decode("a.zip")[1]
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=20_000))
    assert "set TMPDIR" in decode("a.zip")[1]


@pytest.mark.parametrize("name, dtype, zero", [
    ("ci32", "<i4", 0), ("ci32_be", ">i4", 0), ("ri32", "<i4", 0), ("cu32", "<u4", 1 << 31),
    ("cu32", "<u4", 2048), ("cu16", "<u2", 2048), ("ci16", "<i2", 0)])
def test_small_codes_in_wide_words_are_exact(tmp_path, name, dtype, zero):
    codes = np.random.default_rng(0).integers(-300, 300, 100)
    (codes + zero).astype(dtype).tofile(tmp_path / "a")
    rows = Recording(tmp_path / "a", None, datatype=name).read(0, 100)
    parts = rows.real if name[0] == "r" else rows.view("f4")
    assert np.array_equal(parts.ravel() * 2.0 ** (8 * int(dtype[2]) - 1), codes + 0.5)


def test_equal_names_in_an_archive_hide_nothing(decode):
    archive("all.sigmf", {f"{folder}/x{end}": f"a{end}" for folder in "pqr"
                          for end in (".sigmf-meta", ".sigmf-data")})
    assert "holds 3 recordings" in decode("all.sigmf")[1]


def test_a_named_dataset_is_followed(decode):
    Path("a.sigmf-data").rename("samples.bin")
    edit_metadata(dataset="samples.bin", metadata_only=True)
    archive("x.sigmf", {"x/x.sigmf-meta": "a.sigmf-meta", "x/samples.bin": "samples.bin"})
    for name in "a.sigmf-meta", "x.sigmf":
        assert "Decoded 3 frames" in decode(name)[1]


@pytest.mark.parametrize("optional", [False, True])
def test_an_unknown_extension_must_be_optional(decode, optional):
    edit_metadata(extensions=[{"name": "scrambler", "version": "1.0.0", "optional": optional}])
    status, text = decode("a")
    assert status == (0 if optional else 1) and ("scrambler" in text) != optional


def test_no_sample_rate_under_1_is_written(command):
    assert "from 1 to" in command("record slow --sample-rate 0.5")[1]


def test_bits_do_not_replace_another_kind_of_receiver():
    model = jadce.system_model(np.eye(5), jadce.bernoulli_gaussian(1), jadce.magnitude_receiver(2),
                               antennas=2)
    assert model.with_bits(0).receiver.hides_phase
    with pytest.raises(ValueError, match="bits is 4"):
        jadce.ep_estimator(model).set_bits(4)
