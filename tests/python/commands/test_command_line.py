# SPDX-License-Identifier: GPL-3.0-or-later
"""What all commands share: start-up, exits and output files."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from gnuradio import jadce
from gnuradio.jadce import cli
from gnuradio.jadce.files import output


def test_the_version_is_the_builds():
    cmake = (Path(__file__).parents[3] / "CMakeLists.txt").read_text()
    assert jadce.__version__ == re.search(r"project\(gr-jadce\s+VERSION (\S+)", cmake)[1]


def test_help_lists_the_commands_and_imports_nothing_heavy():
    code = ("import sys; from gnuradio.jadce import cli; assert cli.main([]) == 2; "
            "print([m for m in ('scipy', 'yaml', 'matplotlib', 'PyQt5') if m in sys.modules])")
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
    assert re.search(r"decode +Find the active devices", done.stderr)


def test_a_closed_pipe_ends_quietly(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "gnuradio.jadce", "record", tmp_path / "a",
                           "--frames", "1"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_cause_is_one_printable_line():
    assert cli.describe(ValueError("a\n  b\x1b[2J")) == "a b?[2J"


def test_text_in_a_table_stays_text(tmp_path):
    output.write_csv(tmp_path / "a.csv", ["@name", "value"], [["=1+1", -2.5], ['a,"b"\n', None]])
    with open(tmp_path / "a.csv", newline="") as file:
        assert list(csv.reader(file)) == [["'@name", "value", "format_version"],
                                          ["'=1+1", "-2.5", "1"], ['a,"b"\n', "", "1"]]


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), output.open_output(tmp_path / "a", force=True) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_name_taken_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(FileExistsError), output.open_output(tmp_path / "a"):
        (tmp_path / "a").write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_only_regular_files_are_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FileExistsError, match="not a regular file"):
        output.check_free(tmp_path / "pipe", force=True)


def test_a_negative_number_with_an_exponent_is_a_value(tmp_path):
    assert cli.main(["record", str(tmp_path / "a"), "--frames", "1", "--beacon", "64",
                     "--carrier-offset", "-1e-3"]) == 0
