# SPDX-License-Identifier: GPL-3.0-or-later
"""The descriptors of the model and the four blocks, as Companion's editor and generators see them.
"""

import runpy
import subprocess
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import digital, jadce
from gnuradio.grc.core import schema_checker

from flowgraphs import Mailbox

DESCRIPTORS = sorted((Path(__file__).resolve().parents[3] / "grc").glob("*.block.yml"))
EIGEN = Path("/usr/include/eigen3")
SIZES = dict(length=37, devices=50, antennas=2)
CHAIN = {"source": "jadce_device_source", "channel": "jadce_channel_model",
         "estimator": "jadce_ep_estimator", "monitor": "jadce_se_monitor"}
WIRES = [["source", "0", "channel", "0"], ["channel", "0", "estimator", "0"],
         ["estimator", "0", "monitor", "0"], ["estimator", "1", "monitor", "1"],
         ["source", "0", "monitor", "2"]]


def block(name, kind, **parameters):
    return dict(name=name, id=kind, states=dict(state="enabled"),
                parameters={key: str(value) for key, value in parameters.items()})


@pytest.fixture
def opened(companion_platform, tmp_path):
    def open_flowgraph(blocks, wires, language="python"):
        path = tmp_path / "graph.grc"
        path.write_text(yaml.safe_dump(dict(
            options=dict(states={}, parameters=dict(
                id="graph", generate_options="no_gui", run_options="run",
                output_language=language)),
            blocks=blocks, connections=wires, metadata=dict(file_format=1))))
        graph = companion_platform.make_flow_graph(str(path))
        graph.rewrite()
        graph.validate()
        return graph
    return open_flowgraph


@pytest.fixture
def edit(opened):
    """Opens a flowgraph of the four blocks, on a model with these parameters."""
    def open_chain(*variables, language="python", estimator={}, **model):
        own = {"source": dict(frames=3), "estimator": estimator}
        return opened([*variables, block("model", "variable_jadce_model", **{**SIZES, **model}),
                       *(block(name, kind, model="model", **own.get(name, {}))
                         for name, kind in CHAIN.items())], WIRES, language)
    return open_chain


@pytest.fixture
def generate(companion_platform, tmp_path):
    def write(graph):
        assert graph.get_error_messages() == []
        generator = companion_platform.Generator(graph, str(tmp_path))
        generator.write()
        return generator.file_path
    return write


@pytest.fixture
def build(generate):
    return lambda graph: runpy.run_path(generate(graph))["graph"]()


def assert_same(model, expected):
    assert isinstance(model.prior, type(expected.prior))
    assert isinstance(model.receiver, type(expected.receiver))
    np.testing.assert_array_equal(jadce.simulate(model).received, jadce.simulate(expected).received)


def plain(pilots=None, prior=None, receiver=None, field="complex"):
    return jadce.system_model(
        jadce.gaussian_pilots(37, 50, 0, field) if pilots is None else pilots,
        prior or jadce.bernoulli_gaussian(0.1), receiver or jadce.gaussian_receiver(1.0), 2, field)


MIXTURE = block("law", "variable_jadce_gaussian_mixture", means=[0, 1j])
QPSK = [block("qpsk", "variable_constellation", type="qpsk"),
        block("law", "variable_jadce_constellation_prior", points="qpsk", activity=0.2)]
OTHER = dict(prior_type="other", prior="law")
MODELS = {
    "default": ([], {}, lambda: plain().with_snr_db(10)),
    "real": ([], dict(field="real"), lambda: plain(field="real").with_snr_db(10)),
    **{family: ([], dict(pilot_family=family, pilot_seed=3, noise_from="covariance"),
                lambda family=family, seed=seed: plain(
                    getattr(jadce, f"{family}_pilots")(37, 50, *seed)))
       for family, seed in dict(qpsk=[3], dft=[3], gold=[3], zadoff_chu=[], low_papr=[]).items()},
    "matrix": ([], dict(pilot_family="matrix", pilots=[[1, 1j, 0], [0, 1, 2]], gains=[1, 2, 3]),
               lambda: plain([[1, 1j, 0], [0, 1, 2]],
                             jadce.bernoulli_gaussian(0.1, gains=[1, 2, 3])).with_snr_db(10)),
    "quantized": ([], dict(receiver_type="quantized", bits=2, step=0.3, noise_from="covariance",
                           noise="0.1 * jadce.exponential_covariance(2, 0.5, 1)"),
                  lambda: plain(receiver=jadce.quantized_receiver(
                      0.1 * jadce.exponential_covariance(2, 0.5, 1), 2, 0.3))),
    "air": ([], dict(pilot_family="zadoff_chu", pilot_spacing=7, spread_db=6, max_delay=2,
                     min_delay=-1, max_offset=1e-3, paths=([0, 1], [2, 1])),
            lambda: plain(jadce.zadoff_chu_pilots(37, 50, 7), jadce.bernoulli_gaussian(
                0.1, spread_db=6)).with_snr_db(10).with_propagation(
                    jadce.propagation(2, -1, 1e-3, ([0, 1], [2, 1])))),
    "spectrum": ([], dict(spectrum=list(range(1, 38))), lambda: plain(
        receiver=jadce.gaussian_receiver(1.0, np.arange(1, 38))).with_snr_db(10)),
    "magnitude": ([], dict(receiver_type="magnitude"),
                  lambda: plain(receiver=jadce.magnitude_receiver(1.0)).with_snr_db(10)),
    "mixture": ([MIXTURE], OTHER, lambda: plain(
        prior=jadce.gaussian_mixture(0.1, [0.8, 0.2], [0.5, 3], [0, 1j])).with_snr_db(10)),
    "directional": ([block("law", "variable_jadce_directional_prior", antennas=2, spread_db=4)],
                    OTHER, lambda: plain(
                        prior=jadce.directional_prior(0.1, 2, spread_db=4)).with_snr_db(10)),
    "constellation": (QPSK, OTHER, lambda: plain(
        prior=jadce.constellation_prior(digital.constellation_qpsk(), 0.2)).with_snr_db(10)),
}


@pytest.mark.parametrize("path", DESCRIPTORS, ids=lambda path: path.name)
def test_descriptors_are_documented_and_fit_the_schema(path):
    """grcc passes over a label that YAML reads as a boolean, but the editor cannot draw it."""
    data = yaml.safe_load(path.read_text())
    checker = schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    checker.run(data)
    assert checker.messages == [] and data["documentation"]


@pytest.mark.parametrize("name", MODELS)
def test_the_generated_flowgraph_runs_the_model(edit, build, name):
    variables, parameters, expected = MODELS[name]
    graph = build(edit(*variables, **parameters))
    assert_same(graph.model, expected())
    graph.run()
    assert graph.monitor.totals().frames == 3


def test_models_and_pilots_come_from_files(edit, build, tmp_path):
    saved = plain(jadce.qpsk_pilots(20, 30)).with_bits(2)
    jadce.save_model(saved, tmp_path / "it's.yml")
    assert_same(build(edit(source="file", file=tmp_path / "it's.yml")).model, saved)
    for pilots in (np.eye(4), np.ones((5, 3))):
        np.save(tmp_path / "book.npy", pilots)
        graph = build(edit(pilot_family="file", pilot_file=tmp_path / "book.npy"))
        np.testing.assert_array_equal(graph.model.pilots, pilots)


def test_variables_reach_every_block(edit, build):
    graph = build(edit(
        block("snr_db", "variable", value=10), block("bits", "variable", value=0),
        block("activity", "variable", value=0.1), block("rate", "variable", value=1e-3),
        block("law", "variable_jadce_gaussian_mixture", activity="activity"), **OTHER,
        snr_db="snr_db", receiver_type="quantized", bits="bits",
        estimator=dict(detection="rate", false_alarm_rate="rate")))
    graph.set_snr_db(3)
    graph.set_bits(2)
    graph.set_activity(0.2)
    graph.set_rate(0.05)
    for name in CHAIN:
        assert_same(getattr(graph, name).model(), plain(prior=jadce.gaussian_mixture(
            0.2, [0.8, 0.2], [0.5, 3])).with_snr_db(3).with_bits(2))
    graph.run()
    assert graph.monitor.prediction().false_alarm == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize("parameters, cause", [
    (dict(activity=1.5), "activity"), (dict(covariance=[[1, 2], [2, 1]]), "covariance"),
    (dict(covariance="jadce.ula_covariance(3)"), "antennas"), (dict(gains=[1, 2]), "gains"),
    (dict(receiver_type="quantized", bits=17), "bits"), (dict(noise=0), "noise"),
    (dict(length=60000, devices=60000), "60000"), (dict(pilot_family="qpsk", field="real"), "real"),
    (dict(prior_type="other"), "prior is None"), (dict(source="file"), "no file is chosen"),
    (dict(max_delay=99), "max_delay"),
    (dict(pilot_family="file", pilot_file="absent.npy"), "absent.npy"),
], ids=str)
def test_a_wrong_model_shows_in_the_editor(edit, parameters, cause):
    graph = edit(**parameters)
    assert not graph.is_valid()
    assert cause in graph.get_block("model").get_error_messages()[0].partition("\n")[2]


def test_ports_take_their_type_and_size_from_the_model(edit):
    estimator = edit(field="real", antennas=5).get_block("estimator")
    assert [(port.dtype, port.vlen) for port in estimator.sources[:2]] == [
        ("float", 5), ("float", 1)]


@pytest.mark.parametrize("options", [
    dict(threads=0), dict(method="omp", learn=True), dict(method="gamp", detection="rate"),
], ids=str)
def test_options_that_the_solver_would_refuse_show_in_the_editor(edit, options):
    assert not edit(estimator=options).get_block("estimator").is_valid()


def test_a_method_that_needs_a_flat_channel_shows_in_the_editor(edit):
    assert not edit(max_delay=2, estimator=dict(method="paper")).get_block("estimator").is_valid()


def test_users_text_stays_text_in_cpp(edit, generate):
    folder = generate(edit(language="cpp", estimator=dict(frame_tag='a"); b\\')))
    assert r'"a\042\051\073 b\134"' in open(f"{folder}/graph.cpp").read()


def dragged(*kinds, **parameters):
    """Blocks as they come from the tree, in a new flowgraph."""
    return [block("samp_rate", "variable", value=32000),
            *(block(f"{kind}_0", kind, **parameters.get(kind, {})) for kind in kinds)]


def in_series(*kinds):
    return [[f"{one}_0", "0", f"{other}_0", "0"] for one, other in zip(kinds, kinds[1:])]


def test_the_default_quantizer_fits_between_channel_and_converter(opened, build):
    chain = [f"jadce_{name}" for name in (
        "device_source", "channel_model", "quantizer", "converter_input", "ep_estimator",
        "se_monitor")]
    graph = build(opened(
        dragged("variable_jadce_model", *chain, jadce_device_source=dict(frames=20)),
        [*in_series(*chain), ["jadce_ep_estimator_0", "1", "jadce_se_monitor_0", "1"],
         ["jadce_device_source_0", "0", "jadce_se_monitor_0", "2"]]))
    graph.run()
    monitor = graph.jadce_se_monitor_0
    assert monitor.totals().nmse_db == pytest.approx(monitor.prediction().nmse_db, abs=0.7)


@pytest.mark.parametrize("antennas", [1, 4])
def test_the_default_transmitters_are_heard_as_one_device(opened, build, antennas):
    chain = ["jadce_beacon_source", "blocks_add_xx", "blocks_repeat", "blocks_stream_to_vector",
             "jadce_frame_timing", "jadce_ep_estimator", "blocks_vector_sink_x"]
    graph = build(opened(dragged(
        "variable_jadce_model", "variable_jadce_frame_format", "jadce_pilot_source", *chain,
        variable_jadce_model=dict(antennas=antennas), jadce_beacon_source=dict(frames=5),
        blocks_repeat=dict(interp=antennas), blocks_stream_to_vector=dict(num_items=antennas),
        blocks_vector_sink_x=dict(vlen=antennas)),
        [*in_series(*chain), ["jadce_pilot_source_0", "0", "blocks_add_xx_0", "1"]]))
    graph.run()
    channels = np.reshape(graph.blocks_vector_sink_x_0.data(), (5, 256, antennas))
    assert abs(channels[:, 0]).min() > 0.3 and abs(channels[:, 1:]).max() < 0.02


def test_the_default_prach_blocks_find_each_other(opened, build):
    chain = ["jadce_prach_source", "jadce_prach_detector"]
    graph = build(opened(dragged("variable_jadce_prach_config", *chain,
                                 jadce_prach_source=dict(occasions=3)), in_series(*chain)))
    reports = Mailbox(graph, graph.jadce_prach_detector_0, "report")
    graph.run()
    assert [list(report["preambles"]) for report in reports()] == [[0]] * 3


def test_the_prach_blocks_take_a_cell(opened, build):
    chain, cell = ["jadce_prach_source", "jadce_prach_detector"], "variable_jadce_prach_cell"
    graph = opened(dragged(cell, *chain, jadce_prach_detector=dict(config=f"{cell}_0"),
                           jadce_prach_source=dict(config=f"{cell}_0", occasions=2)),
                   in_series(*chain))
    built = build(graph)
    reports = Mailbox(built, built.jadce_prach_detector_0, "report")
    built.run()
    assert [(*report["preambles"], report["frame"], report["ra_rnti"]) for report in reports()] == [
        (0, 0, 15), (0, 1, 15)]


def test_the_default_packet_blocks_find_each_other(opened, build):
    chain = ["jadce_packet_source", "jadce_packet_decoder"]
    graph = build(opened(
        dragged("variable_jadce_packet_format", "blocks_message_strobe", *chain,
                jadce_packet_source=dict(frames=3), blocks_message_strobe=dict(period=100)),
        [*in_series(*chain), ["blocks_message_strobe_0", "strobe", f"{chain[0]}_0", "pdus"]]))
    graph.jadce_packet_source_0._post(pmt.intern("pdus"), pmt.intern("hello"))
    reports = Mailbox(graph, graph.jadce_packet_decoder_0, "report")
    graph.start()
    while graph.jadce_packet_decoder_0.frames() < 3:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert graph.jadce_packet_decoder_0.packets() >= 1 and list(reports()[0]["active"]) == [0]


@pytest.mark.skipif(not EIGEN.exists(), reason="Eigen is not where Debian puts it")
def test_packet_blocks_and_a_noise_spectrum_make_valid_cpp(opened, generate):
    link = "variable_jadce_packet_format_0"
    layout = dict(format=f"{link}.frame_format(period=3000)")
    chain = ["jadce_packet_source", "blocks_add_xx", "jadce_frame_timing", "jadce_packet_decoder"]
    folder = generate(opened(
        dragged("variable_jadce_packet_format", "variable_jadce_model", "jadce_beacon_source",
                *chain, jadce_beacon_source=layout,
                variable_jadce_model=dict(length=3, spectrum=[1, 2, 4]),
                jadce_frame_timing=dict(model=f"{link}.model(1)", **layout),
                jadce_packet_decoder=dict(propagation="jadce.propagation(2e-6)", threads=2)),
        [*in_series(*chain), ["jadce_beacon_source_0", "0", "blocks_add_xx_0", "1"],
         ["jadce_packet_decoder_0", "pdus", f"{chain[0]}_0", "pdus"]], "cpp"))
    assert "vector_of({1.0, 2.0, 4.0})" in Path(folder, "graph.hpp").read_text()
    subprocess.run(["c++", "-std=c++17", "-fsyntax-only", f"-I{DESCRIPTORS[0].parents[1]}/include",
                    f"-I{EIGEN}", f"{folder}/graph.cpp"], check=True, timeout=600)


def test_aloha_blocks_work_together_on_their_defaults(opened, build):
    chain = ["jadce_aloha_source", "jadce_aloha_decoder"]
    graph = build(opened(
        dragged("blocks_message_strobe", *chain, blocks_message_strobe=dict(period=10)),
        [*in_series(*chain), ["blocks_message_strobe_0", "strobe", f"{chain[0]}_0", "pdus"]]))
    graph.start()
    while graph.jadce_aloha_decoder_0.packets() < 3:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert graph.jadce_aloha_decoder_0.undecoded() <= 1  # Stopping may cut one.


@pytest.mark.skipif(not EIGEN.exists(), reason="Eigen is not where Debian puts it")
def test_aloha_blocks_make_valid_cpp(opened, generate):
    chain = ["jadce_aloha_source", "jadce_aloha_decoder"]
    folder = generate(opened(
        dragged("variable_jadce_aloha_format", *chain,
                jadce_aloha_source=dict(link="variable_jadce_aloha_format_0", radio_rate="2e6")),
        [*in_series(*chain), [f"{chain[1]}_0", "pdus", f"{chain[0]}_0", "pdus"]], "cpp"))
    subprocess.run(["c++", "-std=c++17", "-fsyntax-only", f"-I{DESCRIPTORS[0].parents[1]}/include",
                    f"-I{EIGEN}", f"{folder}/graph.cpp"], check=True, timeout=600)


def test_the_models_dialog_opens_on_its_snr_and_bits(edit):
    shown = [key for key, each in edit(receiver_type="quantized").get_block("model").params.items()
             if each.category == "General" and each.hide != "all"]
    assert {"snr_db", "bits", "antennas"} <= set(shown[:6]) and len(shown) <= 12
