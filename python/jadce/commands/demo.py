# SPDX-License-Identifier: GPL-3.0-or-later
"""Run source, channel, estimator and monitor, and set the result beside the prediction.

The default scene has 512 devices, pilots of 256 samples, 10 correlated antennas and 3-bit
converters. With --channels it has pilots of 139 samples, the file's antennas and covariance,
an activity of 0.08, white noise at an SNR of 15 dB, and no quantizer.

With --packets, about 40 of 400 devices send a reading at once to 8 antennas, for 20 frames. The
SNR is then that of one device in one resource element, 0 dB unless given.

With --aloha, radios that share no clock send 200 bursts to 4 antennas whenever they like, so that
about 10 are in the air at once. Their SNRs lie from --snr-db, 0 unless given, to 12 dB more.
"""

import argparse
import itertools
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr, jadce

from .. import ending, packet_scene, scenes
from ..files import output
from ..files.matrix_file import BY_NAME, load_matrix
from ..progress import progress_bar, working
from ._aloha_demo import ALOHA, run_aloha_demo
from ._flags import with_flag_names
from ._packet_demo import run_packet_demo

SIMULATED = {"length": 256, "antennas": 10, "activity": 0.1, "snr_db": 10.0, "bits": 3,
             "correlation": 0.9, "noise_correlation": 0.7}
MEASURED = {"length": 139, "activity": 0.08, "snr_db": 15.0, "bits": 0, "noise_correlation": 0.0}
WIDEST_UNASKED = 256  # A file with more columns, and fewer rows, is likelier transposed.
RUN = {"frames": scenes.Setting(int, (1, 10 ** 9), 200, "COUNT", "how many"), "seed": scenes.SEED,
       "threads": scenes.Setting(int, (1, 256), 1, "COUNT", "of the estimator")}
PAYLOAD = {name: packet_scene.LINK[name] for name in ("payload_bytes", "spreading")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scene = parser.add_argument_group("scene")
    scene.add_argument("--channels", metavar="FILE",
                       help="draw the devices from these measured rows")
    scenes.add_settings(scene, {name: setting._replace(default=SIMULATED.get(name, setting.default))
                                for name, setting in scenes.SCENE.items()})
    group = parser.add_argument_group("run")
    scenes.add_settings(group, RUN)
    run = group.add_argument
    run("--method", help="the estimator's method (default: auto)")
    run("--learn", action="store_true", help="let the estimator learn the statistics")
    run("--plot", metavar="FILE", help="where to save the plot (default: a new jadce_demo.png)")
    output.add_force_argument(parser)
    packets = parser.add_argument_group("packets")
    kind = packets.add_mutually_exclusive_group().add_argument
    kind("--packets", action="store_true", help="send payloads, and print them")
    kind("--aloha", action="store_true", help="the same, at any time and carrier")
    scenes.add_settings(packets, PAYLOAD | ALOHA)


def _measured_rows(args: argparse.Namespace) -> Any:
    try:
        rows = np.asarray(load_matrix(args.channels), dtype=complex)
    except ValueError as error:
        raise ValueError(str(error).replace(f"with {BY_NAME}", "and save it alone")) from None
    if args.correlation is not None or args.antennas not in (None, rows.shape[1]):
        raise ValueError(f"{args.channels} sets the antennas ({rows.shape[1]}) and their "
                         "correlation, so --antennas and --correlation cannot")
    if args.antennas is None and rows.shape[1] > max(len(rows), WIDEST_UNASKED):
        raise ValueError(f"{args.channels} has {len(rows)} rows for {rows.shape[1]} antennas "
                         f"(columns): is it transposed? If not, give --antennas {rows.shape[1]}")
    return rows


def _model(args: argparse.Namespace, measured: Any) -> Any:
    settings = scenes.given(args, scenes.SCENE)
    if measured is None:
        return scenes.generate(SIMULATED | settings, args.seed)
    covariance = measured.T @ measured.conj() / len(measured)
    return scenes.generate(MEASURED | settings, args.seed, covariance)


@dataclass
class Outcome:
    totals: Any
    prediction: Any
    observed_db: list[float]
    predicted_db: list[float]
    seconds: float


def _run_flowgraph(args: argparse.Namespace, model: Any, measured: Any) -> Outcome:
    source = jadce.device_source(model, args.seed, args.frames, measured)
    channel = jadce.channel_model(model, args.seed)
    with working("Setting up"):
        estimator = jadce.ep_estimator(model, args.method, learn=args.learn, threads=args.threads)
        monitor = jadce.se_monitor(model)
    observed, predicted = blocks.vector_sink_f(), blocks.vector_sink_f()

    graph = gr.top_block()
    graph.connect(source, channel, estimator, monitor, observed)
    graph.connect((estimator, 1), (monitor, 1))
    graph.connect(source, (monitor, 2))
    graph.connect((monitor, 1), predicted)
    began = time.perf_counter()
    with progress_bar(args.frames, "frame", count=monitor.frames):
        ending.until_stopped(graph.run)
    seconds = time.perf_counter() - began
    if monitor.frames() == 0:
        ending.check()
    return Outcome(
        monitor.totals(), monitor.prediction(), observed.data(), predicted.data(), seconds)


def _genie_nmse(args: argparse.Namespace, model: Any, measured: Any) -> float:
    """On the flowgraph's own frames, which depend on the seed and their number alone."""
    error = power = 0.0
    with progress_bar(args.frames, "frame", desc="Genie", iterable=range(args.frames)) as numbers:
        for number in numbers:
            truth = jadce.draw_devices(model, args.seed, number, measured)
            heard = jadce.transmit(model, truth.channels, args.seed, number)
            channels = truth.channels.astype(complex)
            error += np.sum(abs(jadce.genie(model, replace(truth, received=heard)) - channels) ** 2)
            power += np.sum(abs(channels) ** 2)
    return error / power if power else 1.0


def _db(ratio: float) -> float:
    return float(10 * np.log10(max(ratio, 1e-30)))


def _print_outcome(outcome: Outcome, genie: str, genie_nmse: float | None) -> None:
    totals = outcome.totals
    print(f"\n{'':18}{'measured':>12}{'predicted':>12}")
    print(f"{'NMSE':18}{totals.nmse_db:9.2f} dB{_db(totals.predicted_nmse):9.2f} dB")
    print(f"{'missed detection':18}{totals.missed_detection:12.2e}"
          f"{totals.predicted_missed_detection:12.2e}   {totals.misses} of {totals.active} active")
    print(f"{'false detection':18}{totals.false_alarm:12.2e}"
          f"{totals.predicted_false_alarm:12.2e}   {totals.false_alarms} in all\n")
    if genie_nmse is not None:
        print(f"{genie} on the same frames: {_db(genie_nmse):.2f} dB "
              f"(gap {totals.nmse_db - _db(genie_nmse):+.2f} dB)")
    print(f"Bayes optimum by the replica analysis: {_db(outcome.prediction.optimal_nmse):.2f} dB"
          + (", which EP is stuck above" if outcome.prediction.stuck else ""))
    print(f"Alarms: {totals.alarms}" + (f" ({totals.advice})" if totals.advice else ""))
    print(f"{totals.frames} frames in {outcome.seconds:.2f} s: "
          f"{totals.frames / outcome.seconds:.0f} frames per second on {jadce.instruction_set()}")


def _figure(outcome: Outcome, title: str, genie: str, genie_nmse: float | None) -> Any:
    figure = output.new_figure(9, 4.5)
    axes = figure.subplots()
    axes.plot(outcome.observed_db, ".", color="C0", alpha=0.5, label="measured, each frame")
    axes.axhline(outcome.totals.nmse_db, color="C0", label="measured, all frames")
    axes.plot(outcome.predicted_db, "--", color="C3", label="predicted by state evolution")
    if genie_nmse is not None:
        axes.axhline(_db(genie_nmse), linestyle=":", color="black", label=genie.lower())
    axes.set(xlabel="frame", ylabel="NMSE (dB)")
    axes.set_title(title, fontsize="medium", wrap=True)
    axes.grid(alpha=0.3)
    axes.legend(ncols=4, loc="upper center", bbox_to_anchor=(0.5, -0.13), frameon=False,
                fontsize="small")
    return figure


def _plot_path(args: argparse.Namespace) -> str:
    if args.plot:
        return str(args.plot)
    names = (f"jadce_demo{f'_{k}' if k > 1 else ''}.png" for k in itertools.count(1))
    return next(name for name in names if args.force or not Path(name).exists())


@with_flag_names
def run(args: argparse.Namespace) -> int:
    if args.aloha:
        fitting = {**PAYLOAD, **ALOHA, **{key: scenes.SCENE[key] for key in ("antennas", "snr_db")}}
        others = [*scenes.SCENE.keys() - fitting.keys(), "channels", "threads", "method", "plot",
                  "frames"]
        packet_scene.refuse_flags(args, others, "does not apply to --aloha")
        return run_aloha_demo(scenes.given(args, fitting),
                              scenes.SEED.default if args.seed is None else args.seed)
    packet_scene.refuse_flags(args, ALOHA, "needs --aloha")
    if args.packets:
        fitting = packet_scene.LINK | packet_scene.CROWD | scenes.AIR
        others = [*scenes.SCENE.keys() - fitting.keys(), "channels", "threads", "method", "plot"]
        packet_scene.refuse_flags(args, others, "does not apply to packets")
        return run_packet_demo(scenes.given(args, fitting), args.frames or 20,
                               scenes.SEED.default if args.seed is None else args.seed)
    packet_scene.refuse_flags(args, PAYLOAD, "needs --packets")
    vars(args).update(scenes.with_defaults(scenes.given(args, RUN), RUN),
                      method="auto" if args.method is None else args.method)
    plot = _plot_path(args)
    output.check_free(plot, force=args.force)
    output.figure_format(plot)  # A wrong ending must not cost the run.
    measured = _measured_rows(args) if args.channels else None
    model = _model(args, measured)
    title = scenes.describe(model, args.pilots or scenes.SCENE["pilots"].default)
    print(title, flush=True)

    outcome = _run_flowgraph(args, model, measured)
    # Behind a quantizer the genie is only the best linear estimate, which EP can beat.
    genie = "Linear genie" if hasattr(model.receiver, "bits") else "Genie"
    genie_nmse = ending.until_stopped(lambda: _genie_nmse(args, model, measured))
    _print_outcome(outcome, genie, genie_nmse)
    output.save_figure(_figure(outcome, title, genie, genie_nmse), plot, force=args.force)
    print(f"Saved {plot}")
    return 0
