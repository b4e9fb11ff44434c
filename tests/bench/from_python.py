# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements that need Python: NumPy baselines and flowgraphs. Prints them as JSON."""

import contextlib
import json
import os
import sys
import time
from itertools import islice
from pathlib import Path
from statistics import median

import numpy as np
from gnuradio import blocks, gr, jadce

sys.path.insert(0, str(Path(__file__).parents[1] / "python/helpers"))
import algorithm_one  # noqa: E402
from scenes import FAMILIES, draw, radio_model  # noqa: E402


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(work, baseline, repetitions=7):
    return median(seconds(work) / seconds(baseline) for _ in range(repetitions))


@contextlib.contextmanager
def one_core():
    """Threads that start inside share one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def shared_in_numpy(model):
    """The iteration of method="auto" on IID pilots, in single precision and the same basis."""
    root = np.linalg.inv(np.linalg.cholesky(model.receiver.noise))
    signal, turn = np.linalg.eigh(root @ model.prior.covariance @ root.conj().T)
    to_modes = (turn.conj().T @ root).T.astype(np.complex64)
    signal = signal.astype(np.float32)
    pilots = model.pilots.astype(np.complex64)
    adjoint = np.ascontiguousarray(pilots.conj().T)
    activity = float(model.prior.activity[0])

    def solve(received, iterations):
        y = received @ to_modes
        x, echo = np.zeros((model.devices, model.antennas), np.complex64), 0
        for _ in range(iterations):
            surprise = y - pilots @ x + echo
            noise = np.mean(np.abs(surprise) ** 2, axis=0)
            r = x + adjoint @ surprise
            power, shrink = np.abs(r) ** 2, signal / (signal + noise)
            odds = power @ (shrink / noise) + np.log(1 - shrink).sum()
            chance = 1 / (1 + (1 / activity - 1) * np.exp(-odds.clip(-60, 60)))
            x = chance[:, None] * shrink * r
            spread = chance.sum() * shrink * noise + (chance * (1 - chance)) @ power * shrink ** 2
            echo = surprise * (spread / noise / model.length)
        return x

    return solve


def against_numpy(model):
    received = draw(model, 1)[0].received
    arguments = model.pilots, 0.1, model.prior.covariance, model.receiver.noise, received
    solvers = {method: jadce.ep_solver(model, method=method, max_iterations=10, tolerance=0)
               for method in ("paper", "auto")}
    shared = shared_in_numpy(model)
    yield 'NumPy / method="paper"', ratio(
        lambda: list(islice(algorithm_one.iterate(*arguments), 10)),
        lambda: solvers["paper"].estimate(received))
    yield 'NumPy / method="auto"', ratio(lambda: shared(received, 10),
                                         lambda: solvers["auto"].estimate(received), 51)


def set_up():
    for family, length, devices in [("gaussian", 1024, 8192), ("on-off", 1024, 8192),
                                    *(("on-off", side, side) for side in (256, 512, 2048))]:
        times = []
        for seed in range(5 if length < 1000 else 1):  # Equal pilots share one decomposition.
            pilots = FAMILIES[family](length, devices, seed=seed).astype(complex)
            times.append([seconds(lambda: jadce.ep_solver(radio_model(pilots, 10, antennas=16))),
                          *(seconds(lambda: np.linalg.svd(each, full_matrices=False))
                            for each in [pilots, pilots.real][:1 + (family == "on-off")])])
        ours, *theirs = np.median(times, axis=0)
        for kind, baseline in zip(("complex", "real"), theirs):
            yield (f"set-up of {ours:.2g} s / NumPy's {kind} SVD, {family} pilots of "
                   f"{length} x {devices}"), ours / baseline


def monitor():
    model = radio_model(jadce.gaussian_pilots(256, 512), 10, antennas=128, activity=0.1, bits=3)
    solver, frames = jadce.ep_solver(model), draw(model, 3)
    frame = median(seconds(lambda: solver.estimate(each.received)) for each in frames)
    building = seconds(lambda: jadce.se_monitor(model))
    yield f"making a monitor / a frame of {frame:.2f} s, 256 x 512 x 128, 3 bits", building / frame


def stream(model, frames, count, threads=1):
    samples = np.concatenate([frame.received for frame in frames]).ravel()
    graph = gr.top_block()
    width = gr.sizeof_gr_complex * model.antennas
    estimator = jadce.ep_estimator(model, threads=threads)
    graph.connect(blocks.vector_source_c(samples, True, model.antennas),
                  blocks.head(width, count * model.length), estimator, blocks.null_sink(width))
    return graph, estimator


def flowgraphs(model):
    frames = draw(model, 20)
    solver = jadce.ep_solver(model)

    def bare():
        for frame in frames * 40:
            solver.estimate(frame.received)

    def streamed(threads):
        return seconds(stream(model, frames, 800, threads)[0].run)

    with one_core():
        yield "frame rate, flowgraph / bare solver", median(
            seconds(bare) / streamed(1) for _ in range(5))
    yield "frame rate, two threads / one", median(streamed(1) / streamed(2) for _ in range(5))


def slider(model):
    """The longest wait for a frame while another thread keeps changing the SNR."""
    def longest_wait(move):
        graph, estimator = stream(model, draw(model, 20), 10 ** 6)
        graph.start()
        waits, seen, since = [], 0, time.perf_counter()
        while len(waits) < 500:
            time.sleep(2e-4)
            if (done := estimator.nitems_written(0)) != seen:
                waits.append(time.perf_counter() - since)
                seen, since = done, time.perf_counter()
                if move and len(waits) % 10 == 0:
                    estimator.set_model(model.with_snr_db(10 + len(waits) / 500))
        graph.stop()
        graph.wait()
        return np.percentile(waits, 99)

    yield "99th-percentile wait for output, slider moving / still", median(
        longest_wait(True) / longest_wait(False) for _ in range(3))


def growth():
    model = radio_model(jadce.gaussian_pilots(24, 48), 15, antennas=2)
    graph = gr.top_block()
    source = jadce.device_source(model, seed=1, frames=0)
    estimator, monitor = jadce.ep_estimator(model), jadce.se_monitor(model)
    graph.connect(source, jadce.channel_model(model, seed=1), estimator, monitor)
    graph.connect((estimator, 1), (monitor, 1))
    graph.connect(source, (monitor, 2))
    graph.start()
    resident = []
    for frames in 10_000, 110_000:
        while estimator.nitems_written(0) < frames * model.devices:
            time.sleep(0.01)
        resident.append(int(Path("/proc/self/statm").read_text().split()[1]))
    graph.stop()
    graph.wait()
    yield "resident memory, after / before 100,000 frames", resident[1] / resident[0]


if __name__ == "__main__":
    scene = radio_model(jadce.gaussian_pilots(256, 512), 10, antennas=10, activity=0.1)
    print(json.dumps(dict([*growth(), *against_numpy(scene), *flowgraphs(scene), *slider(scene),
                           *set_up(), *monitor()])))
