# SPDX-License-Identifier: GPL-3.0-or-later
"""Binary matrix files give the matrix that was saved, or a message with the cause."""

import io
import os
import pickle
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from gnuradio import jadce

H = np.arange(15).reshape(3, 5) * (0.5 - 0.25j) + 1j


def saved(save, *args, **options):
    file = io.BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def npy_header(shape):
    header = {"descr": "<c16", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, data):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(name, data)
    return file.getvalue()


@pytest.fixture
def read(tmp_path):
    def load(data, *args, **options):
        (tmp_path / "matrix").write_bytes(data)
        return jadce.load_matrix(tmp_path / "matrix", *args, **options)
    return load


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", ["<c8", ">c8", ">c16", "<f2", ">f8", ">i2", "u1", "?"])
def test_npy(read, order, dtype):
    matrix = np.array(H if "c" in dtype else H.real, dtype, order=order)
    result = read(saved(np.save, matrix))
    assert np.array_equal(result, matrix)
    assert result.dtype == (complex if "c" in dtype else float)
    assert result.flags.writeable


FILES = {
    "npy": saved(np.save, H),
    "npz": saved(np.savez, H),
    "npz compressed": saved(np.savez_compressed, H=H, seed=3),
    "mat v6": saved(scipy.io.savemat, {"H": H}),
    "mat v7": saved(scipy.io.savemat, {"note": "text", "H": H, "N": 5}, do_compression=True),
    "mat single": saved(scipy.io.savemat, {"H": H.astype("c8")}),
    "mat sparse": saved(scipy.io.savemat, {"H": scipy.sparse.csc_matrix(H)}),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_only_matrix_needs_no_name(read, kind):
    assert np.array_equal(read(FILES[kind]), H)


@pytest.mark.parametrize("kind", FILES)
def test_damage_gives_a_cause_and_no_crash(read, kind):
    data, rng = FILES[kind], random.Random(kind)
    for end in range(130, len(data) - 60, 7):
        with pytest.raises(ValueError, match="matrix: "):
            read(data[:end])
    for _ in range(200):
        damaged = bytearray(data)
        damaged[rng.randrange(len(data))] = rng.randrange(256)
        try:
            result = read(damaged)
        except ValueError as error:
            assert "matrix: " in str(error)
        else:
            has_checksum = kind in ("npz", "npz compressed")
            assert np.array_equal(result, H) or not has_checksum


@pytest.mark.parametrize("data", [saved(np.savez, H=H, G=H.T),
                                  saved(scipy.io.savemat, {"H": H, "G": H.T})], ids=["npz", "mat"])
def test_several_matrices_need_a_name(read, data):
    assert np.array_equal(read(data, "G"), H.T)
    with pytest.raises(ValueError, match="holds 'H', 'G'; choose one"):
        read(data)
    with pytest.raises(ValueError, match="no variable 'h'; it holds 'H', 'G'"):
        read(data, name="h")


def test_a_vector_is_a_column(read):
    assert read(saved(np.save, [1, 2, 3])).shape == (3, 1)


def test_a_transposed_matrix_is_named(read):
    assert read(FILES["npy"], shape=(3, None)).shape == (3, 5)
    with pytest.raises(ValueError, match="3 x 5, but 5 x 3 is expected; it looks transposed"):
        read(FILES["npy"], shape=(5, 3))


CAUSES = {
    "'-v7'": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400),
    "MATLAB struct": saved(scipy.io.savemat, {"s": {"H": H}}),
    "MATLAB cell": saved(scipy.io.savemat, {"c": np.array([H, 1], object)}),
    "two dimensions": saved(np.save, np.zeros((2, 3, 4))),
    "empty matrix": saved(np.save, np.zeros((0, 3))),
    "not numbers": saved(np.save, ["a"]),
    "row 1, column 2 is nan": saved(np.save, [[1, np.nan]]),
    "more than one array": FILES["npy"] * 2,
    "past the limit": npy_header((1 << 20, 1 << 20)),
    "100000 x 100000 entries": zipped("H.npy", npy_header((100_000, 100_000))),
    "65536 x 65536 entries": saved(scipy.io.savemat, {"H": scipy.sparse.eye(1 << 16)}),
    "is truncated": npy_header((8192, 8192)),
    "damaged": b"\x93NUMPY\x01\x00\x40\x1f" + b"(" * 4000 + b")" * 4000,
    "save the sheet as CSV": zipped("xl/workbook.xml", ""),
    "neither text nor": H.astype("c8").tobytes(),
}


@pytest.mark.parametrize("cause", CAUSES)
def test_causes(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(CAUSES[cause])


def test_nothing_is_unpickled(read, tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    objects = np.array([Marker()])
    for data in saved(np.save, objects), saved(np.savez, objects), pickle.dumps(Marker()):
        with pytest.raises(ValueError, match="pickle"):
            read(data)
    assert not (tmp_path / "ran").exists()


def test_oversized_text_and_pipes_are_not_read(tmp_path):
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(1 << 32)
    with pytest.raises(ValueError, match="limit of 64 MiB"):
        jadce.load_matrix(tmp_path / "large.csv")
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not a regular file"):
        jadce.load_matrix(tmp_path / "pipe")


@pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs outside data")
def test_files_that_matlab_wrote():
    paths = list(Path(os.environ["JADCE_OUTSIDE_DATA"], "low_papr").glob("*.mat"))
    assert paths
    for path in paths:
        sequence = jadce.load_matrix(path)
        assert sequence.size == int(path.stem.rpartition("_")[2])
        np.testing.assert_allclose(abs(sequence), 1, rtol=1e-6)
