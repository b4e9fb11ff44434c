# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce figures`: few frames of each figure, against the paper's claims and closed forms."""

import numpy as np
import pytest
from gnuradio.jadce.research.figures import bits, detection, evolution, gamp, phase
from gnuradio.jadce.research.figures.common import Run, select
from gnuradio.jadce.research.sweep_report import column
from gnuradio.jadce.research.workers import Pool
from matplotlib.image import imread
from research_helpers import command, read_rows


def measure(figure, frames, *arguments):
    rows = figure.measure(Run("", Pool(), 1, frames=frames), *arguments)
    drawn = figure.draw(rows).axes[0]
    assert drawn.has_data() and drawn.get_xlabel() and "nan" not in figure.summary(rows)
    return rows


def test_the_command_writes_a_figure_once(tmp_path, capsys):
    words = "figures information --workers 1 --output", tmp_path
    assert command(*words) == 0
    assert imread(tmp_path / "information.png").std() > 0.05
    rows = read_rows(tmp_path / "information.csv")
    assert column(rows, "replica_nats") == pytest.approx(column(rows, "exact_nats"), rel=5e-3)
    for snr_db, nats in (0, 1.1609), (10, 3.7753), (20, 7.6005):
        assert select(rows, snr_db=snr_db)[0]["replica_nats"] == pytest.approx(nats, rel=1e-3)
    assert command(*words) == 1
    assert command("figures fig7") == 2
    message = capsys.readouterr().err
    assert "--force" in message and "not one of gamp, evolution" in message


def test_the_gap_to_gamp_agrees_with_the_paper():
    """The gap moves by 0.9 dB from draw to draw, so these frames pin it to 0.35 dB only."""
    rows = measure(gamp, 60, (0.15,))
    last = rows[-1]
    assert last["gap_db"] == pytest.approx(last["gamp_nmse_db"] - last["ep_nmse_db"])
    assert last["gap_db_high"] - last["gap_db"] < 0.35
    assert last["gap_db_low"] < 5.0 and last["gap_db_high"] > 4.4
    assert last["gamp_nmse_db"] == pytest.approx(-10.9, abs=0.4)
    assert all(column(rows, "gap_db_low") > 0)


def test_state_evolution_predicts_the_fixed_point():
    rows = select(measure(evolution, 15), iteration=evolution.ITERATIONS)
    assert column(rows, "nmse_db") == pytest.approx(column(rows, "predicted_nmse_db"), abs=0.5)


def test_the_phase_diagram_favours_long_pilots_and_few_devices():
    rows = measure(phase, 4, 2)
    errors = column(rows, "nmse_db").reshape(2, 2)
    assert (np.diff(errors, axis=0) < 0).all() and (np.diff(errors, axis=1) > 0).all()
    assert errors.ravel() == pytest.approx(column(rows, "predicted_nmse_db"), abs=1)


def test_ep_beats_the_baselines_at_low_snr():
    rows = measure(bits, 10, (-15,))
    ep, omp, least_squares = (column(select(rows, method=method), "nmse_db")
                              for method in ("auto", "omp", "least_squares"))
    assert (ep < omp).all() and (omp < least_squares).all() and (np.diff(ep) < 0).all()
    # Without a quantizer, least squares has an NMSE of N / (L - N) / SNR.
    assert least_squares[-1] == pytest.approx(10 * np.log10(200 / 824) + 15, abs=1)


def test_detection_trades_misses_for_false_alarms_as_predicted():
    rows = measure(detection, 100)
    for antennas in detection.ANTENNAS:
        curve = select(rows, antennas=antennas)
        assert (np.diff(column(curve, "misses")) >= 0).all()
        assert (np.diff(column(curve, "false_alarms")) <= 0).all()
        middle, = select(curve, threshold=0.5)
        for name in "missed_detection", "false_alarm":
            assert 0.5 < middle[name] / middle[f"predicted_{name}"] < 2
