# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce record` and `jadce decode`, against the simulator's truth and the bare solver."""

import csv
import gc
import json
import os
import shlex
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce import cli
from gnuradio.jadce.files import output
from gnuradio.jadce.recordings import decode_results, replay

L, M, FRAMES = 31, 4, 12
PILOTS = jadce.zadoff_chu_pilots(L, 45)
MODEL = jadce.system_model(PILOTS, jadce.bernoulli_gaussian(0.1), jadce.gaussian_receiver(1),
                           antennas=M).with_snr_db(20)
SAVE_FIGURE, FIGURE = output.save_figure, decode_results._Overview.figure


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jadce.save_model(MODEL, "model.yaml")
    # Drawing takes far longer than decoding, so only the test of the plot does it.
    monkeypatch.setattr(output, "save_figure", lambda *args, **options: None)
    monkeypatch.setattr(decode_results._Overview, "figure", lambda *args: None)


def record(options="", frames=FRAMES):
    assert cli.main(f"record a --model model.yaml --frames {frames} {options}".split()) == 0


def decode(options="a"):
    return cli.main(f"decode --model model.yaml {options}".split())


def table(name="a.devices.csv"):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


def devices(name="a.devices.csv"):
    return {int(row["frame"]): row["devices"] for row in table(name) if row.get("status") != "lost"}


def lost():
    return [int(row["frame"]) for row in table() if row["status"] == "lost"]


def truth(without=(), frames=FRAMES):
    return {n: " ".join(map(str, np.flatnonzero(jadce.simulate(MODEL, 0, n).active)))
            for n in range(frames) if n not in without}


def solved(model):
    solver = jadce.ep_solver(model)
    return [solver.estimate(jadce.simulate(model, 0, n).received) for n in range(FRAMES)]


def cause(capfd):
    error = capfd.readouterr().err
    assert error.count("\n") == 1, error
    return error


@pytest.mark.parametrize("layout", ["", "--split", "--raw", "--raw --split"])
@pytest.mark.parametrize("datatype", ["cf32", "cf32_be", "cf64", "cf64_be", "ci32", "ci32_be",
                                      "ci16", "ci16_be", "ci8", "cu8"])
def test_every_format_gives_the_true_devices(capsys, datatype, layout):
    record(f"--format {datatype} {layout}")
    advised = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert cli.main([*advised[1:], "-o", "a"]) == 0
    assert devices() == truth() == devices("a.truth.csv")


@pytest.mark.parametrize("model, datatype", [
    (MODEL, "cf32"), (MODEL.with_bits(1), "cu8"), (MODEL.with_bits(3), "ci32_be"),
    (MODEL.with_bits(8), "ci8"),
    (jadce.system_model(PILOTS.real, MODEL.prior, MODEL.receiver, field="real"), "rf32"),
    (jadce.system_model(PILOTS, jadce.bernoulli_gaussian(0.1), jadce.gaussian_receiver(1e-4),
                        antennas=1), "cf64")])
def test_channels_are_the_solvers(model, datatype):
    jadce.save_model(model, "model.yaml", force=True)
    record(f"--format {datatype}")
    assert decode("a --threads 2") == 0
    saved = np.load("a.channels.npz")
    assert saved["format_version"] == 1
    for number, result in enumerate(solved(model)):
        here = saved["frame"] == number
        assert saved["device"][here].tolist() == np.flatnonzero(result.active).tolist()
        np.testing.assert_allclose(saved["channels"][here], result.channels[result.active],
                                   atol=1e-4)
        np.testing.assert_allclose(saved["activity"][here], result.activity[result.active], 1e-4)


def test_solver_options_arrive():
    record()
    assert decode("a --tolerance 0 --max-iterations 9") == 0
    assert {row["iterations"] for row in table()} == {"9"}


@pytest.mark.parametrize("bits", [0, 6])
def test_beacon_idle_time_carrier_offset_and_eight_bits(bits):
    jadce.save_model(MODEL.with_bits(bits), "model.yaml", force=True)
    record("--beacon 256 --idle 900 --carrier-offset 1e-3 --format ci8")
    assert decode() == 0
    assert devices() == truth()
    assert [float(row["carrier_offset"]) for row in table()] == pytest.approx([1e-3] * FRAMES, 0.1)


@pytest.mark.parametrize("options, hit", [
    ("--overflow 70:5", [2]),
    ("--overflow 62:31 --overflow 180:40", [2, 5, 6, 7]),
    ("--overflow 360:100", [11]),
    ("--period 50 --overflow 35:10 --overflow 120:40", [2, 3]),
    ("--beacon 64 --period 200 --overflow 490:10 --overflow 950:400", [2, 5, 6]),
    ("--beacon 64 --period 200 --overflow 330:50", []),
    ("--beacon 64 --period 200 --overflow 2290:500", [11]),
])
def test_only_the_frames_hit_are_lost_and_each_is_reported(capsys, options, hit):
    record(options)
    assert decode() == 0
    assert (devices(), lost()) == (truth(without=hit), hit)
    assert f"lost {len(hit)}." in capsys.readouterr().out


def test_a_break_of_unknown_length_ends_the_frames_unless_they_restart(capsys):
    record("--overflow 70:23")
    document = json.loads(Path("a.sigmf-meta").read_text())
    for capture, time in zip(document["captures"], ("10:00:00.000000", "10:00:01.234567")):
        del capture["core:global_index"]
        capture["core:datetime"] = f"2025-03-01T{time}Z"
    Path("a.sigmf-meta").write_text(json.dumps(document))
    assert decode() == 1
    assert (devices(), lost()) == (truth(frames=2), list(range(2, FRAMES)))
    assert "time is lost from row 70" in capsys.readouterr().err
    assert decode("a --force --at-breaks restart") == 0
    assert (devices(), lost()) == (truth(without=[2]), [2])
    assert "gap of unknown length before row 70" in capsys.readouterr().out


def test_a_vast_gap_takes_one_line():
    record("--overflow 62:31")
    text = Path("a.sigmf-meta").read_text()
    Path("a.sigmf-meta").write_text(text.replace('index": 93', f'index": {L * 10 ** 9}'))
    assert decode() == 0
    assert lost() == [2] and "the next 999999997 frames" in table()[2]["note"]
    assert list(devices().values()) == list(truth(without=[2]).values())


def test_offset():
    record("--raw")
    Path("a.cf32").write_bytes(bytes(8 * M * 40) + Path("a.cf32").read_bytes())
    assert decode("a.cf32 --offset 40") == 0
    assert devices() == truth()


def test_a_frame_with_nan_is_flagged(capsys):
    record("--raw")
    samples = np.fromfile("a.cf32", "c8")
    samples[3 * L * M + 5] = np.nan
    samples.tofile("a.cf32")
    assert decode("a.cf32") == 0
    assert devices() == {**truth(), 3: ""}
    assert table()[3]["status"] == "invalid_input" and "1 invalid_input" in capsys.readouterr().out


@pytest.mark.parametrize("layout, name, given, size", [
    ("", "a.sigmf-data", "a", 8 * M * (7 * L + 3) + 5),
    ("", "a.sigmf-data", "a", 8 * M * 7 * L),
    ("--split", "a-2.sigmf-data", "a", 8 * 7 * L),
    ("--raw", "a.cf32", "a.cf32", 8 * M * 7 * L + 5),
    ("--raw", "a.cf32", "a.cf32", 8 * M * (7 * L + 3)),
    ("--raw --split", "a-1.cf32", "a-*.cf32 -o a", 8 * 7 * L),
])
def test_a_truncated_file_fails_and_its_whole_frames_are_kept(capfd, layout, name, given, size):
    record(layout)
    os.truncate(name, size)
    assert decode(given) == 1
    assert "truncated" in cause(capfd)
    assert devices() == truth(frames=7)
    assert np.load("a.channels.npz")["frame"].max() == 6


def test_changed_samples_fail_the_checksum(capfd):
    record()
    with open("a.sigmf-data", "r+b") as file:
        file.write(b"\x01\x02")
    assert decode() == 1
    assert "core:sha512" in cause(capfd)


def test_a_raw_file_with_another_channel_count_does_not_pass(capfd):
    record("--raw")
    Path("model.yaml").write_text(Path("model.yaml").read_text().replace("nas: 4", "nas: 2"))
    assert decode("a.cf32") == 1
    assert "channel count" in cause(capfd)


@pytest.mark.parametrize("options, text", [
    ("absent", "absent: No such file"),
    ("a a-0", "a-0"),
    ("a --format ci8", "its metadata says cf32_le"),
    ("a --beacon 100", "power of two"),
    ("a --beacon 64", "no whole frame"),
    ("a --period 5", "period"),
    ("a --method best", "method"),
    ("a --save-model model.yaml", "model.yaml: exists"),
    ("a --save-model a.sigmf-data --force", "is also the recording"),
    ("a -o model.yaml/a", "is not a folder"),
])
def test_a_refusal_has_one_line_and_leaves_no_file(capfd, options, text):
    record()
    before = sorted(os.listdir())
    assert decode(options) == 1
    assert text in cause(capfd)
    assert sorted(os.listdir()) == before


def test_nothing_is_overwritten_unasked(capfd):
    record()
    assert cli.main(["record", "a"]) == 1
    assert "--force" in cause(capfd)
    Path("a.channels.npz").write_text("mine")
    assert decode() == 1
    assert "a.channels.npz: exists" in cause(capfd)
    assert Path("a.channels.npz").read_text() == "mine" and not Path("a.devices.csv").exists()
    assert decode("a --force") == 0
    assert devices() == truth()


def after_frame(monkeypatch, number, action):
    decoded = decode_results.Results.decoded

    def hooked(self, frame):
        decoded(self, frame)
        if frame.number == number:
            action()

    monkeypatch.setattr(decode_results.Results, "decoded", hooked)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_keeps_whole_frames(monkeypatch, number):
    record()
    after_frame(monkeypatch, 5, lambda: os.kill(os.getpid(), number))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert decode() == 128 + number
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(table()) >= 6 and devices() == truth(frames=len(table()))
    assert len(np.load("a.channels.npz")["device"]) == sum(int(row["count"]) for row in table())


def test_a_failed_write_leaves_no_part_of_a_file(monkeypatch, capfd):
    def fail():
        raise OSError(28, "No space left on device")

    record()
    before = sorted(os.listdir())
    after_frame(monkeypatch, 5, fail)
    assert decode() == 1
    assert "No space left" in cause(capfd)
    assert sorted(os.listdir()) == before


def test_codes_coarser_than_the_noise_are_named(capfd):
    jadce.save_model(MODEL.with_snr_db(60), "model.yaml", force=True)
    record("--format ci16")
    assert decode() == 0 and capfd.readouterr().err == ""
    fine = np.fromfile("a.sigmf-data", "<i2") + 0.5
    record("--format ci8 --force")
    coarse = (np.fromfile("a.sigmf-data", "i1") + 0.5) * 256
    unit = json.loads(Path("a.sigmf-meta").read_text())["global"]["jadce:full_scale"] / 2 ** 15
    rounding = 2 * np.mean((coarse - fine) ** 2) * unit ** 2
    loss = 10 * np.log10(1 + rounding / MODEL.with_snr_db(60).receiver.noise[0, 0].real)
    warning = cause(capfd)
    assert decode("a --force") == 1
    for text in warning, cause(capfd):
        stated = text.partition("rounding to ci8 adds ")[2].split()[0]
        assert float(stated) == pytest.approx(loss, abs=0.7)


def test_a_name_that_two_recordings_share_is_refused(capfd):
    record("--split --seed 1")
    record("--force")
    assert decode() == 1
    assert "a.sigmf-collection or a.sigmf-meta" in cause(capfd)
    assert decode("a.sigmf-meta") == 0 and devices() == truth()


def test_learning_saves_a_model_that_fits():
    record(frames=40)
    jadce.save_model(MODEL.with_snr_db(10), "model.yaml", force=True)
    assert decode("a --learn --save-model learned.yaml") == 0
    noise = jadce.load_model("learned.yaml").receiver.noise
    assert np.trace(noise).real == pytest.approx(np.trace(MODEL.receiver.noise).real, rel=0.3)


def test_nothing_is_kept_for_each_frame(monkeypatch):
    """Arrays, and what our own code allocates. GNU Radio's gateway keeps a type for each size of
    chunk that the scheduler happens to choose, so the total depends on timing."""
    ours = [tracemalloc.Filter(True, "*/gnuradio/jadce/*"),
            tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]

    def measure():
        gc.collect()
        traces = tracemalloc.take_snapshot().filter_traces(ours).traces
        held.append(sum(each.size for each in traces))

    held = []
    record(frames=1000)
    monkeypatch.setattr(replay, "_CHUNK_SAMPLES", 256)
    after_frame(monkeypatch, 99, measure)
    after_frame(monkeypatch, 999, measure)
    tracemalloc.start()
    try:
        assert decode() == 0
    finally:
        tracemalloc.stop()
    assert held[0] > 0
    assert held[1] - held[0] < 50_000  # Keeping the frames would take over ten times as much.


def test_default_scene_and_plot(monkeypatch):
    monkeypatch.setattr(output, "save_figure", SAVE_FIGURE)
    monkeypatch.setattr(decode_results._Overview, "figure", FIGURE)
    assert cli.main("record $a_$ --frames 5 --overflow 200:9".split()) == 0
    assert cli.main("decode $a_$ --model $a_$.model.yaml -o out/b".split()) == 0
    assert len(devices("out/b.devices.csv")) == 4
    assert Path("out/b.png").read_bytes().startswith(b"\x89PNG")
