# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio's front end does to the samples is corrected, or named with its remedy."""

import re

import numpy as np
import pytest
from gnuradio import blocks, gr, jadce
from scipy.signal import firwin, lfilter, resample

import faulty_recordings as faulty
import radio_streams as channel
from flowgraphs import Mailbox

MODEL = jadce.system_model(
    jadce.zadoff_chu_pilots(101, 190),
    jadce.bernoulli_gaussian(0.06, jadce.exponential_covariance(3, 0.6, 0.9)),
    jadce.gaussian_receiver(jadce.exponential_covariance(3, 0.4, -1.1))).with_snr_db(22)
FORMAT = jadce.frame_format(period=777, sample_rate=channel.RATE)
GAINS = np.array([1, -0.6j, 0.8 + 0.9j])


def capture(frames=12, model=MODEL, format=FORMAT, **options):
    return channel.capture(model, format, 50 + 777 * np.arange(frames), **options)


def causes(found):
    return {each.cause: each.corrected for each in found.block.findings()}


FAULTS = {
    "a DC offset": lambda r: r.rows + r.level * GAINS,
    "a tone at -0.3137 ": lambda r: r.rows + r.level * GAINS * faulty.wave(r.rows, -0.3137),
    "a tone at 0.071 ": lambda r: r.rows + r.level * (3j + GAINS * faulty.wave(r.rows, 0.071)),
    "antenna 0 is 8 early, antenna 1 is 5 early": lambda r: faulty.slipped(r.rows, [0, 3, 8]),
    "a carrier offset of -0.05 ": lambda r: r.rows * faulty.wave(r.rows, -0.05),
    "a carrier offset of 0.31 ": lambda r: r.rows * faulty.wave(r.rows, 0.31),
    "antenna 2 is 2 late": lambda r: (faulty.slipped(r.rows * faulty.wave(r.rows, 0.05), [0, 0, 2])
                                      + r.level * (1 + GAINS * faulty.wave(r.rows, 0.2))),
}


@pytest.fixture(scope="module", params=["period", "varied", "no idle rows"])
def clean(request):
    period = 373 if request.param == "no idle rows" else 900
    recording = faulty.clean(MODEL, period=period, frames=20, varied=request.param == "varied")
    # Room for the late antennas of the last frame.
    recording.rows = np.vstack([recording.rows, channel.noise_rows(
        np.random.default_rng(1), MODEL.receiver.noise, 10)])
    recording.decoded = faulty.decode(recording, recording.rows)
    return recording


def test_a_clean_recording_gets_no_message_and_loses_nothing(clean):
    assert clean.decoded.status == 0 and clean.decoded.said.count("\n") == 2
    slots = [clean.rows[start + 272:][:101] for start in clean.starts]
    best = channel.nmse_db(channel.solve(MODEL, slots), clean.channels)
    assert best < -25 and channel.nmse_db(clean.decoded.channels, clean.channels) < best + 0.05


@pytest.mark.parametrize("words", FAULTS)
def test_decode_corrects_the_fault_unasked_and_says_so(clean, words):
    decoded = faulty.decode(clean, FAULTS[words](clean))
    assert decoded.status == 0 and "warning" not in decoded.said
    assert any(line.startswith("In 20 of 20 frames, corrected") and words in line
               for line in decoded.said.splitlines())
    assert faulty.error_db(clean, decoded) < faulty.error_db(clean, clean.decoded) + 0.5


def test_with_correction_off_the_rows_stay_and_the_setting_is_named(capfd):
    sent = capture()
    rows = faulty.slipped(sent.rows, [0, 4, 0]) + 0.2
    found = channel.find_slots(MODEL, FORMAT, rows, correct_front_end=False, correct_carrier=False,
                               correct_timing=False)
    np.testing.assert_array_equal(found.slots, [rows[row:row + 101].astype("c8")
                                                for row in sent.slots])
    assert causes(found) == {"dc_offset": False, "slip": False}
    assert [each["cause"] for each in found.findings] == ["dc_offset", "slip"]
    assert "".join(capfd.readouterr()).count("set correct_front_end") == 2


@pytest.mark.parametrize("chunk", [333, 2500, 10 ** 6])
@pytest.mark.parametrize("silence", [16_600, 17_000, 17_400])
def test_findings_come_in_the_order_of_the_stream(silence, chunk):
    parts = {"no_beacon": channel.noise_rows(np.random.default_rng(0), MODEL.receiver.noise,
                                             silence),
             "dc_offset": capture().rows}
    for order in ["no_beacon", "dc_offset"], ["dc_offset", "no_beacon"]:
        rows = np.vstack([parts[cause] for cause in order]) + 0.5
        assert list(causes(channel.find_slots(MODEL, FORMAT, rows, chunk=chunk))) == order


@pytest.mark.parametrize("chunk", [1, 333])
def test_corrections_do_not_depend_on_the_chunks(chunk):
    sent = capture(5, delay=0.3)
    rows = faulty.slipped(sent.rows, [1, 0, 0]) * faulty.wave(sent.rows, 0.11) + 0.3j
    whole, pieces = (channel.find_slots(MODEL, FORMAT, rows, chunk=size)
                     for size in (10 ** 6, chunk))
    assert len(whole.slots) == 5
    np.testing.assert_array_equal(whole.slots, pieces.slots)


def test_sixteen_antennas_that_all_slipped_and_a_dead_one():
    model = channel.scene(antennas=16)
    sent = capture(4, model)
    slips = [3, 3, 3, *range(13)]
    rows = faulty.slipped(sent.rows, slips)
    rows[:, 5] = 0
    found = channel.find_slots(model, FORMAT, rows, correct_carrier=False, correct_timing=False)
    np.testing.assert_array_equal(np.delete(found.slots, 5, 2),
                                  np.delete(sent.aligned, 5, 2).astype("c8"))


def test_paths_that_fade_are_no_slips_and_no_breaks():
    model = MODEL.with_propagation(jadce.propagation(paths=([0, 1, 3], [1, 1, 1])))
    rng, sent = np.random.default_rng(0), capture(60)
    rows = sent.rows.reshape(-1, 3).copy()
    for start in sent.slots - 272:
        taps = channel.gaussian(rng, 4, 3) * [[1], [1], [0], [1]]
        rows[start:start + 256] -= np.outer(FORMAT.beacon, sent.beacon_channel[0])
        rows[start:start + 259] += np.column_stack([np.convolve(FORMAT.beacon, h) for h in taps.T])
    found = channel.find_slots(model, FORMAT, rows)
    assert len(found.slots) == 60 and causes(found) == {}


@pytest.mark.parametrize("kind", ["high SNR", "half a sample", "filtered", "burst", "weak"])
def test_no_fault_is_found_where_there_is_none(kind):
    model = MODEL.with_snr_db({"high SNR": 90, "half a sample": 50, "weak": -4}.get(kind, 20))
    sent = capture(60, model, delay=0.5 * (kind == "half a sample"), offset=1e-3)
    rows = sent.rows
    if kind == "filtered":
        rows = lfilter(firwin(101, 0.6), 1, rows, axis=0)
    for slot in sent.slots[:-1] if kind == "burst" else ():
        rows[slot + 200:slot + 300] += 2 * faulty.wave(range(100), 0.1)
    found = channel.find_slots(model, FORMAT, rows)
    assert len(found.slots) == 60 and causes(found) == {}


def test_slots_by_time_lose_a_tone_and_half_a_code_of_dc():
    format = jadce.frame_format(0, period=777, sample_rate=channel.RATE,
                                start_time=50 / channel.RATE)
    sent = capture(format=format, tail=400)
    noise = MODEL.receiver.noise[0, 0].real
    code = np.sqrt(noise)
    rounded = np.round((sent.rows + GAINS * faulty.wave(sent.rows, 0.013)) / code)
    codes = blocks.vector_source_s(rounded.view(float).astype(int).ravel().tolist(), False, 6)
    found = channel.find_slots(MODEL, format, [
        codes, jadce.converter_input(MODEL, full_scale=32768 * code)])
    assert causes(found) == {"tone": True, "dc_offset": True}
    # Rounding adds a sixth of a code's square, and the DC offset would add a half.
    assert np.mean(abs(found.slots - sent.aligned) ** 2) == pytest.approx(noise / 6, rel=0.1)
    assert np.mean([f["idle_power"] for f in found.facts]) == pytest.approx(noise * 7 / 6, rel=0.1)


def test_back_to_back_frames_have_dc_named_and_the_flag_removes_it():
    recording = faulty.clean(MODEL, beacon=0, period=101)
    rows = recording.rows + recording.level * GAINS
    for flags in [], ["--learn"]:
        decoded = faulty.decode(recording, rows, *flags)
        assert decoded.status == 1 and "--remove-dc" in decoded.said
    decoded = faulty.decode(recording, rows, "--remove-dc")
    assert (decoded.status, decoded.wrong) == (0, 0)


@pytest.mark.parametrize("beacon, period", [(128, 600), (0, 101)])
@pytest.mark.parametrize("flags", [[], ["--learn"]])
@pytest.mark.parametrize("snr_db", [3, 30])
def test_swapped_i_and_q_are_named_and_the_flag_undoes_that(beacon, period, flags, snr_db):
    recording = faulty.clean(MODEL.with_snr_db(snr_db), beacon, period, frames=12)
    rows = recording.rows.imag + 1j * recording.rows.real
    decoded = faulty.decode(recording, rows, *flags)
    assert decoded.status == 1 and "--swap-iq" in decoded.said
    decoded = faulty.decode(recording, rows, "--swap-iq", *flags)
    assert decoded.status == 0 and decoded.channels.any() and "warning" not in decoded.said
    np.testing.assert_array_equal(decoded.channels,
                                  faulty.decode(recording, recording.rows, *flags).channels)


@pytest.mark.parametrize("flags", [[], ["--learn"]])
@pytest.mark.parametrize("fault", ["pilots", "timing"])
def test_loud_slots_that_match_nothing_fail_and_learning_is_not_advised(fault, flags):
    recording = faulty.clean(channel.scene(snr_db=20), frames=12)
    other = jadce.system_model(jadce.gaussian_pilots(61, 100, seed=2), recording.model.prior,
                               recording.model.receiver)
    decoded = faulty.decode(recording, recording.rows, *flags, *["--guard", 40] * (
        fault == "timing"), model=other if fault == "pilots" else None)
    assert decoded.status == 1 and "check the pilots and the timing" in decoded.said
    assert "--learn" not in decoded.said


def test_decode_names_a_change_of_gain_and_prints_what_it_learned():
    recording = faulty.clean(MODEL)
    decoded = faulty.decode(recording, 100 * recording.rows)
    assert decoded.status == 1 and "--learn" in decoded.said
    decoded = faulty.decode(recording, 100 * recording.rows, "--learn")
    assert (decoded.status, decoded.wrong) == (0, 0)
    learned = decoded.said.partition("Learned: ")[2].split()
    figures = [float(learned[learned.index(word) + 2]) for word in ("SNR", "noise")]
    assert figures == pytest.approx([22, 40], abs=0.7)


def test_a_learning_estimator_logs_its_advice_once_and_the_monitor_raises_the_alarm(capfd):
    rows = capture(30).rows.conj()
    top, monitor = gr.top_block(), jadce.se_monitor(MODEL)
    estimator = jadce.ep_estimator(MODEL, frame_tag="frame", learn=True)
    top.connect(channel.source(rows), jadce.frame_timing(MODEL, FORMAT), estimator, monitor)
    top.connect((estimator, 1), (monitor, 1))
    top.run()
    assert monitor.totals().alarm and "I and Q are swapped" in monitor.totals().advice
    assert "".join(capfd.readouterr()).count("ep_estimator :warning: I and Q are swapped") == 1


def test_a_carrier_that_jumps_costs_one_frame_and_one_that_drifts_none():
    sent = capture(30)
    row = np.arange(len(sent.rows))
    for turns, lost in (np.where(row < 777 * 9, 0.04, -0.13) * row, [9]), (2e-7 * row ** 2, []):
        found = channel.find_slots(MODEL, FORMAT, sent.rows * np.exp(2j * np.pi * turns)[:, None])
        assert [number for number, _ in found.lost] == lost
        assert [f["row"] for f in found.facts] == np.delete(sent.slots, lost).tolist()


@pytest.mark.parametrize("period, count", [(777, 30_000), (0, 5000)])
def test_no_beacon_is_named_once(capfd, period, count):
    rows = channel.gaussian(np.random.default_rng(0), count, 3)
    found = channel.find_slots(MODEL, jadce.frame_format(period=period), rows)
    assert [each["cause"] for each in found.findings] == ["no_beacon"]
    assert "".join(capfd.readouterr()).count("max_offset") == 1


@pytest.mark.parametrize("delay", [0.2, 0.5, -0.35])
def test_the_interpolator_s_own_error_is_40_db_down(delay):
    model = MODEL.with_snr_db(70)
    sent = capture(model=model, delay=delay, offset=0.03, tail=600)
    assert channel.nmse_db(channel.find_slots(model, FORMAT, sent.rows).slots, sent.aligned) < -40


def test_a_clock_that_is_30_ppm_slow_raises_no_alarm():
    model = MODEL.with_snr_db(20)
    signal = capture(130, model.with_snr_db(100), tail=600).rows
    rows = resample(signal, len(signal) + 3, axis=0)
    rows += channel.noise_rows(np.random.default_rng(0), model.receiver.noise, len(rows))
    top = gr.top_block()
    timing, monitor = jadce.frame_timing(model, FORMAT), jadce.se_monitor(model)
    estimator = jadce.ep_estimator(model, frame_tag="frame")
    top.connect(channel.source(rows), timing, estimator, monitor)
    top.connect((estimator, 1), (monitor, 1))
    top.run()
    totals = monitor.totals()
    assert (totals.frames, totals.alarms, timing.findings()) == (130, 0, [])
    assert totals.residual == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("origin", ["rows", "device_source"])
def test_a_frame_keeps_its_slot_s_number_and_time_up_to_the_monitor(origin):
    sent = capture(9)
    for lost in 3, 4:
        sent.rows[50 + 777 * lost:][:256] = 0
    top, monitor = gr.top_block(), jadce.se_monitor(MODEL)
    estimator = jadce.ep_estimator(MODEL, frame_tag="frame")
    top.connect(channel.source(sent.rows, [channel.time_tag(0, 0, 1_700_000_000)]),
                jadce.frame_timing(MODEL, FORMAT), estimator, monitor)
    top.connect((estimator, 1), (monitor, 1))
    top.connect(channel.source(sent.channels.reshape(-1, 3)) if origin == "rows" else
                jadce.device_source(MODEL, seed=0, frames=9), (monitor, 2))
    boxes = [Mailbox(top, block, "report") for block in (estimator, monitor)]
    top.run()
    kept = [0, 1, 2, 5, 6, 7, 8]
    for box in boxes:
        assert [report["frame"] for report in box()] == kept
        assert [report["time"][0] for report in box()] == [1_700_000_000] * 7
        np.testing.assert_allclose([report["time"][1] for report in box()],
                                   sent.slots[kept] / channel.RATE, atol=1e-9)
    assert monitor.totals().nmse_db < -25


def test_a_rate_that_smears_most_beacons_is_named():
    recording = faulty.clean(MODEL, beacon=512, period=1916, frames=30)
    decoded = faulty.decode(recording, resample(recording.rows, int(1.004 * len(recording.rows))))
    assert re.search(r"lost [12]\d", decoded.said) and "beacons come every 192" in decoded.said


@pytest.mark.parametrize("seed", range(24))
def test_no_faulty_recording_is_quietly_wrong(seed):
    decoded = faulty.trial(seed)
    assert decoded.wrong <= 0.05 or decoded.named, (decoded.faults, decoded.said)
