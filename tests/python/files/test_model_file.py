# SPDX-License-Identifier: GPL-3.0-or-later
"""Model files load back equal, and those written by hand load right or name the cause."""

import numpy as np
import pytest
import scipy.io
import yaml
from gnuradio import jadce
from gnuradio.jadce import cli

RANDOM = np.random.default_rng(3)
H = RANDOM.normal(size=(7, 22)).view(complex)
SX = jadce.exponential_covariance(3, 0.8, 0.6)
SW = 1e-3 * jadce.exponential_covariance(3, 0.4, -1.1)
GAINS = 10 ** RANDOM.uniform(-3, 0, 11)

PRIORS = [
    jadce.bernoulli_gaussian(0.1),
    jadce.bernoulli_gaussian(RANDOM.uniform(0.1, 0.3, 11), SX, GAINS),
    jadce.bernoulli_gaussian(0.1, 1e-18 * SX, gains=1),
    jadce.gaussian_mixture(0.2, [1, 3], [SX, 0.5], [[1, 1j, 0], [0, -1, 2]], GAINS),
    jadce.gaussian_mixture(0.2, [1], [2]),
    jadce.constellation_prior([1, 1j, -1, -1j], 0.5),
]
RECEIVERS = [jadce.gaussian_receiver(SW), jadce.quantized_receiver(1e-3, 3),
             jadce.quantized_receiver(SW, 2, 0.3), jadce.magnitude_receiver(1e-2)]

BY_HAND = """\
format_version: 1
antennas: 3
pilots: {generator: zadoff_chu, length: 7, devices: 11}
prior:
  type: bernoulli_gaussian
  activity: 1e-1
receiver:
  type: gaussian
  noise: 1e-3
"""
GENERATOR = "{generator: zadoff_chu, length: 7, devices: 11}"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "model.yaml").write_bytes(text.encode(encoding))
        return jadce.load_model(tmp_path / "model.yaml")
    return read


def assert_same(loaded, model):
    assert repr(loaded) == repr(model)
    assert np.array_equal(loaded.pilots, model.pilots)
    for name in "activity", "gains", "has_gains", "covariance":
        np.testing.assert_allclose(getattr(loaded.prior, name), getattr(model.prior, name), 1e-14)
    np.testing.assert_allclose(loaded.receiver.noise, model.receiver.noise, 1e-14)
    np.testing.assert_allclose(jadce.simulate(loaded, 1).received,
                               jadce.simulate(model, 1).received, 1e-5)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_round_trip(tmp_path, prior, receiver):
    model = jadce.system_model(H, prior, receiver, antennas=3)
    jadce.save_model(model, tmp_path / "model.yaml")
    assert_same(jadce.load_model(tmp_path / "model.yaml"), model)
    assert yaml.safe_load((tmp_path / "model.yaml").read_text())["format_version"] == 1


@pytest.mark.parametrize("pilots", [H.real, H.real.T, H.real[:1, :1]])
def test_real_round_trip(tmp_path, pilots):
    model = jadce.system_model(pilots, PRIORS[0], RECEIVERS[1], antennas=1, field="real")
    jadce.save_model(model, tmp_path / "model.yaml")
    assert_same(jadce.load_model(tmp_path / "model.yaml"), model)


def test_learned_model(tmp_path):
    truth = jadce.system_model(jadce.qpsk_pilots(40, 60), jadce.bernoulli_gaussian(0.1, SX),
                               jadce.gaussian_receiver(SW))
    solver = jadce.ep_solver(truth.with_activity(0.25).with_noise(0.01), learn=True)
    for seed in range(5):
        solver.estimate(jadce.simulate(truth, seed).received)
    jadce.save_model(solver.model, tmp_path / "learned.yaml")
    loaded = jadce.load_model(tmp_path / "learned.yaml")
    assert_same(loaded, solver.model)
    assert loaded.prior.activity.mean() < 0.2


def test_large_pilots_go_beside_the_file_and_move_with_it(tmp_path):
    model = jadce.system_model(jadce.gaussian_pilots(400, 330)[::-1], PRIORS[0], RECEIVERS[0])
    jadce.save_model(model, tmp_path / "first" / 'a: "é" #1.yaml')
    folder = (tmp_path / "first").rename(tmp_path / "second")
    assert len(list(folder.iterdir())) == 2
    assert_same(jadce.load_model(folder / 'a: "é" #1.yaml'), model)


def test_nothing_is_replaced_unasked(load, tmp_path):
    model = load(BY_HAND).with_activity(0.3)
    with pytest.raises(FileExistsError):
        jadce.save_model(model, tmp_path / "model.yaml")
    assert (tmp_path / "model.yaml").read_text() == BY_HAND
    jadce.save_model(model, tmp_path / "model.yaml", force=True)
    assert_same(jadce.load_model(tmp_path / "model.yaml"), model)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_by_hand(load, encoding):
    expected = jadce.system_model(jadce.zadoff_chu_pilots(7, 11), PRIORS[0],
                                  jadce.gaussian_receiver(1e-3), antennas=3)
    assert_same(load(f"# Modèle\n---\n{BY_HAND}".replace("\n", "\r\n"), encoding), expected)


def test_generators_take_the_stated_sizes(load):
    model = load("""
        format_version: 1
        length: 36
        devices: 050
        antennas: 3
        snr_db: 12
        pilots: {generator: qpsk_pilots, seed: 18446744073709551615, scale: 6}
        prior:
          type: gaussian_mixture
          activity: .1
          weights: [1, 2]
          covariances:
            - &shape {generator: exponential, correlation: 0.8, phase: 0.6}
            - 2
          means: [1 + 2i, -j]
          gains: {generator: drop_devices, seed: 4, radius: 2e2}
        receiver: {type: quantized, bits: 3, noise: *shape, step: ~}
        """)
    np.testing.assert_allclose(model.pilots, 6 * jadce.qpsk_pilots(36, 50, 2 ** 64 - 1), 1e-6)
    np.testing.assert_allclose(model.prior.gains, jadce.drop_devices(50, 4, radius=200).gains)
    np.testing.assert_allclose(model.prior.covariances[0], SX)
    np.testing.assert_allclose(model.receiver.noise / model.receiver.noise[0, 0], SX)
    assert model.prior.means[:, 0].tolist() == [1 + 2j, -1j]
    assert model.snr_db == pytest.approx(12)


@pytest.mark.parametrize("name", ["gaussian", "qpsk", "dft", "zadoff_chu", "low_papr", "gold"])
def test_pilot_generators(load, name):
    model = load(BY_HAND.replace(GENERATOR, f"{{generator: {name}, length: 36, devices: 40}}"))
    np.testing.assert_allclose(model.pilots, getattr(jadce, f"{name}_pilots")(36, 40), atol=1e-6)


def test_matrix_files(load, tmp_path):
    scipy.io.savemat(tmp_path / "book.mat", {"P": H.T, "other": H})
    np.savetxt(tmp_path / "gains.csv", [GAINS], delimiter=",")
    text = BY_HAND.replace("1e-1", "0.1\n  gains: gains.csv")
    model = load(text.replace(GENERATOR, "{file: book.mat, name: P, transpose: true}"))
    np.testing.assert_allclose(model.pilots, H, 1e-6)
    assert np.array_equal(model.prior.gains, GAINS)

    plain = BY_HAND.replace(GENERATOR, "{file: book.mat, name: P}")
    with pytest.raises(ValueError, match="looks transposed; give 'transpose: true'"):
        load(plain)
    with pytest.raises(ValueError, match="11 x 7, but 7 x any is expected; it looks transposed"):
        load(plain + "length: 7")
    assert load(plain + "length: 11").length == 11


@pytest.mark.parametrize("old, new, cause", [
    ("format_version: 1", "", "lacks 'format_version: 1'"),
    ("format_version: 1", "format_version: 2\nnovelty: 1", "a newer gr-jadce"),
    ("activity", "activty", "prior: 'activty' is not a known key; did you mean 'activity'"),
    ("antennas: 3", "Antennas: 3", "did you mean 'antennas'"),
    ("antennas: 3", "antennas: 3\nantennas: 4", "line 3: 'antennas' appears twice"),
    ("antennas: 3", "antennas: 2.5", "antennas: '2.5' is not a whole number"),
    ("antennas: 3", "antennas: 1e30", r"antennas = 1e\+30 is out of range"),
    ("antennas: 3", "", "antennas"),
    ("  noise: 1e-3", "", "receiver: 'noise' is missing"),
    ("  noise", "\tnoise", "line 9.*spaces, not tabs"),
    ("1e-3", "0,001", "noise: '0,001' is not a finite number; the decimal mark is a point"),
    ("1e-3", "-30 dB", "noise: '-30 dB' is not a finite number"),
    ("1e-3", ".nan", "noise: '.nan' is not a finite number"),
    ("1e-3", "-1", "noise"),
    ("1e-3", "[[1, 0], [0]]", "noise: its rows have from 1 to 2 numbers"),
    ("1e-3", "[[1, 0], [0, 1]]", "noise|antennas"),
    ("1e-1", "[0.1, 0.2]", "activity"),
    ("1e-1", "10%", "activity: '10%' is not a finite number"),
    ("1e-1", "!!python/object/apply:os.getcwd []", "line 6: the tag .* is not allowed"),
    ("type: gaussian", "type: load_model", "not a known type; choose from gaussian, magnitude"),
    ("zadoff_chu", "summarize", "not a known generator"),
    ("devices: 11", "devices: 1e9", "pilots: .*(devices|65)"),
    (", devices: 11", "", "pilots: 'devices' is missing"),
    (GENERATOR, "absent.npy", "pilots: .*absent.npy: No such file"),
    (GENERATOR, "[1, 2]", "pilots: must be a list of rows"),
    (BY_HAND, "", "is empty"),
    (BY_HAND, "1, 2\n3, 4", "is not a model file"),
    (BY_HAND, BY_HAND + "---\n" + BY_HAND, "more than one YAML document"),
])
def test_causes(load, old, new, cause):
    with pytest.raises(ValueError, match=f"model.yaml: .*{cause}") as error:
        load(BY_HAND.replace(old, new))
    assert "\n" not in str(error.value)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
LIMITS = {"nested more than": "a: " + "[" * 1_000_000, "over 524,288 values": LAUGHS,
          "no anchor before it": "a: &a [*a]", "limit of 8 MiB": "#" * (9 << 20)}


@pytest.mark.parametrize("cause", LIMITS)
def test_limits(load, cause):
    with pytest.raises(ValueError, match=cause):
        load(LIMITS[cause])


def test_any_value_in_any_place_gives_a_model_or_a_cause(load):
    def places(node):
        for key, value in node.items():
            yield node, key
            if isinstance(value, dict):
                yield from places(value)

    document = yaml.safe_load(BY_HAND + "field: complex\nsnr_db: 3")
    document["prior"].update(covariance={"generator": "ula", "scale": 2}, gains=1)
    refused = 0
    for node, key in list(places(document)):
        kept = node[key]
        for node[key] in (None, "x", "1j", -1, 1e300, [], [[]], [1, [2]], [[1], 2], [[[[1]]]], {},
                          {"file": []}, {"generator": {}}, [{"generator": "ula"}], [[{"a": 1}]]):
            try:
                assert load(yaml.safe_dump(document)).antennas == 3
            except ValueError:
                refused += 1
        node[key] = kept
    assert refused > 250


@pytest.mark.parametrize("make, field", [
    (lambda: jadce.gaussian_pilots(139, 512, 2 ** 63 + 5), "complex"),
    (lambda: jadce.gaussian_pilots(139, 512, 7, "real"), "real"),
    (lambda: jadce.gaussian_pilots(139, 512, 7, "real"), "complex"),
    (lambda: jadce.qpsk_pilots(139, 512, 3) * np.sqrt(139), "complex"),
    (lambda: 1e-3 * jadce.dft_pilots(139, 512, 1), "complex"),
    (lambda: jadce.zadoff_chu_pilots(139, 512, 6), "complex"),
    (lambda: jadce.low_papr_pilots(72, 100), "complex"),
    (lambda: jadce.gold_pilots(3, 9, 77), "complex")])
def test_generated_pilots_are_saved_as_their_generator(make, field, tmp_path):
    def saved(pilots):
        model = jadce.system_model(pilots, jadce.bernoulli_gaussian(0.1),
                                   jadce.gaussian_receiver(1.0), 2, field)
        jadce.save_model(model, tmp_path / "m.yaml", force=True)
        np.testing.assert_array_equal(jadce.load_model(tmp_path / "m.yaml").pilots, model.pilots)
        return (tmp_path / "m.yaml").read_text()

    pilots = make()
    assert "generator" in saved(pilots) and len(saved(pilots)) < 400
    if pilots.size < 10_000:
        pilots[0, 0] *= 1.001
        assert "generator" not in saved(pilots)


def test_a_name_in_use_is_explained_to_the_caller(tmp_path, capsys):
    assert cli.main(["record", str(tmp_path / "x"), "--frames", "1"]) == 0
    with pytest.raises(FileExistsError, match="give force=True"):
        jadce.save_model(jadce.load_model(tmp_path / "x.model.yaml"), tmp_path / "x.model.yaml")
    assert cli.main(["record", str(tmp_path / "x")]) == 1
    assert "give --force" in capsys.readouterr().err
