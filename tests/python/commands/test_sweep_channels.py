# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce sweep --channels`. The layouts are those that Sionna's and QuaDRiGa's manuals give."""

import argparse
import os

import numpy as np
import pytest
from gnuradio import jadce
from gnuradio.jadce.channel_set import ChannelSet
from gnuradio.jadce.research import channel_file
from gnuradio.jadce.research.measured_frames import measured_frame
from research_helpers import command, read_rows, skip_plots
from scenes import gaussian
from scipy.io import savemat

RATE, LINKS = 1.92e6, 6
RNG = np.random.default_rng(1)
GAINS = 1e-6 * gaussian(RNG, LINKS, 5, 3)  # links x paths x antennas
DELAYS = np.sort(RNG.uniform(0, 1e-6, (LINKS, 5)) * (np.arange(5) > 0))
PROBES = np.array([-4e5, 0, 7.7e3, 3.1e5])
SUBCARRIERS = 30e3 * np.arange(-32, 32)


def responses(frequencies, gains=GAINS, delays=DELAYS):
    """Links x frequencies x antennas, as both manuals define them."""
    return np.exp(-2j * np.pi * frequencies[:, None] * delays[:, None]) @ gains


def laid(values, ours, theirs):
    """`theirs` has a 1 for each axis of size 1."""
    moved = np.einsum(f"{ours}->{theirs.replace('1', '')}", values)
    return np.expand_dims(moved, [axis for axis, name in enumerate(theirs) if name == "1"])


EACH = np.repeat(DELAYS[..., None], 3, 2)
BAND = responses(SUBCARRIERS)
SPACED = "--subcarrier-spacing 30e3"
LAYOUTS = {
    # a: [batch, rx, rx antenna, tx, tx antenna, path, time]; tau: [batch, rx, tx, path]
    "sionna phy": ("", dict(a=laid(GAINS, "lpm", "l1m11p1"), tau=laid(DELAYS, "lp", "l11p"))),
    "sionna rt, downlink, absolute delays": ("", dict(
        a=laid(GAINS, "lpm", "l11mp1"), tau=laid(DELAYS + 1e-6 * RNG.random((6, 1)), "lp", "l1p"))),
    "sionna rt, absent paths and links": ("", dict(
        a=np.pad(laid(GAINS, "lpm", "1ml1p1"), [(0, 0), (0, 0), (0, 1), (0, 0), (0, 2), (0, 0)]),
        tau=np.pad(laid(EACH, "lpm", "1ml1p"), [(0, 0), (0, 0), (0, 1), (0, 0), (0, 2)],
                   constant_values=-1))),
    "sionna, two antennas a device": ("--axes link,antenna,link,first,path,link", dict(
        a=laid(GAINS, "lpm", "1ml1p1") * np.array([1, 9])[:, None, None],
        tau=laid(DELAYS, "lp", "1lp"))),
    "sionna cfr": (f"--axes sionna {SPACED}", dict(h=laid(BAND, "lfm", "1ml11f"))),
    # coeff: [rx antenna, tx antenna, path, snapshot]; delay: the same, or [path, snapshot]
    "quadriga": ("", dict(coeff=laid(GAINS, "lpm", "1mpl"), delay=DELAYS.T)),
    "quadriga, individual delays": ("", dict(coeff=laid(GAINS, "lpm", "m1pl"),
                                             delay=laid(EACH, "lpm", "m1pl"))),
    "quadriga, users stacked": ("c d --axes quadriga", dict(c=laid(GAINS, "lpm", "1mp1l"),
                                                            d=laid(DELAYS, "lp", "p1l"))),
    "quadriga fr": (f"--axes quadriga {SPACED}", dict(h=laid(BAND, "lfm", "1mfl"))),
    "own paths": ("--axes paths,antennas,links", dict(gains=laid(GAINS, "lpm", "pml"),
                                                      delays=DELAYS.T)),
    "own responses": (f"csi --axes subcarrier,link,antenna {SPACED}",
                      dict(csi=laid(BAND, "lfm", "flm"), other=np.eye(2)))}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_plots(monkeypatch)


def read(words, matlab=False, **variables):
    savemat("h.mat", variables) if matlab else np.savez("h.npz", **variables)
    parser = argparse.ArgumentParser()
    channel_file.add_arguments(parser)
    args = parser.parse_args(["--channels", "h.mat" if matlab else "h.npz", *words.split()])
    return channel_file.read(args, (-0.28, 0.28), in_hz=False)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_links(name):
    words, variables = LAYOUTS[name]
    channels = read(words, name.startswith("quadriga"), **variables)
    found = np.array([each.at(PROBES / RATE) for each in channels.draw(RNG, LINKS, 3)])
    # Up to each link's phase and delay, and one scale, which gives unit power in the band.
    expected = responses(PROBES) / np.sqrt(np.mean(abs(responses(
        RATE * np.linspace(-0.28, 0.28, 999))) ** 2))
    found, expected = (np.array(sorted(links * links[..., :1].conj(), key=lambda x: x[0, 0].real))
                       for links in (found, expected))
    np.testing.assert_allclose(found, expected, rtol=5e-3, atol=1e-3)


def test_matlab_may_drop_the_axis_of_a_single_snapshot():
    channels = read("", True, coeff=GAINS[0].T[None], delay=DELAYS[:1].T)
    assert channels.gains.shape == (1, 5, 3)
    np.testing.assert_allclose(channels.delays[0, :, 0], RATE * DELAYS[0], atol=0.25)


def tdlc300(count, antennas):
    lags, powers = jadce.tdlc300_paths()
    gains = gaussian(np.random.default_rng(2), count, len(lags), antennas)
    return gains * np.sqrt(powers)[:, None], np.tile(lags, (count, 1))


def test_the_delay_spread_is_the_standards_from_paths_and_from_responses():
    gains, delays = tdlc300(300, 2)
    late = responses(SUBCARRIERS, gains, delays - 2e-6)
    for channels in (ChannelSet.of(gains, delays[..., None], rate=RATE),
                     ChannelSet.of(late, None, SUBCARRIERS, rate=RATE)):
        lags, powers = channels.profile
        assert np.sqrt(np.cov(lags, aweights=powers, ddof=0)) / RATE == pytest.approx(3e-7, rel=0.1)


@pytest.mark.parametrize("count, subcarriers", [(30, 72), (200, 72), (30, 128)])
def test_responses_that_start_on_time_are_not_moved(count, subcarriers):
    """A model file's range of delays would no longer hold them."""
    band = 15e3 * (np.arange(subcarriers) - subcarriers // 2)
    given = responses(band, *tdlc300(count, 2))
    turns = ChannelSet.of(given, None, band, rate=RATE).gains[0, :2, 0] / given[0, :2, 0]
    assert abs(np.angle(turns[1] / turns[0])) * 128 / (2 * np.pi) < 0.3  # samples


def test_power_control_removes_the_path_loss():
    rows = gaussian(RNG, 50, 4) * 10 ** RNG.uniform(-7, -4, (50, 1))
    plain, even = (np.mean(abs(read(words, h=rows).gains) ** 2, (1, 2))
                   for words in ("", "--power-control"))
    assert plain.mean() == pytest.approx(1, rel=1e-4) and plain.min() < 1e-3
    assert even == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("air", [
    dict(max_delay=3, max_offset=0.004, paths=([0, 1.3], [1, 1])),
    dict(max_delay=2e-6, max_offset=900, paths=([0, 1.3 / RATE], [1, 1]),
         frequencies=np.tile(SUBCARRIERS[20:40], 2), times=np.repeat([-1e-4, 1e-4], 20))])
def test_pilots_meet_a_channel_as_in_the_simulator(air):
    model = jadce.system_model(
        jadce.qpsk_pilots(40, 2), jadce.bernoulli_gaussian([0, 1], 1, 4),
        jadce.quantized_receiver(1e-12, 14), 3, propagation=jadce.propagation(**air))
    theirs = jadce.simulate(model, 5, 1)
    ours = measured_frame(model, ChannelSet.of(
        theirs.paths, np.array([0, 1.3 / RATE])[None, :, None], rate=RATE), 5, 1)
    scale = ours.channels[1, 0] / theirs.channels[1, 0]
    assert jadce.nmse_db(ours.channels, scale * theirs.channels) < -80
    assert -80 < jadce.nmse_db(ours.received, scale * theirs.received) < -50


def test_rayleigh_vectors_from_a_file_give_what_the_model_gives():
    root = np.linalg.cholesky(jadce.exponential_covariance(3, 0.9, 0.6))
    np.save("h.npy", 1e-4 * gaussian(np.random.default_rng(3), 3000, 3) @ root.T)
    words = "sweep --length 40 --devices 80 --antennas 2,3 --frames 100 --workers 1"
    assert command(f"{words} --channels h.npy --output file") == 0
    assert command(f"{words} --correlation 0.9") == 0
    for ours, theirs in zip(read_rows("file.csv"), read_rows("jadce_sweep.csv"), strict=True):
        assert ours["predicted_nmse_db"] == pytest.approx(theirs["predicted_nmse_db"], abs=0.1)
        assert ours["nmse_db"] == pytest.approx(theirs["nmse_db"], abs=0.7)


@pytest.mark.parametrize("words, column, good, bad", [
    ("--length 40 --devices 60 --snr-db 20,-10 --frames 10", "nmse_db", -15, -4),
    ("--packets --load 4 --payload-bytes 4 --ebn0-db 20,-5 --frames 4", "packet_loss", 0, 0.9),
    ("--aloha --load 1 --payload-bytes 4 --ebn0-db 25,-5 --frames 1", "packet_loss", 0, 0.9)])
def test_every_sweep_takes_paths_and_responses(words, column, good, bad, capsys):
    gains, delays = tdlc300(40, 2)
    np.savez("paths.npz", a=laid(gains, "lpm", "l1m11p1"), tau=laid(delays, "lp", "l11p"))
    np.save("band.npy", responses(SUBCARRIERS, gains, delays))
    for source in "paths.npz", f"band.npy --axes link,subcarrier,antenna {SPACED}":
        assert command(f"sweep {words} --workers 1 --force --channels {source}") == 0
        loud, quiet = read_rows("jadce_sweep.csv")
        assert loud[column] <= good and quiet[column] > bad and loud["antennas"] == 2
    assert command(f"sweep {words} --channels paths.npz") == 1
    assert "another set of --channels" in capsys.readouterr().err


@pytest.mark.parametrize("words, variables, cause", [
    ("", dict(h=BAND), "6 x 64 x 3, which can be read in several ways"),
    ("", dict(h=GAINS[0].T), "several ways"), ("", dict(x=BAND, y=BAND), "FILE GAINS [DELAYS]"),
    ("", dict(a=np.ones((1, 4, 1, 2, 3, 1)), tau=np.zeros((1, 1, 3))),
     "--axes link,antenna,link,first,path,link if the array is the first"),
    ("--axes sionna", dict(h=BAND), "6 or 7 axes"), ("--axes link,antenna", dict(h=BAND), "only 2"),
    ("--axes link,path,antenna", dict(h=GAINS), "and their delays"),
    ("--axes link,subcarrier,antenna", dict(h=BAND), "give their --subcarrier-spacing"),
    ("--axes link,subcarrier,antenna --subcarrier-spacing 15e3", dict(h=BAND), "span 960000 Hz"),
    ("--axes link,path,antenna", dict(gains=GAINS, delays=1e9 * DELAYS), "must be in seconds"),
    ("--axes link,path,antenna", dict(gains=GAINS, delays=DELAYS[:4]), "in no way"),
    ("--axes link,path,antenna", dict(gains=GAINS[:3], delays=DELAYS[0, :3]), "in no way"),
    ("--axes link,path,antenna --sample-rate 1e12", dict(gains=GAINS, delays=DELAYS), "lower --s"),
    ("", dict(h=GAINS[0] * np.nan), "not finite at index [0, 0]"),
    ("", dict(h=0 * GAINS[0]), "every channel is zero"),
    ("--antennas 4", dict(h=GAINS[0]), "have only 3"),
    ("--packets --delay-spread 1", dict(h=GAINS[0]), "cannot be given with --channels")])
def test_a_wrong_or_ambiguous_file_is_refused(words, variables, cause, capsys):
    np.savez("h.npz", **variables)
    assert command(f"sweep --channels h.npz {words}") == 1
    assert cause in capsys.readouterr().err and os.listdir() == ["h.npz"]
