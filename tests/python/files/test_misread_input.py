# SPDX-License-Identifier: GPL-3.0-or-later
"""Files, flags and settings that could be read as something else, with no word of it."""

import bz2
import gzip
import json
import lzma
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli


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


def test_compressed_archives_are_named(decode):
    archive("a.tar", {name: name for name in ("a.sigmf-meta", "a.sigmf-data")})
    for name, module in {"a.sigmf.xz": lzma, "z.sigmf": gzip, "a.tbz": bz2}.items():
        Path(name).write_bytes(module.compress(Path("a.tar").read_bytes()))
    shutil.make_archive("a", "zip", base_dir="a.sigmf-data")
    for name in "a.sigmf.xz", "z.sigmf", "a.tbz", "a.zip":
        status, text = decode(name)
        assert status == 1 and "is compressed" in text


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
