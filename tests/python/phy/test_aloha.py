# SPDX-License-Identifier: GPL-3.0-or-later
"""The unslotted burst, and aloha_solver against channels made in NumPy."""

import dataclasses
import pickle
import re
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import jadce
from scipy import signal

import aloha_scenes
from aloha_scenes import add_burst, keys, lost, stream
from radio_streams import gaussian

LINK = jadce.aloha_format()


def decode(rows, max_offset=2000, link=LINK, **options):
    return jadce.aloha_solver(link, rows.shape[1], max_offset, **options).decode(rows)


@pytest.mark.parametrize("sizes", [(26, 4, 8), (1, 1, 1), (255, 3, 64), (100, 7, 5)], ids=str)
def test_a_transmitter_written_from_the_manual_is_heard(sizes):
    link, rng = jadce.aloha_format(*sizes), np.random.default_rng(1)
    for device, counter, length in (0, 0, 0), (65535, 65535, sizes[0]), (40961, 300, 1):
        payload = rng.bytes(length)
        theirs = aloha_scenes.burst(link, device, payload, counter)
        np.testing.assert_allclose(link.waveform(device, payload, counter), theirs, atol=1e-5)
        found = jadce.aloha_solver(link).decode(theirs)
        assert keys(found) == [(device, counter, payload)] and len(found.undecoded) == 0
        assert abs(found.starts[0]) < 0.5 and abs(found.offsets[0]) < 20


def test_the_manuals_test_vector():
    page = (Path(__file__).resolve().parents[3] / "docs/aloha.md").read_text()
    samples = LINK.waveform(4660, b"hello", 259)
    listed = re.findall(r"^\| Sample (\d+) \| (.+) \|$", page, re.MULTILINE)
    assert len(listed) >= 4
    for index, value in listed:
        assert samples[int(index)] == pytest.approx(
            complex(value.replace("−", "-").replace(" ", "")), abs=1e-4)
    assert f"{zlib.crc32(bytes.fromhex('000212340103') + b'hello'):08x}" in page


def test_the_pilot_changes_from_burst_to_burst():
    own = slice(8 * 137, 9 * 137)
    for device in range(0, 65536, 4099):
        pilots = [LINK.waveform(device, b"", counter)[own] for counter in (65535, 0, 1, 2)]
        assert all(abs(np.vdot(a, b)) < 60 for a, b in zip(pilots, pilots[1:]))


def test_payloads_keep_their_zeros_and_a_repeat_comes_out_again():
    payloads = [b"", b"\0", b"a\0\0", bytes(26), bytes(26)]
    found = jadce.aloha_solver(LINK).decode(np.concatenate([LINK.waveform(9, x) for x in payloads]))
    assert found.payloads == payloads


@pytest.mark.parametrize("antennas, load, snr_db, max_offset", [
    (8, 32, (-3, -3), 2000), (4, 10, (0, 12), 20000), (1, 2, (10, 20), 2000)])
def test_collisions_are_resolved(antennas, load, snr_db, max_offset):
    rows, sent = stream(LINK, antennas, load, 300, snr_db, max_offset, seed=2)
    found = decode(rows, max_offset)
    assert lost(sent, found) < 0.02 * len(sent) and len(found.undecoded) <= 6
    assert np.all(np.diff(found.starts) >= 0)
    for name, values, bound in [("start", found.starts, 0.6), ("offset", found.offsets, 25),
                                ("snr_db", found.snr_db, 0.8)]:
        errors = values - [getattr(sent[key], name) for key in keys(found)]
        assert np.quantile(abs(errors), 0.9) < bound, name


def test_cancelling_is_what_resolves_them():
    rows, sent = stream(LINK, 2, 16, 150, (5, 5), 2000, seed=3)
    turbo, sic, single = (lost(sent, decode(rows, method=method))
                          for method in ("turbo", "sic", "single_user"))
    assert turbo <= 3 and turbo <= sic < single and 75 < single < 150


@pytest.mark.parametrize("antennas, devices, offsets", [
    (4, range(8), np.zeros(8)), (4, range(8), np.linspace(-2000, 2000, 8)), (1, [0, 1], [0, 100]),
    (2, [0, 1, 2], [-9000, 1000, 12000]), (2, [0, 8, 16], [-9000, 1000, 12000])],
    ids=["one clock", "near carriers", "one antenna", "far carriers", "one pilot"])
def test_bursts_that_start_on_the_same_sample(antennas, devices, offsets):
    """Their chirps add up to one peak."""
    rng = np.random.default_rng(4)
    rows = gaussian(rng, 30 * 4000, antennas)
    for start in range(100, len(rows), 4000):
        for device, offset in zip(devices, offsets):
            add_burst(rows, rng, LINK.waveform(device, b"%d" % start), start, 15, offset)
    assert len(set(keys(decode(rows, 20000)))) >= 0.95 * 30 * len(devices)


@pytest.mark.parametrize("payload_bytes, faults", [
    (255, dict(ppm=40)), (100, dict(linewidth=50, ppm=40)), (26, dict(doppler=100))], ids=str)
def test_clocks_phase_noise_and_fading(payload_bytes, faults):
    link = jadce.aloha_format(payload_bytes)
    rows, sent = stream(link, 2, 1.5, 40, (10, 20), 40e3, seed=5, **faults)
    assert lost(sent, decode(rows, 40e3, link)) <= 1  # One may be in a deep fade.


def test_the_widest_search():
    rows, sent = stream(LINK, 2, 1, 60, (10, 20), 240e3, seed=6)
    assert lost(sent, decode(rows, 240e3)) == 0


@pytest.mark.parametrize("antennas, noise", [(1, 1), (3, 1), (3, 0)])
def test_near_and_far_leave_no_ghosts(antennas, noise):
    rows, sent = stream(LINK, antennas, 1.5, 80, (15, 45), 2000, seed=7, noise=noise)
    found = decode(rows)
    assert lost(sent, found) <= 1 and len(found.undecoded) <= 2


DISTURBANCES = {
    "dc": lambda rng, rows: rows + 300 * gaussian(rng, 3),
    "tones": lambda rng, rows: rows + np.exp(2j * np.pi * np.outer(
        np.arange(len(rows)), [0.007, -0.009, 0.11])) @ (30 * gaussian(rng, 3, 3)),
    "jammer": lambda rng, rows: rows + np.outer(gaussian(rng, len(rows)), 30 * gaussian(rng, 3)),
    "narrow band": lambda rng, rows: rows + signal.lfilter(
        *signal.butter(6, 0.03), 30 * gaussian(rng, *rows.shape), axis=0),
    "slow chirp": lambda rng, rows: rows + 10 * gaussian(rng, 3) * np.exp(
        0.065j * np.pi / 2000 * (np.arange(len(rows))[:, None] % 2000) ** 2),
    "dead antenna": lambda rng, rows: rows * [1, 0, 1],
    "unequal gains": lambda rng, rows: rows * [1, 100, 0.1],
    "glitch": lambda rng, rows: np.where(np.arange(len(rows))[:, None] % 20011 == 9000, 1e30, rows),
    "tiny": lambda rng, rows: 1e-33 * rows,
    "huge": lambda rng, rows: 1e35 * rows,
}


@pytest.mark.parametrize("name", DISTURBANCES)
def test_disturbances_cost_no_packet(name):
    rows, sent = stream(LINK, 3, 2, 50, (5, 15), 20000, seed=8)
    found = decode(DISTURBANCES[name](np.random.default_rng(9), rows), 20000)
    assert lost(sent, found) == 0 and np.isfinite(found.snr_db).all()


def test_the_level_may_leap_between_bursts():
    parts = [stream(LINK, 1, 0.5, 5, (20, 20), 2000, seed) for seed in range(3)]
    rows = np.vstack([np.pad(scale * rows, [(0, 20000), (0, 0)])
                      for scale, (rows, _) in zip([1e-20, 1e20, 1e-10], parts)])
    assert keys(decode(rows)) == [key for _, sent in parts for key in sent]


def test_samples_that_are_not_finite_are_counted_and_erased():
    rows, sent = stream(LINK, 2, 1, 20, (10, 20), 2000, seed=10)
    first = int(next(iter(sent.values())).start)
    rows[first + 100:first + 500] = np.nan
    rows[::5000, 1] = np.inf
    found = decode(rows)
    assert lost(sent, found) == 0 and found.invalid == np.sum(~np.isfinite(rows))


@pytest.mark.parametrize("rate", [0, 2.5e6])
def test_calls_may_cut_the_stream_anywhere(rate):
    rows, sent = stream(LINK, 2, 3, 40, (5, 15), 2000, seed=11)
    rows = signal.resample_poly(rows, 125, 96) if rate else rows
    solver = jadce.aloha_solver(LINK, 2, radio_rate=rate)
    whole = solver.decode(rows)
    assert lost(sent, whole) == 0
    cuts = np.sort([0, 1, 1, 2, *np.random.default_rng(12).integers(len(rows), size=60)])
    parts = [solver.decode(piece, more=True) for piece in np.split(rows, cuts)]
    parts.append(solver.decode(rows[:0]))
    for name in "devices", "starts", "offsets", "snr_db":
        np.testing.assert_array_equal(np.concatenate([getattr(x, name) for x in parts]),
                                      getattr(whole, name))
    # No call holds back a burst that ended more than the latency before.
    for end, later in zip([*cuts, len(rows)], range(1, len(parts))):
        for part in parts[later:]:
            assert np.all(part.starts + LINK.burst_length * (rate / 1.92e6 or 1) + solver.latency
                          >= end)


@pytest.mark.parametrize("up, down", [(25, 24), (3, 4), (125, 12)])
def test_other_rates_against_scipys_resampler(up, down):
    rate, wave = 1.92e6 * up / down, np.pad(LINK.waveform(5, b"hello"), (9600, 100))
    found = jadce.aloha_solver(LINK, radio_rate=rate).decode(signal.resample_poly(wave, up, down))
    direct = jadce.aloha_solver(LINK).decode(wave)
    assert found.payloads == [b"hello"] and found.snr_db[0] > 30
    assert found.starts[0] * down / up == pytest.approx(direct.starts[0], abs=0.05)
    ours = LINK.waveform(5, b"hello", radio_rate=rate)
    back = jadce.aloha_solver(LINK).decode(signal.resample_poly(ours, down, up))
    assert back.payloads == [b"hello"] and back.snr_db[0] > 30
    assert np.sum(abs(ours) ** 2) * down / up == pytest.approx(LINK.burst_length, rel=0.02)


def test_bursts_that_are_heard_but_not_read_are_reported():
    rng = np.random.default_rng(13)
    rows = gaussian(rng, 30000, 2)
    add_burst(rows, rng, jadce.aloha_format(27).waveform(1, b"another format"), 5000, 15, 700)
    add_burst(rows, rng, LINK.waveform(2, b"whole"), 15000, 15, 0)
    add_burst(rows, rng, LINK.waveform(3, b"cut short")[1000:1700], 29200, 15, -900)
    found = decode(rows)
    assert found.payloads == [b"whole"]
    # The longer format has its pilots one symbol later.
    np.testing.assert_allclose(found.undecoded, [5137, 28200], atol=2)
    np.testing.assert_allclose(found.undecoded_offsets, [700, -900], atol=150)


@pytest.mark.parametrize("antennas", [1, 4])
def test_other_traffic_gives_no_packet(antennas):
    rows = aloha_scenes.other_traffic(np.random.default_rng(14), 500_000, antennas)
    found = decode(rows, 40e3)
    # Of 62 transmissions. On several antennas, false bursts come in clusters.
    assert found.payloads == [] and len(found.undecoded) <= (2 if antennas == 1 else 20)
    assert decode(np.zeros((9000, antennas))).payloads == decode(rows[:0]).payloads == []


def test_chirps_like_our_own_give_no_packet():
    rng, time = np.random.default_rng(15), np.arange(3000)
    rows = gaussian(rng, 40_000, 2)
    for start in range(0, 37_000, 2500):
        chirp = np.exp(1j * np.pi * rng.uniform(-1, 1) / 200 * time ** 2)
        add_burst(rows, rng, chirp, start, 20, 0)
    assert decode(rows, 40e3).payloads == []


def test_results_and_formats_are_plain_data():
    link = pickle.loads(pickle.dumps(jadce.aloha_format(40, 2, 3, 1e6)))
    assert (link.payload_bytes, link.spreading, link.pilots, link.sample_rate) == (40, 2, 3, 1e6)
    found = jadce.aloha_solver(link).decode(link.waveform(1, b"x").tolist())
    assert dataclasses.asdict(pickle.loads(pickle.dumps(found)))["payloads"] == [b"x"]


@pytest.mark.parametrize("call, cause", [
    (lambda: jadce.aloha_format(256), "payload_bytes is 256"),
    (lambda: jadce.aloha_format(255, 64), "lower payload_bytes or spreading"),
    (lambda: jadce.aloha_format(pilots=0), "pilots is 0"),
    (lambda: jadce.aloha_format(sample_rate=np.nan), "sample_rate is nan"),
    (lambda: LINK.waveform(65536, b""), "device is 65536"),
    (lambda: LINK.waveform(0, b"", -1), "counter is -1"),
    (lambda: LINK.waveform(0, bytes(27)), "27 bytes, but payload_bytes is 26"),
    (lambda: LINK.waveform(0, "text"), "encode"),
    (lambda: LINK.waveform(0, b"", radio_rate=1e6), "radio_rate is 1000000"),
    (lambda: jadce.aloha_solver(LINK, 65), "antennas is 65"),
    (lambda: jadce.aloha_solver(LINK, max_offset=3e5), "max_offset is 300000"),
    (lambda: jadce.aloha_solver(LINK, method="best"), "single_user"),
    (lambda: jadce.aloha_solver(LINK, 4).decode(np.ones((4, 5000))), "4 columns")])
def test_wrong_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
