# SPDX-License-Identifier: GPL-3.0-or-later
"""prach_config and prach_cell against TS 38.211, TS 36.211 and tables from elsewhere."""

import csv
import itertools
import pickle

import numpy as np
import prach_scenes as scenes
import pytest
from gnuradio import jadce
from prach_outside import OUTSIDE, needs_outside
from prach_scenes import Cell


@pytest.mark.parametrize("name, spacing, symbol, samples", [
    ("B4", 15e3, None, 936), ("B4", 15e3, 0, 968), ("B4", 15e3, 2, 952), ("B4", 30e3, 0, 484),
    ("B4", 30e3, 16, 468), ("A1", 15e3, 6, 304), ("A1", 15e3, 7, 304), ("A1", 15e3, 8, 288),
    ("A1", 30e3, 12, 144), ("A1", 30e3, 14, 160), ("A2", 120e3, 56, 88), ("0", None, 7, 3168),
    ("A1/B1", 15e3, 10, 288), ("A1/B1", 15e3, 12, 216), ("A2/B2", 30e3, 18, 288),
    ("A2/B2", 30e3, 22, 180), ("A3/B3", 15e3, 2, 880), ("A3/B3", 15e3, 8, 504)])
def test_the_prefix_depends_on_the_starting_symbol(name, spacing, symbol, samples):
    config = jadce.prach_config(name, spacing=spacing, symbol=symbol)
    assert config.prefix * 30.72e6 == pytest.approx(samples)


@pytest.mark.parametrize("name, samples", [("LTE0", 27744), ("LTE1", 45600), ("LTE2", 55392),
                                           ("LTE3", 70176)])
def test_ltes_formats_have_their_own_lengths(name, samples):
    cell = Cell(name, 0, 12, 1250, 1.92e6)
    assert jadce.prach_config(name).duration * 30.72e6 == pytest.approx(samples)
    found = scenes.solver_for(cell, 1).detect(cell.send(3, [10e-6]))
    assert (*found.preambles, *found.delays) == pytest.approx((3, 10e-6))


@pytest.mark.parametrize("carrier_spacing, steps", [(None, 19), (30e3, 38), ("kHz60", 77)])
def test_the_timing_advance_follows_the_carrier(carrier_spacing, steps):
    config = jadce.prach_config("0", carrier_spacing=carrier_spacing)
    found = jadce.prach_solver(config, 1.92e6).detect(Cell("0", 0, 0, 1250, 1.92e6).send(0, [1e-5]))
    assert list(found.timing_advances) == [steps]


def shifts_of(config):
    """Each preamble's root and C_v, read off its sequence."""
    found = []
    for preamble, root in enumerate(config.roots.tolist()):
        first, second = np.fft.ifft(config.sequence(preamble))[:2]
        step = round(-np.angle(second / first) * 839 / (2 * np.pi))  # u (C_v + 1)
        found.append((root, (step * pow(root, -1, 839) - 1) % 839))
    return found


def test_restricted_shifts_follow_the_standards_formulas():
    """Worked by hand from 6.3.3.1, at N_CS = 15. Root 3 has d_u = 280, and so the second case."""
    assert shifts_of(jadce.prach_config("0", 384, 0, restricted_set="A"))[:19] == [
        *((3, 15 * v) for v in range(18)), (836, 0)]
    # Root 56 has d_u = 15. So groups of one are 45 apart in type A, and 75 in type B.
    for name, stride, count in ("A", 45, 18), ("B", 75, 11):
        assert shifts_of(jadce.prach_config("0", 24, 0, restricted_set=name))[:count + 1] == [
            *((56, stride * v) for v in range(count)), (783, 0)]


@pytest.mark.parametrize("name, reach, zones", [("A", 1, (0, 7, 14)), ("B", 2, (0, 3, 12))])
def test_doppler_moves_no_restricted_preamble_into_anothers_zone(name, reach, zones):
    """That is what the sets are for, and it holds the formulas of every range of d_u."""
    for zone, index in itertools.product(zones, range(0, 838, 31)):
        config = jadce.prach_config("0", index, zone, restricted_set=name)
        taken = [(root, (move * pow(root, -1, 839) - shift + delay) % 839)
                 for root, shift in shifts_of(config) for move in range(-reach, reach + 1)
                 for delay in range(config.cyclic_shift)]
        assert len(set(taken)) == 64 * (2 * reach + 1) * config.cyclic_shift


@pytest.mark.parametrize("name, index, hertz, snr_db", [
    ("A", 384, 1340, -13.4), ("A", 384, 625, -12), ("A", 384, -1340, 30), ("B", 30, 2334, -13),
    ("B", 30, -625, 30)])
def test_a_restricted_cell_finds_a_fast_phone_once(name, index, hertz, snr_db):
    config = jadce.prach_config("0", index, 0, restricted_set=name)
    random = np.random.default_rng(1)
    solver, right = jadce.prach_solver(config, 1.92e6, 2), 0
    turn = np.exp(2j * np.pi * hertz * np.arange(solver.length) / 1.92e6) * 10 ** (snr_db / 20)
    for preamble in [*range(64)] * 3:
        sent = config.waveform(preamble, 1.92e6, delay=4e-6)[:solver.length] * turn
        found = solver.detect(np.outer(sent, np.exp(2j * np.pi * random.random(2))) +
                              1.353 * scenes.gaussian(random, solver.length, 2))
        right += list(found.preambles) == [preamble] and abs(found.delays[0] - 4e-6) < 1.04e-6
    assert right >= 190


def test_the_standards_spellings_are_taken_and_survive_a_pickle():
    for given, name in [("unrestrictedSet", "unrestricted"), ("restrictedSetTypeA", "A"),
                        ("type-B", "B"), ("restricted_type_a", "A")]:
        config = pickle.loads(pickle.dumps(jadce.prach_config("format0", restricted_set=given)))
        assert (config.format, config.restricted_set) == ("0", name)
    config = pickle.loads(pickle.dumps(jadce.prach_config("a2_b2", spacing="kHz30", symbol=14)))
    assert (config.format, config.spacing, config.symbol) == ("A2", 30e3, 14)
    cell = pickle.loads(pickle.dumps(jadce.prach_cell(159, 1, 0, 51, 3, "two", "TDD", "kHz30")))
    assert (cell.frequency_occasions, cell.duplex, cell.config.spacing) == (2, "tdd", 30e3)


def numbers(occasion):
    return (occasion.frame, occasion.subframe, occasion.slot, occasion.symbol,
            occasion.frequency_index, occasion.ra_rnti)


def test_a_cell_places_its_occasions():
    """n78's usual index 159: B4 in the second slot of subframe 9."""
    cell = jadce.prach_cell(159, 1, 0, 51, 3, 2, "tdd", 30e3)
    assert [numbers(cell.occasion(n)) for n in (0, 1, 2, -1, 2048)] == [
        (0, 9, 19, 0, 0, 267), (0, 9, 19, 0, 1, 1387), (1, 9, 19, 0, 0, 267),
        (1023, 9, 19, 0, 1, 1387), (0, 9, 19, 0, 0, 267)]
    assert (cell.occasion(3).start, cell.occasion(3).center) == pytest.approx((0.0195, -1.65e6))


def test_an_lte_cell_places_its_occasions():
    """In 6 resource blocks the preamble lies about 0 Hz, which a sample rate of 1.92 MS/s needs."""
    cell = jadce.prach_cell(32 + 15, 0, 1, 6, standard="lte")
    assert (cell.config.format, cell.occasion(0).center) == ("LTE2", 0)
    assert [numbers(cell.occasion(n)) for n in (0, 1)] == [(0, 9, 9, 0, 0, 10), (2, 9, 9, 0, 0, 10)]
    cell = jadce.prach_cell(10, 0, 1, 50, 4, standard="lte")
    assert [cell.occasion(n).subframe for n in range(cell.occasions)] == [2, 5, 8]
    assert cell.occasion(0).center == (4 + 3 - 25) * 180e3


@needs_outside
@pytest.mark.parametrize("spacing", [15e3, 30e3])
def test_every_configuration_index_equals_the_table_from_elsewhere(spacing):
    with open(OUTSIDE / "nr_configurations.csv") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 512
    for row in rows:
        cell = jadce.prach_cell(int(row["index"]), 0, 1, 51, duplex=row["duplex"],
                                carrier_spacing=spacing)
        own = 15e3 if row["format"].isdigit() else spacing
        slots = [0] if own == 15e3 else [1] if row["slots"] == "1" else [0, 1]
        starts = [int(row["y"]) / 100 + int(subframe) / 1000 + scenes.symbol_start(
            14 * slot + int(row["start_symbol"]) + n * int(row["duration"]), own) / 30.72e6
            for subframe in row["subframes"].split() for slot in slots
            for n in range(int(row["occasions"]) or 1)]
        occasions = [cell.occasion(n) for n in range(cell.occasions)]
        assert [each.start for each in occasions] == pytest.approx(starts, abs=1e-12)
        assert (cell.config.format, cell.period) == (row["format"], int(row["x"]) / 100)
        if "/" in row["format"]:
            count = int(row["occasions"])
            assert [each.config.format for each in occasions[:count]] == [
                *[row["format"][:2]] * (count - 1), row["format"][3:]]


@pytest.mark.parametrize("make, cause", [
    (lambda: jadce.prach_config("A1", restricted_set="A"), "only the long formats"),
    (lambda: jadce.prach_config("0", zone=13, restricted_set="B"), "zone is 13"),
    (lambda: jadce.prach_config("-1"), 'format is "-1"'),
    (lambda: jadce.prach_config("A1", symbol=14), "symbol is 14"),
    (lambda: jadce.prach_config(carrier_spacing=30), "carrier_spacing is 30"),
    (lambda: jadce.prach_config("A1", spacing="wide"), 'spacing is "wide"'),
    (lambda: jadce.prach_cell(256, 0, 1, 51), "configuration_index is 256"),
    (lambda: jadce.prach_cell(30, 0, 1, 50, standard="lte"), "LTE does not use 30"),
    (lambda: jadce.prach_cell(3, 0, 1, 50, duplex="tdd", standard="lte"), "only for fdd"),
    (lambda: jadce.prach_cell(3, 0, 1, 50, 0, 2, standard="lte"), "LTE has 1"),
    (lambda: jadce.prach_cell(3, 0, 1, 50, carrier_spacing=30e3, standard="lte"), "LTE has 15000"),
    (lambda: jadce.prach_cell(3, 0, 1, 25, 2, 4), "the occasions need 26"),
    (lambda: jadce.prach_cell(3, 0, 1, 25, 2, 3), "frequency_occasions is 3"),
    (lambda: jadce.prach_cell(100, 0, 1, 66, spacing=120e3), "in FR1"),
    (lambda: jadce.prach_cell(3, 0, 1, 25, standard="gsm"), 'standard is "gsm"'),
    (lambda: jadce.prach_cell(3, 0, 1, 25, duplex="half"), 'duplex is "half"')])
def test_a_wrong_setting_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
