# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from bytes to bytes, through the solver."""

import os
import pickle

import numpy as np
import pytest
from gnuradio import jadce
from scipy.special import erfc

import packet_scenes as scenes
from radio_streams import gaussian

LINK = jadce.packet_format()
ODD = jadce.packet_format(37, 5, 3, 1e6, fft_size=90, prefix=7, subcarriers=46, symbols=3)


def slot_of(link, packets, antennas=2, noise=0.01, seed=0):
    rng = np.random.default_rng(seed)
    rows = noise ** 0.5 * gaussian(rng, link.burst_length, antennas)
    for device, payload in packets.items():
        rows += np.outer(link.waveform(device, payload), np.exp(6j * rng.random(antennas)))
    return rows


def read(found):
    return dict(zip(found.devices.tolist(), found.payloads))


@pytest.mark.parametrize("link, device, payload", [
    (LINK, 399, bytes(range(26))), (LINK, 0, b""), (ODD, 36, b"\xff\0"),
    (jadce.packet_format(300, 1, 1), 257, b"x")])
def test_a_transmitter_written_from_the_manual_sends_the_same(link, device, payload):
    theirs = scenes.burst(link, device, payload)
    ours = link.waveform(device, payload)
    assert len(ours) == link.burst_length and np.mean(abs(ours) ** 2) == pytest.approx(1)
    np.testing.assert_allclose(ours, theirs / np.sqrt(np.mean(abs(theirs) ** 2)), atol=1e-5)


def test_a_payload_keeps_its_length_and_its_zeros():
    sent = {1: b"", 2: b"\0", 5: b"a\0\0", 9: bytes(5), 36: b"\0abc\xff"}
    link = pickle.loads(pickle.dumps(ODD))
    assert read(jadce.packet_solver(link, 3).decode(slot_of(ODD, sent, 3))) == sent


@pytest.mark.parametrize("spread_db", [0, 20])
def test_forty_devices_at_minus_6_db(spread_db):
    share, wrong = scenes.losses(LINK, 8, 40, -6, 8, spread_db=spread_db)
    assert share < 0.01 and wrong == 0


@pytest.mark.parametrize("active, snr_db, frames, most", [(80, 0, 4, 0.02), (40, -9, 30, 0.03)])
def test_crowds_that_packet_by_packet_cancellation_loses(active, snr_db, frames, most):
    share, wrong = scenes.losses(LINK, 8, active, snr_db, frames, seed=8)
    assert share < most and wrong == 0
    assert scenes.losses(LINK, 8, active, snr_db, 4, 8, "lmmse_sic")[0] > most


def test_the_baselines_lose_what_independent_ones_do():
    """In NumPy, on ep_solver's channels, one pass lost 55% and cancellation 1.4%."""
    assert scenes.losses(LINK, 8, 40, -6, 8, 9, "lmmse")[0] == pytest.approx(0.55, abs=0.1)
    assert scenes.losses(LINK, 8, 40, -6, 8, 9, "lmmse_sic")[0] < 0.014


@pytest.mark.parametrize("name", scenes.DISTURBANCES)
def test_ten_packets_survive_interference_on_a_tenth_of_the_work(name):
    solver = jadce.packet_solver(LINK, 8, scenes.AIR, max_work=0.1)
    for seed in range(3):
        slot = scenes.crowd(LINK, 8, 10, 10, [10, seed])
        found = solver.decode(scenes.DISTURBANCES[name](np.random.default_rng(seed), slot.rows))
        assert (read(found), len(found.undecoded), found.status) == (slot.sent, 0, "converged")


def test_a_slot_that_reaches_its_bound_gives_the_packets_so_far():
    slot, counts = scenes.crowd(LINK, 8, 40, -6, seed=11, spread_db=15), []
    for max_work in 0.001, 0.02, 1:
        found = jadce.packet_solver(LINK, 8, scenes.AIR, max_work=max_work).decode(slot.rows)
        assert read(found).items() <= slot.sent.items()
        assert found.status == ("converged" if max_work == 1 else "max_iterations")
        counts.append(len(found.devices))
    assert counts[0] < counts[1] < counts[2] == 40


def test_a_slot_does_not_depend_on_those_before_it():
    slot, solver = scenes.crowd(LINK, 8, 30, -7, seed=12).rows, jadce.packet_solver(LINK, 8)
    first = solver.decode(slot)
    for other in 1e-20 * slot, 1e20 * slot, slot * (np.arange(8) < 3), 0 * slot:
        found = solver.decode(other)
        assert read(found) == read(first) or not other.all()
        again = solver.decode(slot)
        assert again.payloads == first.payloads and np.array_equal(again.snr_db, first.snr_db)
    assert solver.model.receiver.noise[0, 0] == pytest.approx(1, rel=0.05)


def test_dead_and_weak_antennas_cost_only_their_own_signal():
    slot = scenes.crowd(LINK, 8, 12, 0, seed=13)
    found = jadce.packet_solver(LINK, 8, scenes.AIR).decode(
        slot.rows * [0, 1, 0.01, 0, 10, 1, 0, 0.1])
    alone = jadce.packet_solver(LINK, 5, scenes.AIR).decode(slot.rows[:, [1, 2, 4, 5, 7]])
    assert read(found) == slot.sent and abs(found.snr_db - alone.snr_db).max() < 0.5


@pytest.mark.parametrize("senders", [2, 3])
def test_senders_under_one_number_are_all_delivered_or_the_clash_shows(senders):
    rng, solver, delivered = np.random.default_rng(14), jadce.packet_solver(LINK, 8), 0
    for _ in range(10):
        sent = {rng.bytes(26) for _ in range(senders)}
        found = solver.decode(gaussian(rng, LINK.burst_length, 8) + sum(
            np.outer(LINK.waveform(1, each), 2 * gaussian(rng, 8)) for each in sorted(sent)))
        assert len(set(found.payloads)) == len(found.payloads) and set(found.payloads) <= sent
        assert set(found.payloads) == sent or 1 in found.undecoded
        delivered += len(found.payloads)
    assert delivered >= 16 or senders > 2


def test_an_echo_beyond_the_paths_gives_no_second_packet():
    rng, burst = np.random.default_rng(15), LINK.waveform(7, b"once")
    gains = gaussian(rng, 2, 4)
    rows = np.column_stack([np.roll(burst, -1), np.roll(burst, 7)]) @ gains
    found = jadce.packet_solver(LINK, 4).decode(rows + 0.05 * gaussian(rng, *rows.shape))
    assert (found.payloads, len(found.undecoded)) == ([b"once"], 0)
    assert np.mean(abs(found.channels[0]) ** 2) == pytest.approx(
        np.sum(abs(gains) ** 2) / 4 * LINK.fft_size / LINK.subcarriers, rel=0.1)


@pytest.mark.parametrize("late, hertz, limit", [
    (2, 100, ""), (6, 0, "max_delay"), (-3, 0, "min_delay"), (2, 600, "max_offset")])
def test_a_device_beyond_the_range_is_read_and_named(late, hertz, limit):
    rows = np.roll(slot_of(LINK, {9: b"far"}, 4, 0.1), late, axis=0)
    rows *= np.exp(2j * np.pi * hertz / LINK.sample_rate * np.arange(len(rows)))[:, None]
    found = jadce.packet_solver(LINK, 4).decode(rows)
    assert (read(found), found.out_of_range) == ({9: b"far"}, limit)


def test_a_long_burst_is_followed_through_several_turns_of_its_cfo():
    link, rng = jadce.packet_format(20, 2000, 1), np.random.default_rng(16)
    time, sent = np.arange(link.burst_length) / link.sample_rate, {}
    rows = 0.1 * gaussian(rng, len(time), 4)
    for device, hertz in (3, 150), (11, -90):
        sent[device] = rng.bytes(2000)
        rows += np.outer(link.waveform(device, sent[device]) * np.exp(2j * np.pi * hertz * time),
                         gaussian(rng, 4))
    found = jadce.packet_solver(link, 4).decode(rows)
    assert read(found) == sent and found.offsets == pytest.approx([150, -90], abs=5)


def test_each_packet_has_its_channel_snr_delay_and_offset():
    slot = scenes.crowd(LINK, 8, 12, 0, seed=1, spread_db=10)
    found = jadce.packet_solver(LINK, 8, scenes.AIR).decode(slot.rows)
    assert read(found) == slot.sent and len(found.undecoded) == 0
    ramps = np.exp(-2j * np.pi * 15e3 * np.outer(scenes.bins(LINK), scenes.AIR.paths[0]))
    snrs_db = 10 * np.log10(np.mean(abs(ramps @ slot.taps) ** 2, axis=(1, 2)))
    assert abs(found.snr_db - snrs_db).max() < 0.7
    assert abs(found.delays - slot.delays).max() < 0.2e-6
    assert abs(found.offsets - slot.offsets).max() < 25
    middle = (LINK.burst_length + LINK.prefix) / 2 / LINK.sample_rate
    cycles = middle * slot.offsets[:, None] - 15e3 * np.outer(slot.delays, scenes.bins(LINK))
    truth = (ramps @ slot.taps) * np.exp(2j * np.pi * cycles)[..., None]
    assert np.mean(abs(np.array(found.channels) - truth) ** 2) < 0.01 * np.mean(abs(truth) ** 2)


@pytest.mark.parametrize("antennas, noise", [(1, 0.04), (8, 0.002)])
def test_one_path_is_timed_to_a_fortieth_of_a_sample(antennas, noise):
    rng, solver = np.random.default_rng(19), jadce.packet_solver(
        LINK, antennas, jadce.propagation(2e-6))
    spectrum = np.fft.fft(LINK.waveform(3, b""), 4096)
    errors = []
    for late in rng.uniform(0.2, 3.6, 30):
        burst = np.fft.ifft(spectrum * np.exp(-2j * np.pi * late * np.fft.fftfreq(4096)))
        found = solver.decode(burst[:, None] + noise ** 0.5 * gaussian(rng, 4096, antennas))
        errors.append(found.delays[0] * LINK.sample_rate - late)
    assert np.sqrt(np.mean(np.square(errors))) < 0.025


def test_packets_that_fail_are_reported_and_never_delivered():
    solver, lost = jadce.packet_solver(LINK, 8, scenes.AIR), 0
    for number in range(4):
        slot = scenes.crowd(LINK, 8, 40, -11.2, [2, number])
        found = solver.decode(slot.rows)
        assert read(found).items() <= slot.sent.items()
        assert {*found.devices, *found.undecoded} == set(found.soft_bits) <= set(slot.sent)
        assert len(found.soft_bits) >= 36
        lost += len(found.undecoded)
    assert 20 < lost < 155


def test_a_device_that_the_first_look_misses_is_found_once_the_others_are_cancelled():
    solver = jadce.packet_solver(LINK, 8, scenes.AIR)
    strong = scenes.crowd(LINK, 8, 3, 22, seed=3)
    faint = LINK.waveform(111, b"faint")[:, None] * np.exp(1j * np.arange(8)) * 0.22
    found = solver.decode(strong.rows + faint)
    pilots = (strong.rows + faint).reshape(18, -1, 8)[7:11, 9:]
    pilots = np.fft.fft(pilots, axis=1, norm="ortho")[:, scenes.bins(LINK)].reshape(-1, 8)
    assert not jadce.ep_solver(solver.model).estimate(pilots).active[111]
    assert read(found) == {**strong.sent, 111: b"faint"}


def test_soft_bits_of_another_code_have_the_errors_and_the_odds_of_theory():
    link, rng = jadce.packet_format(10, 100, 1), np.random.default_rng(4)
    solver = jadce.packet_solver(link, 2, jadce.propagation())
    agreement = []
    for _ in range(8):
        bits = rng.integers(2, size=link.coded_bits)
        rows = np.outer(link.modulate(6, bits), [1, 1j]) * np.sqrt(72 / 128)
        found = solver.decode(rows + gaussian(rng, *rows.shape))
        assert found.undecoded.tolist() == [6]
        agreement += list(found.soft_bits[6] * (1 - 2 * bits))
    assert np.mean(np.less(agreement, 0)) == pytest.approx(erfc(1) / 2, rel=0.12)
    assert np.mean(agreement) == pytest.approx(4, rel=0.1)


def test_a_crowd_with_a_code_of_its_own_is_separated():
    rng = np.random.default_rng(17)
    bits = dict(zip(rng.choice(400, 30, False), rng.integers(2, size=(30, LINK.coded_bits))))
    found = jadce.packet_solver(LINK, 8).decode(gaussian(rng, LINK.burst_length, 8) + sum(
        np.outer(LINK.modulate(device, own), gaussian(rng, 8)) for device, own in bits.items()))
    assert np.mean([(found.soft_bits[device] < 0) != own for device, own in bits.items()]) < 0.01


def test_noise_zeros_and_nan_give_nothing_and_leave_no_trace():
    solver, sent = jadce.packet_solver(ODD, 2), {3: b"ok"}
    for seed in range(30):
        assert len(solver.decode(slot_of(ODD, {}, seed=seed)).devices) == 0
    assert len(solver.decode(np.zeros((ODD.burst_length, 2))).soft_bits) == 0
    spoiled = slot_of(ODD, sent)
    spoiled[50] = np.nan
    found = solver.decode(spoiled)
    assert found.status == "invalid_input" and found.payloads == []
    assert read(solver.decode(slot_of(ODD, sent))) == sent


@pytest.mark.parametrize("noise", [0, 1e-9, 0.1])
def test_any_level_is_read_at_once(noise):
    solver, sent = jadce.packet_solver(ODD, 2), {3: b"one", 20: b"two", 21: b"three"}
    for seed, scale in enumerate([1e-6, 1, 3e4, 3e4, 1e-3]):
        rows = np.vstack([slot_of(ODD, sent, noise=noise, seed=seed), np.ones((5, 2))])
        assert read(solver.decode(scale * rows)) == sent


def odd_slots(rng, link, antennas):
    shape = link.burst_length, antennas
    burst = link.waveform(0, b"a")[:, None]
    yield from (np.ones(shape), np.eye(*shape), 3e38 * np.sign(rng.normal(size=shape)),
                1e-44 * gaussian(rng, *shape), burst * np.ones(antennas),
                burst * (np.arange(len(burst)) < len(burst) // 3)[:, None] * np.ones(antennas),
                gaussian(rng, *shape) * 10 ** rng.uniform(-15, 15, (len(burst), 1)),
                (burst + 0.1 * gaussian(rng, *shape)) * 10 ** rng.uniform(-8, 8, antennas))


@pytest.mark.parametrize("seed", range(int(os.environ.get("JADCE_RANDOM_FORMATS", 30))))
def test_random_formats_read_a_packet_and_never_give_nan(seed):
    rng = np.random.default_rng([18, seed])
    width, antennas = 2 * rng.integers(1, 40), int(rng.choice([1, 2, 3, 7, 33]))
    size = max(8, width + rng.integers(2, 50))
    link = jadce.packet_format(rng.choice([1, 5, 130]), rng.integers(1, 20), rng.choice([1, 3, 16]),
                               1e6, size, rng.integers(size // 4 + 1), width, rng.integers(8, 12))
    solver = jadce.packet_solver(link, antennas)
    for rows in odd_slots(rng, link, antennas):
        found = solver.decode(rows)
        assert set(found.payloads) <= {b"a"} and np.isfinite(solver.model.snr_db)
        assert all(np.isfinite(each).all() for each in (
            found.snr_db, found.delays, found.offsets, *found.channels, *found.soft_bits.values()))
    assert read(solver.decode(slot_of(link, {0: b"b"}, antennas, 1e-3))) == {0: b"b"}


@pytest.mark.parametrize("make, cause", [
    (lambda: LINK.waveform(0, bytes(27)), "27 bytes, but payload_bytes is 26"),
    (lambda: LINK.waveform(400, b""), "device is 400"),
    (lambda: LINK.waveform(0, "text"), "encode"),
    (lambda: LINK.waveform(0, [256]), "0 to 255"),
    (lambda: LINK.modulate(0, [2] * 492), "0 or 1"),
    (lambda: jadce.packet_format(spreading=0), "spreading is 0"),
    (lambda: jadce.packet_format(payload_bytes=4000), "resource elements"),
    (lambda: jadce.packet_format(fft_size=0), "fft_size is 0"),
    (lambda: jadce.packet_solver(LINK, 0), "antennas"),
    (lambda: jadce.packet_solver(LINK, 2, method="ep"), "lmmse_sic"),
    (lambda: jadce.packet_solver(LINK, 65, method="lmmse"), "spreading times antennas is 260"),
    (lambda: jadce.packet_solver(LINK, 2, max_work=np.nan), "max_work"),
    (lambda: jadce.packet_decoder(LINK, 2, threads=0), "threads is 0"),
    (lambda: jadce.packet_solver(LINK, 2, jadce.propagation(max_delay=4)), "prefix"),
    (lambda: jadce.packet_solver(LINK, 2).decode(np.ones((2465, 2))), "at least 2466 rows"),
    (lambda: jadce.packet_source(LINK, ODD.frame_format(period=3000), 0), "frame_format"),
    (lambda: jadce.packet_source(LINK, LINK.frame_format(), 0), "period"),
])
def test_what_cannot_work_is_refused(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
