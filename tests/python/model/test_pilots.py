# SPDX-License-Identifier: GPL-3.0-or-later
"""The pilot generators and their summary."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from gnuradio import jadce

FAMILIES = [jadce.gaussian_pilots, jadce.qpsk_pilots, jadce.dft_pilots,
            jadce.zadoff_chu_pilots, jadce.low_papr_pilots, jadce.gold_pilots]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("length, devices", [(139, 512), (72, 5)])
def test_columns_have_unit_energy_and_can_be_told_apart(family, length, devices):
    pilots = family(length, devices)
    assert pilots.shape == (length, devices)
    if family is jadce.gaussian_pilots:
        assert np.sum(abs(pilots) ** 2) == pytest.approx(devices, rel=4 / np.sqrt(pilots.size))
    else:
        np.testing.assert_allclose(abs(pilots) ** 2, 1 / length)
    assert jadce.summarize_pilots(pilots).warnings == []


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("size", [(0, 5), (40, -1), (65537, 1), (65536, 65536), (2 ** 62, 4)])
def test_sizes_past_the_limits_are_refused(family, size):
    with pytest.raises(ValueError, match="length and devices"):
        family(*size)


@pytest.mark.parametrize("family", FAMILIES[:3])
def test_random_pilots_depend_on_the_seed_alone(family):
    assert np.array_equal(family(9, 40, seed=0), family(9, 40))
    assert not np.array_equal(family(9, 40, seed=1), family(9, 40))


@pytest.mark.parametrize("family", FAMILIES[:2] + FAMILIES[3::2])
def test_more_devices_leave_the_first_pilots_alone(family):
    assert np.array_equal(family(37, 90)[:, :20], family(37, 20))


def test_gaussian_pilots_are_circular_or_real():
    assert abs(np.mean(jadce.gaussian_pilots(100, 400) ** 2)) * 100 < 0.02
    real = jadce.gaussian_pilots(100, 400, field="real")
    assert real.dtype == float
    assert np.mean(real ** 2) * 100 == pytest.approx(1, abs=0.03)


def test_dft_pilots_are_distinct_rows_of_the_dft():
    pilots = jadce.dft_pilots(13, 50, seed=3) * np.sqrt(13)
    chosen = np.argmax(abs(np.fft.ifft(pilots, axis=1)), axis=1)
    assert np.all(np.diff(chosen) > 0)
    np.testing.assert_allclose(pilots, np.fft.fft(np.eye(50))[chosen], atol=1e-12)


@pytest.mark.parametrize("length, root", [(139, 25), (64, 7), (63, 29)])
def test_zadoff_chu_has_an_ideal_autocorrelation(length, root):
    n = np.arange(length)
    sequence = jadce.zadoff_chu_sequence(length, root)
    np.testing.assert_allclose(
        sequence, np.exp(-1j * np.pi * root * n * (n + length % 2) / length), atol=1e-10)
    np.testing.assert_allclose(abs(np.fft.fft(sequence)) ** 2, length)
    assert np.array_equal(jadce.zadoff_chu_sequence(length, root, -3), np.roll(sequence, 3))


def test_zadoff_chu_pilots_take_shifts_then_coprime_roots():
    np.testing.assert_allclose(jadce.zadoff_chu_pilots(12, 30)[:, 14] * np.sqrt(12),
                               jadce.zadoff_chu_sequence(12, 5, 2))
    summary = jadce.summarize_pilots(jadce.zadoff_chu_pilots(31, 93))
    assert summary.coherence == pytest.approx(31 ** -0.5)
    assert summary.condition == pytest.approx(1)


def test_low_papr_sequence_follows_the_standard():
    # At length 120 the prime is 113, and group 7 has q-bar = 29.16: roots 29 and 30.
    n = np.arange(120)
    for v, root in enumerate([29, 30]):
        expected = np.exp(0.4j * n - 1j * np.pi * root * (n % 113) * (n % 113 + 1) / 113)
        np.testing.assert_allclose(jadce.low_papr_sequence(120, 7, v, 0.4), expected, atol=1e-10)
    np.testing.assert_allclose(jadce.low_papr_pilots(120, 400)[:, 12 * 32 + 5] * np.sqrt(120),
                               jadce.low_papr_sequence(120, 2, 1, 2 * np.pi * 5 / 12))
    assert jadce.summarize_pilots(jadce.low_papr_pilots(36, 600)).confusable == []


@pytest.mark.skipif("JADCE_OUTSIDE_DATA" not in os.environ, reason="needs the outside data")
def test_low_papr_sequences_match_the_outside_vectors():
    files = Path(os.environ["JADCE_OUTSIDE_DATA"], "low_papr").glob("*.mat")
    vectors = [each for each in map(scipy.io.loadmat, files) if each["Msc"].item() >= 36]
    assert len(vectors) == 5
    for each in vectors:
        sequence = jadce.low_papr_sequence(*(each[key].item() for key in "Msc u v alpha".split()))
        np.testing.assert_allclose(sequence, each["seq"].ravel(), atol=1e-9)


# From the tests of hahaliu2001/python_5gtoolbox (MIT licence).
@pytest.mark.parametrize("c_init, bits", [(10, "01100010001011110111"),
                                          (12345, "01100110011000111111010011010000")])
def test_gold_sequence_matches_published_bits(c_init, bits):
    sequence = jadce.gold_sequence(len(bits), c_init)
    assert "".join(map(str, sequence)) == bits
    pilot = jadce.gold_pilots(len(bits) // 2, 4, c_init - 3)[:, 3] * np.sqrt(len(bits))
    np.testing.assert_allclose(pilot, (1 - 2 * sequence[::2]) + 1j * (1 - 2 * sequence[1::2]))


@pytest.mark.parametrize("function, arguments, cause", [
    (jadce.zadoff_chu_pilots, (7, 43), "devices .* 43.* 42"),
    (jadce.zadoff_chu_sequence, (12, 3), "coprime"),
    (jadce.low_papr_pilots, (30, 5), "36"),
    (jadce.low_papr_pilots, (36, 361, 12), "devices .* 360"),
    (jadce.low_papr_sequence, (60, 0, 1), "^v "),
    (jadce.low_papr_sequence, (60, 30), "^u "),
    (jadce.low_papr_sequence, (60, 0, 0, np.nan), "alpha"),
    (jadce.gold_pilots, (8, 2, 2 ** 31 - 1), "c_init"),
    (jadce.gold_sequence, (2 ** 40,), "length"),
    (jadce.qpsk_pilots, (8, 2, -1), "seed"),
    (jadce.summarize_pilots, (np.zeros((3, 3)),), "all zero"),
    (jadce.summarize_pilots, ([[1, np.nan]],), "NaN"),
])
def test_wrong_arguments_are_named(function, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        function(*arguments)


@pytest.mark.parametrize("length, devices", [(20, 300), (50, 9)])
def test_summary_agrees_with_numpy(length, devices):
    pilots = 1e-9 * jadce.gaussian_pilots(length, devices) * np.geomspace(1, 30, devices)
    norms = np.linalg.norm(pilots, axis=0)
    cosines = abs(pilots.conj().T @ pilots) / np.outer(norms, norms)
    summary = jadce.summarize_pilots(pilots)
    assert summary.rank == min(length, devices)
    assert summary.condition == pytest.approx(np.linalg.cond(pilots))
    assert summary.coherence == pytest.approx(np.triu(cosines, 1).max())
    assert summary.energy_spread_db == pytest.approx(20 * np.log10(norms.max() / norms.min()))


def test_welch_bound_is_met_by_an_equiangular_frame():
    angles = np.pi * np.arange(3) / 3
    summary = jadce.summarize_pilots([np.cos(angles), np.sin(angles)])
    assert summary.welch_bound == pytest.approx(0.5) == summary.coherence


def test_summary_warns_of_repeated_and_zero_pilots():
    pilots = jadce.qpsk_pilots(30, 200)
    pilots[:, 150] = 2j * pilots[:, 4]
    pilots[:, 199] = pilots[:, 4]
    pilots[:, 9] = 0
    with pytest.warns(UserWarning) as caught:
        summary = jadce.summarize_pilots(pilots, limit=1)
    assert summary.confusable == [(4, 150), (4, 199)]
    assert summary.unheard == [9]
    assert [str(each.message) for each in caught] == summary.warnings
    assert "devices 4 and 150 cannot be told apart" in summary.warnings[1]
