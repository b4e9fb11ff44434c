# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM from the transmitter to the estimator, against a channel written in the time domain."""

import csv
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, jadce
from gnuradio.jadce import cli, companion
from scipy import signal

import radio_streams as channel

RATE = 1.92e6
LAYOUT = jadce.frame_format(256, 16, 1500, RATE, fft_size=128, symbols=2)
ODD = jadce.frame_format(0, 0, 700, 1e6, fft_size=90, prefix=7, subcarriers=46, symbols=3)


def model_on(layout, devices=200, antennas=4, snr_db=30, **ranges):
    return jadce.system_model(
        jadce.qpsk_pilots(layout.length, devices, seed=2),
        jadce.bernoulli_gaussian(0.06, jadce.exponential_covariance(antennas, 0.6, 0.6)),
        jadce.gaussian_receiver(1), propagation=layout.propagation(**ranges)).with_snr_db(snr_db)


def by_formula(layout, elements, delay=0.0):
    """A slot as a sum of subcarriers in continuous time, sampled `delay` samples late."""
    half, step = layout.subcarriers // 2, layout.fft_size + layout.prefix
    bins = np.r_[-half:0, 1:half + 1]
    symbol, place = np.divmod(np.arange(layout.slot_length + layout.prefix) - delay, step)
    waves = np.exp(2j * np.pi * np.outer(place - layout.prefix, bins) / layout.fft_size)
    grid = np.vstack([elements.reshape(layout.symbols, -1), np.zeros(2 * half)])
    return (waves * grid[symbol.astype(int)]).sum(1) / np.sqrt(layout.fft_size)


def through(rows, *chain):
    sink = blocks.vector_sink_c(rows.shape[1])
    top = gr.top_block()
    top.connect(channel.source(rows), *chain, sink)
    top.run()
    return np.reshape(sink.data(), (-1, rows.shape[1])), sink.tags()


@pytest.mark.parametrize("layout", [LAYOUT, ODD])
def test_the_pilot_source_sends_the_sum_of_its_subcarriers(layout):
    model = model_on(layout)
    sink, top = blocks.vector_sink_c(), gr.top_block()
    top.connect(jadce.pilot_source(model, layout, 17, amplitude=2, frames=1), sink)
    top.run()
    expected = 2 * by_formula(layout, model.pilots[:, 17])[:layout.slot_length]
    np.testing.assert_allclose(sink.data(), expected, atol=1e-6)


@pytest.mark.parametrize("delay", [0, 2.3, 6])
def test_a_late_slot_gives_the_rows_that_the_model_describes(delay):
    model = model_on(ODD, antennas=3, max_delay=6e-6)
    gains = np.array([1, 2j, -0.5])
    slot = np.outer(by_formula(ODD, model.pilots[:, 5], delay)[:ODD.slot_length], gains)
    rows, _ = through(np.vstack([slot, slot]), jadce.ofdm_demodulator(model, ODD, ""))
    turned = model.pilots[:, 5] * np.exp(-2j * np.pi * model.propagation.frequencies * delay / 1e6)
    np.testing.assert_allclose(rows, np.tile(np.outer(turned, gains), (2, 1)), atol=1e-6)


def test_the_times_are_those_at_which_an_offset_turns_the_symbols():
    model = model_on(ODD, antennas=1)
    slot = ODD.modulate(np.arange(138)[:, None] % 46 == 9)  # One subcarrier, so none leaks.
    turns = 50 / 1e6 * (np.arange(len(slot)) - (len(slot) - 1) / 2)
    rows, _ = through(slot * np.exp(2j * np.pi * turns)[:, None],
                      jadce.ofdm_demodulator(model, ODD, ""))
    seen = np.angle(rows[9::46, 0])
    np.testing.assert_allclose(seen, 2 * np.pi * 50 * model.propagation.times[::46], atol=2e-4)


def test_the_beacon_stays_in_the_band():
    power = abs(np.fft.fft(LAYOUT.beacon, 4096)) ** 2
    outside = abs(np.fft.fftfreq(4096)) > 0.35
    assert power[outside].sum() < 1e-4 * power.sum()
    assert np.mean(abs(LAYOUT.beacon) ** 2) == pytest.approx(1)


def link(model, filtered, seed, frames=12):
    """Each device late by its own delay. Returns the NMSE in dB, and the timing's findings."""
    rng = np.random.default_rng(seed)
    drawn = [jadce.draw_devices(model, seed, number) for number in range(frames)]
    rows = np.zeros((100 + frames * LAYOUT.period, model.antennas), complex)
    level = np.sqrt(model.signal_covariance[0, 0].real) * np.exp(6j * rng.random(model.antennas))
    for number, frame in enumerate(drawn):
        start = 100 + number * LAYOUT.period
        rows[start:start + 256] = np.outer(LAYOUT.beacon, level)
        for device in frame.active.nonzero()[0]:
            burst = by_formula(LAYOUT, model.pilots[:, device], frame.delays[device] * RATE)
            rows[start + LAYOUT.slot_offset:][:len(burst)] += np.outer(
                burst, frame.channels[device])
    if filtered:  # Up by two, one sample there, and down again.
        half_band = signal.firwin(47, 0.5)
        fast = signal.upfirdn(2 * half_band, rows, up=2, axis=0)
        rows = signal.upfirdn(half_band, np.roll(fast, 1, 0), down=2, axis=0)[23:][:len(rows)]
    rows += channel.noise_rows(rng, model.receiver.noise, len(rows))
    timing = jadce.frame_timing(model, LAYOUT)
    found, tags = through(rows, timing, jadce.ofdm_demodulator(model, LAYOUT),
                          jadce.ep_estimator(model, frame_tag="frame"))
    reports = [pmt.to_python(tag.value) for tag in tags if str(tag.key) == "jadce_frame"]
    assert [report["frame"] for report in reports] == list(range(frames))
    assert not any("advice" in report for report in reports)
    return jadce.nmse_db(found, np.vstack([frame.channels for frame in drawn])), timing.findings()


@pytest.mark.parametrize("max_delay", [0, 2e-6])
def test_half_band_filters_and_half_a_sample_cost_under_1_db(max_delay):
    model = model_on(LAYOUT, max_delay=max_delay)
    (plain, _), (filtered, findings) = (link(model, each, seed=1) for each in (False, True))
    print(f"max_delay {max_delay}: {plain:.2f} dB plain, {filtered:.2f} dB filtered")
    assert plain < jadce.state_evolution(model).nmse_db[-1] + 1 < -35
    assert filtered < plain + 1 and not findings


@pytest.mark.parametrize("make, cause", [
    (lambda: jadce.frame_format(fft_size=128), "sample_rate is 0"),
    (lambda: jadce.frame_format(256, 16, 0, 1e6, fft_size=64), "even number from 2 to 62"),
    (lambda: jadce.frame_format(256, 16, 0, 1e6, fft_size=128, subcarriers=71), "even number"),
    (lambda: jadce.frame_format(256, 16, 0, 1e6, fft_size=-1), "fft_size is -1"),
    (lambda: jadce.frame_format(256, 16, 0, 1e6, fft_size=1024), "at least 898 samples"),
    (lambda: jadce.frame_format(256, 16, 800, 1e6, fft_size=128), "820 samples"),
    (lambda: jadce.frame_format().propagation(), "fft_size is 0"),
    (lambda: LAYOUT.modulate(np.ones((143, 1))), "143 rows"),
    (lambda: jadce.pilot_source(model_on(ODD), LAYOUT, 0), "138 rows"),
    (lambda: jadce.frame_timing(model_on(LAYOUT), jadce.frame_format(
        256, 16, 0, 2e6, fft_size=128, symbols=2)), "frequencies and times"),
    (lambda: jadce.frame_timing(model_on(LAYOUT).with_propagation(jadce.propagation(2)), LAYOUT),
     "frequencies and times"),
    (lambda: jadce.ofdm_demodulator(model_on(LAYOUT, max_delay=6e-6), LAYOUT), "prefix"),
    (lambda: jadce.ofdm_demodulator(model_on(LAYOUT), LAYOUT).set_bits(3), "gaussian_receiver"),
    (lambda: jadce.ofdm_demodulator(model_on(LAYOUT), jadce.frame_format()), "fft_size"),
])
def test_what_cannot_work_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


def test_companions_model_takes_its_rows_from_the_format():
    assert companion.from_format(jadce.frame_format()) == {}
    taken = companion.from_format(ODD)
    assert taken["length"] == 138
    np.testing.assert_allclose(taken["frequencies"][22:24], [-1e6 / 90, 1e6 / 90])


def columns(path, *names):
    with open(path) as file:
        return [[row[name].split() for name in names] for row in csv.DictReader(file)]


@pytest.mark.parametrize("flags", [
    "--beacon 256 --period 1300 --idle 500 --carrier-offset 0.03 --format ci8",
    "--beacon 512 --raw --subcarriers 46 --prefix 7 --symbols 3 --sample-rate 1e6",
    "",
])
def test_record_and_decode(flags, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main(f"record x --frames 6 --fft-size 128 --max-delay 3 {flags}".split()) == 0
    assert cli.main(capsys.readouterr().out.splitlines()[-1].split()[1:]) == 0
    truth, found = (columns(f"x.{name}.csv", "devices", "delays") for name in ("truth", "devices"))
    assert [row[0] for row in found] == [row[0] for row in truth]
    late, estimated = (np.concatenate([row[1] for row in rows]).astype(float)
                       for rows in (truth, found))
    band = np.ptp(jadce.load_model("x.model.yaml").propagation.frequencies)
    assert late.max() > 1e-6 and abs(late - estimated).max() < 0.1 / band


@pytest.mark.parametrize("cause", ["dc_offset", "tone", "slip", "swapped"])
def test_the_faults_of_a_front_end_are_found_under_ofdm_too(cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.main("record x --frames 8 --fft-size 128 --max-delay 3 --beacon 256 --period 1500 "
                    "--raw".split()) == 0
    decode = capsys.readouterr().out.splitlines()[-1].split()[1:]
    rows = np.fromfile("x.cf32", np.complex64).reshape(-1, 4)
    rows, said = {
        "dc_offset": (rows + 0.3j, "corrected a DC offset"),
        "tone": (rows + 0.3 * np.exp(0.9j * np.arange(len(rows)))[:, None], "corrected a tone"),
        "slip": (np.column_stack([rows[:, :3], np.roll(rows[:, 3], 1)]), "antenna 3 is 1 late"),
        "swapped": (1j * rows.conj(), "--swap-iq")}[cause]
    rows.astype(np.complex64).tofile("x.cf32")
    assert cli.main(decode) == (cause == "swapped")
    assert said in "".join(capsys.readouterr())
    right = columns("x.devices.csv", "devices") == columns("x.truth.csv", "devices")
    assert right == (cause != "swapped")


def test_a_model_file_need_not_repeat_the_grid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = """{format_version: 1, antennas: 2, snr_db: 20, receiver: {type: gaussian},
               pilots: {generator: qpsk, length: 144, devices: 60},
               prior: {type: bernoulli_gaussian, activity: 0.1}, propagation: {max_delay: %s}}"""
    (tmp_path / "m.yaml").write_text(text % 4)
    assert cli.main("record x --model m.yaml --frames 4 --fft-size 128".split()) == 0
    assert cli.main("decode x --model m.yaml".split()) == 0
    assert columns("x.devices.csv", "devices") == columns("x.truth.csv", "devices")
    meta = json.loads((tmp_path / "x.sigmf-meta").read_text())["global"]
    assert meta["core:sample_rate"] == RATE and meta["core:extensions"][0]["version"] == "2.0.0"

    (tmp_path / "m.yaml").write_text(text % "2e-6")
    for command, cause in [("decode x --model m.yaml --force", "counts in samples"),
                           ("decode x --model x.model.yaml --force --prefix 8", "frequencies"),
                           ("record y --symbols 2", "--fft-size")]:
        assert cli.main(command.split()) == 1
        assert cause in capsys.readouterr().err
