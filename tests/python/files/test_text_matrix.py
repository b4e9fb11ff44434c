# SPDX-License-Identifier: GPL-3.0-or-later
"""Text matrices give the numbers that were written, or a message with the cause."""

import io
import random
import re

import numpy as np
import pytest
from gnuradio import jadce

REAL = [[1.5, -2], [0.25, 1e-3]]
COMPLEX = [[1 + 2j, -3.5 - 1j], [4j, 5]]


@pytest.fixture
def read(tmp_path):
    def load(text, encoding="utf-8", **options):
        path = tmp_path / "matrix.txt"
        path.write_bytes(text.encode(encoding))
        return jadce.load_matrix(path, **options)
    return load


@pytest.mark.parametrize("text, expected", [
    ("1.5,-2\n0.25,1e-3", REAL),
    ("1.5, -2\r.25, 1E-03\r", REAL),
    ("   1.5000000e+00  -2.0000000e+00\n   2.5000000e-01   1.0000000D-03\n", REAL),
    ("1,5;-2\r\n0,25;1,00E-03\r\n", REAL),
    ("sep=;\n1,5;-2\n;\n0,25;0,001\n", REAL),
    ("1,5\t-2\n0,25\t0,001\n", REAL),
    ("1,5 -2\n0,25 0,001\n", REAL),
    ('"1,5",-2\n"0,25","0,001"\n', REAL),
    ("1.5,\t-2\n0.25,\t0.001\n", REAL),
    ("1.5, -2;\n0.25, 0.001;\n", REAL),
    (",,,\n,1.5,\u22122,\n,0.25,0.001,\n", REAL),
    ("Pilots 2 x 2; by cell, 2024\n\n1.5 -2\n0.25 0.001\n", REAL),
    ("Pilots,\ndevice 1,device 2\n1.5,-2\n0.25,0.001\n", REAL),
    ("# a comment\n% another\n1.5 -2\n# more\n0.25 0.001\n", REAL),
    (",0,1\n0,1.5,-2\n1,0.25,0.001\n", REAL),
    ('"","V1","V2"\n"1",1.5,-2\n"2",0.25,0.001\n', REAL),
    ("H = [1.5 -2; 0.25 0.001];\n", REAL),
    ("[\n1.5, -2\n0.25, 0.001\n]\n", REAL),
    ("array([[ 1.5, -2. ],\n       [ 0.25,\n 0.001]])", REAL),
    ("1+2i,-3.5-1i\n0+4i,5+0i\n", COMPLEX),
    ("1+2i;-3,5-i\n4i;5\n", COMPLEX),
    (" (1+2j)  (-3.5+-1j)\n (0+4j)  (5+0j)\n", COMPLEX),
    ("H =\n\n  1.00 + 2.00i  -3.50 - 1.00i\n  0.00 + 4.00i   5.00 + 0.00i\n", COMPLEX),
    ("1 +2j -3.5 -1j\n0 +4j 5 +0j\n", COMPLEX),
    ("1 + 2*I\t-3.5 - j\n4j\t5\n", COMPLEX),
    ("# name: H\n# type: complex matrix\n# rows: 2\n (1,2) (-3.5,-1)\n (0,4) (5,0)\n", COMPLEX),
    ("re1,im1,re2,im2\n1,2,-3.5,-1\n0,4,5,0\n", COMPLEX),
    (str(np.array(COMPLEX)), COMPLEX),
    ("1,2\n3,4\n", [[1, 2], [3, 4]]),
    ("0,1,2\n3,4,5\n", [[0, 1, 2], [3, 4, 5]]),
    ("1 -1i 1\n1i -1 1\n", [[1, -1j, 1], [1j, -1, 1]]),
    ("gain\n1.5\n\n2\n", [[1.5], [2]]),
    ("1,5+2,5i\n3-0,5i\n", [[1.5 + 2.5j], [3 - 0.5j]]),
    ("7", [[7]]),
])
def test_forms(read, text, expected):
    np.testing.assert_array_equal(read(text), np.array(expected), strict=False)
    assert read(text).shape == np.shape(expected)


@pytest.mark.parametrize("text, cause", [
    ("", "no numbers"),
    ("only words\n", "no matrix"),
    ("1,2,3\n4,5\n", "line 2 has 2 numbers, but line 1 has 3"),
    ("1,,3\n4,5,6\n", "line 1, column 2: the cell is empty"),
    ("1\t\t3\n4\t\t6\n", "line 1, column 2: the cell is empty"),
    ("x,2,3\n4,5,6\n", "line 1, column 1: 'x'"),
    ("a,b,c\n1.5,2,\n4,5,\n", "line 2, column 3: the cell is empty"),
    ("NaN,NaN\n4.5,5\n", "line 1, column 1: 'NaN'"),
    ("(nan+nanj) (nan+nanj)\n(1+1j) (1+1j)\n", "line 1, column 1"),
    ("1,2,3\n#DIV/0!,5,6\n", "line 2, column 1: '#DIV/0!'"),
    ("#N/A\n1\n2\n", "line 1, column 1: '#N/A'"),
    ("1 2\nimaginary part\n3 4\n", "line 2, column 1"),
    ("1 1e999\n", "row 1, column 2 is inf"),
    ("50%,1\n", "'50%'"),
    ("(2.5);1\n", r"'\(2.5\)'"),
    ("1_000 2\n", "'1_000'"),
    ("0,5\n0,25\n", "ambiguous.*decimal comma"),
    ("1,5\n2,5\n3,5\n", "ambiguous.*decimal comma"),
    ("1,5\n2\n", "ambiguous.*decimal comma"),
    ("1,234\t5,678\n", "ambiguous.*thousands"),
    ("1.234;5.678\n", "ambiguous.*thousands"),
    ("1.234;5,5;6,5\n", "'1.234' does not go with"),
    ("1.234,5;2\n", "'1.234,5' is not a finite number"),
    ("1 -2i\n3 -4i\n", "ambiguous: one complex number or two"),
    ("0,1,2\n0.5,0.5,0.5\n", "skip_rows=1"),
    ("n,a,b\n1,.5,.5\n2,.5,.5\n3,.5,.5\n", "counts the rows"),
    ("[1 2; 3 4]'\n", "no transpose"),
    ("[1 2\n3 4\n", "closing"),
    ("1.0e+03 *\n1 2\n", r"line 1, column 2: '\*'"),
    (str(np.zeros((50, 50))), r"'\.\.\.'"),
    ("# name: a\n# type: scalar\n1\n# name: b\n# type: scalar\n2\n", "Octave"),
    ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "Matrix Market"),
    pytest.param("[" * 100_000 + "1" + "]" * 100_000, "column 1", id="nested"),
    pytest.param("1" * 500_000 + " " * 500_000 + "x", "not a finite number|no matrix", id="long"),
    pytest.param("a\n" * 300_000, "lines, the limit for text", id="tall"),
    pytest.param("0," * 5_000_000, "limit for text", id="many"),
])
def test_causes(read, text, cause):
    with pytest.raises(ValueError, match=f"matrix.txt: .*({cause})"):
        read(text)


@pytest.mark.parametrize("text, options, expected", [
    ("0,5\n0,25\n", {"decimal": ","}, [[0.5], [0.25]]),
    ("0,5\n0,25\n", {"decimal": "."}, [[0, 5], [0, 25]]),
    ("1.234;5.678\n", {"decimal": "."}, [[1.234, 5.678]]),
    ("0,1\n0.5,0.5\n", {"skip_rows": 1}, [[0.5, 0.5]]),
    ("0,1\n0.5,0.5\n", {"skip_rows": 0}, [[0, 1], [0.5, 0.5]]),
])
def test_options_settle_what_is_ambiguous(read, text, options, expected):
    assert read(text, **options).tolist() == expected


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("unit", [0, 1j])
def test_savetxt(read, delimiter, unit):
    random_numbers = np.random.default_rng(1).normal(size=(2, 7, 5))
    matrix = random_numbers[0] + unit * random_numbers[1]
    text = io.StringIO()
    np.savetxt(text, matrix, delimiter=delimiter, header="pilots")
    assert np.array_equal(read(text.getvalue()), matrix)


def random_document(rng):
    """A matrix, and its lines in a random style."""
    separator = rng.choice([",", ", ", ";", "; ", "\t", " ", "   "])
    mark = "." if "," in separator else rng.choice(".,")
    digits = rng.choice(["{!r}", "{:.17g}", "{:.16E}"])
    form = rng.choice(["{0}", "{0}{1}{2}i", "({0}{1}{2}j)", "{0} {1} {2}i", "{0}{1}{2}j"])
    quote = '"' if len(separator) == 1 and separator != " " and rng.random() < 0.2 else ""

    def draw():
        return rng.choice([rng.gauss(0, 1), rng.randint(-3, 3), rng.gauss(0, 1) * 1e-18, 0]) * 1.0

    def spell(value):
        real, imag = (digits.format(part) for part in (value.real, abs(value.imag)))
        return quote + form.format(real, "+-"[value.imag < 0], imag).replace(".", mark) + quote

    width = rng.randint(1, 5)
    matrix = [[complex(draw(), 0 if form == "{0}" else draw()) for _ in range(width)]
              for _ in range(rng.randint(1, 5))]
    lines = [separator.join(map(spell, row)) for row in matrix]
    if rng.random() < 0.3:
        lines.insert(rng.randint(0, len(lines)), rng.choice(["", "  ", "# note, 1; 2"]))
    if rng.random() < 0.3:
        lines.insert(0, rng.choice(["Pilotes générés", "pilot book, cell A", "H ="]))
    return np.array(matrix), lines


def test_random_documents_read_exactly_or_are_called_ambiguous(read):
    rng = random.Random(6)
    refused = 0
    for _ in range(1500):
        matrix, lines = random_document(rng)
        text = rng.choice(["\n", "\r\n", "\r"]).join(lines + [""] * rng.randint(0, 2))
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
        if matrix.shape == (2, 1) and len(re.findall(r"^-?\d,\d$", "\n".join(lines), re.M)) == 2:
            continue  # By the documented rule, this is a 2 x 2 matrix.
        try:
            assert np.array_equal(read(text, encoding), matrix), text
        except ValueError as error:
            assert "ambiguous" in str(error) and matrix.shape[1] <= 2, text
            refused += 1
    assert refused < 75


def test_a_damaged_cell_is_never_read_past(read):
    rng = random.Random(7)
    for _ in range(500):
        separator = rng.choice([",", ";", "\t", " "])
        cells = [[repr(rng.gauss(0, 1)) for _ in range(3)] for _ in range(3)]
        rng.choice(cells)[rng.randrange(3)] = rng.choice(
            ["", "NaN", "-inf", "?", "1.2.3", "n/a", "#REF!", "1e", "--1", "1+2", "oops", "1i2"])
        with pytest.raises(ValueError, match="line [123]"):
            read("\n".join(separator.join(row) for row in cells))
