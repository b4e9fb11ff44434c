# SPDX-License-Identifier: GPL-3.0-or-later
"""Times and scores this build beside an earlier commit, on the same frames and in turns."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/python/helpers"))
FLAT = {"256x512x10": (256, 512, 10, 0.1), "139x2000x4": (139, 2000, 4, 0.012)}
SCENES = [*"ABCDEF", *(f"{size}{pilots}" for size in FLAT for pilots in ("", "/zc")),
          *(f"PRACH/{zone}/{count}" for zone in (1, 12) for count in (0, 1, 2, 20)),
          *(f"PRACH-TDLC300/{size}" for size in ("139/5", "139/20", "839/20")),
          "packets/8/40/-6", "packets/32/170/0", "packets/8/0/0", "packets/4/2/10",
          "ALOHA/1/10", "ALOHA/4/10", "ALOHA/4/500", "chain/1000", "chain/10000"]
# What a kind of scene needs, and an earlier commit may lack.
NEEDS = {"PRACH": "prach_solver", "PRACH-TDLC300": "prach_solver", "packets": "packet_solver",
         "ALOHA": "aloha_solver", "chain": "frame_timing"}


def prach_case(zone, count):
    import numpy as np
    from gnuradio import jadce
    from prach_scenes import ONE_PATH, Cell, gaussian

    cell, random = Cell("0", 22, zone, 1250, 1.92e6), np.random.default_rng(21)
    sent = [random.choice(64, count, replace=False) for _ in range(32)]
    frames = [np.complex64(gaussian(random, len(cell.times), 4) + sum(
        10 ** random.uniform(-0.4, 0.6) * cell.receive(
            random, 4, preamble, random.uniform(0, (cell.width - 1) * cell.sample * 0.85), ONE_PATH)
        for preamble in preambles)) for preambles in sent]
    detect = jadce.prach_solver(jadce.prach_config(*cell.arguments[:4]), cell.rate, 4).detect
    return detect, frames, None, sum(len(set(detect(frame).preambles) ^ set(preambles))
                                     for frame, preambles in zip(frames, sent))


def prach_multipath_case(length, count):
    import numpy as np
    import prach_scenes as scenes
    from gnuradio import jadce

    cell = scenes.CROWDED if length == 139 else scenes.Cell("0", 0, 12, 1250, 1.92e6)
    random = np.random.default_rng(21)
    occasions = [scenes.crowded_occasion(random, cell, count, paths=scenes.TDLC300, doppler=100,
                                         offset=400) for _ in range(32)]
    detect = jadce.prach_solver(jadce.prach_config(*cell.arguments[:4]), cell.rate, 2).detect
    return detect, [np.complex64(rows) for rows, _ in occasions], None, sum(
        len(set(detect(rows).preambles) ^ sent) for rows, sent in occasions)


def packet_case(antennas, active, snr_db):
    import numpy as np
    import packet_scenes as scenes
    from gnuradio import jadce

    link = jadce.packet_format()
    slots = [scenes.crowd(link, antennas, active, snr_db, [22, number])
             for number in range(12 if antennas <= 8 else 1)]
    decode = jadce.packet_solver(link, antennas, scenes.AIR).decode
    found = [decode(slot.rows) for slot in slots]
    return decode, [np.complex64(slot.rows) for slot in slots], None, sum(
        scenes.score(slot.sent, each.devices, each.payloads).sum()
        for slot, each in zip(slots, found))


def aloha_case(antennas, rate):
    """Each frame is a tenth of a second, at so many packets a second."""
    import aloha_scenes as scenes
    from gnuradio import jadce

    link = jadce.aloha_format()
    load = rate * link.burst_length / link.sample_rate
    streams = [scenes.stream(link, antennas, load, rate // 10, (5, 15), 20e3, seed)
               for seed in range(3)]
    decode = jadce.aloha_solver(link, antennas, 20e3).decode
    return decode, [rows for rows, _ in streams], None, sum(
        scenes.lost(sent, decode(rows)) for rows, sent in streams)


def chain_case(period):
    """A flowgraph of frame_timing and ep_estimator. Each of its runs counts as a frame."""
    import radio_streams as streams
    from gnuradio import blocks, gr, jadce

    model, count = streams.scene(139, 256, 4, 0.05), 200_000 // period
    layout = jadce.frame_format(256, period=period, sample_rate=1)
    air = streams.capture(model, layout, range(100, count * period, period), tail=period - 511)
    source, graph = blocks.vector_source_c(air.rows.ravel(), True, 4), gr.top_block()
    head, timing = blocks.head(32, 5 * count * period), jadce.frame_timing(model, layout)
    graph.connect(source, head, timing, jadce.ep_estimator(model, frame_tag="frame"),
                  blocks.null_sink(32))

    def run(_):
        source.rewind()
        head.reset()
        graph.run()
    run(None)
    return run, [None], None, 5 * count - timing.frames()


def solver_case(name):
    import numpy as np
    from channel_scenes import FROZEN, FROZEN_SEED, channel_scene, measure_channel, numpy_frame
    from gnuradio import jadce
    from scenes import draw, measure, radio_model

    if name in FROZEN:
        model, random = channel_scene(name), np.random.default_rng(FROZEN_SEED)
        outcome = measure_channel(model, FROZEN[name][0], FROZEN_SEED)
        frames, error, wrong = [numpy_frame(model, random) for _ in range(24)], \
            outcome.parts_db, outcome.wrong_count
    else:
        length, devices, antennas, activity = FLAT[name.removesuffix("/zc")]
        pilots = jadce.zadoff_chu_pilots if name.endswith("/zc") else jadce.gaussian_pilots
        model = radio_model(pilots(length, devices), 10, antennas, activity)
        frames = draw(model, 100, FROZEN_SEED)
        outcome = measure(jadce.ep_solver(model), frames)
        error, wrong = outcome.nmse_db, outcome.misses + outcome.false_alarms
    return jadce.ep_solver(model).estimate, [np.complex64(each.received) for each in frames], \
        error, wrong


def serve():
    """For each line, the name of a scene: its error, its wrong devices, and each frame's time."""
    from gnuradio import jadce

    cases = {}
    for name in map(str.strip, sys.stdin):
        kind, *sizes = name.split("/")
        if not hasattr(jadce, NEEDS.get(kind, "ep_solver")):
            print("[]", flush=True)
            continue
        if name not in cases:
            make = {"PRACH": prach_case, "PRACH-TDLC300": prach_multipath_case,
                    "packets": packet_case, "ALOHA": aloha_case, "chain": chain_case}.get(kind)
            cases[name] = make(*map(int, sizes)) if make else solver_case(name)
        solve, frames, error, wrong = cases[name]
        times = []
        for frame in frames:
            start = time.process_time()
            solve(frame)
            times.append(time.process_time() - start)
        print(json.dumps([error, int(wrong), times]), flush=True)


def built(commit, folder):
    """The folder that holds the commit's Python package. It is built once."""
    name = subprocess.check_output(
        ["git", "-C", ROOT, "rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}"],
        text=True).strip()
    tree = folder / "against" / name
    if not tree.exists():
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, tree], check=True)
    subprocess.run(["git", "-C", tree, "checkout", "--quiet", "--detach", name], check=True)
    subprocess.run([tree / "run", "python", "-c", ""], check=True,
                   env={**os.environ, "JADCE_BUILD_DIR": str(tree / "build-run")})
    return tree / "build-run/site"


def compare(then, now, repetitions):
    """A row for each scene that both can run. A frame's time is its least disturbed one."""
    workers = [subprocess.Popen(
        [sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        env={**os.environ, "PYTHONPATH": str(site), "OPENBLAS_NUM_THREADS": "1"})
        for site in (then, now)]
    for name in SCENES:
        runs = [[], []]
        for _ in range(repetitions):
            for worker, own in zip(workers, runs):
                print(name, file=worker.stdin, flush=True)
                # GNU Radio logs to the same stream.
                own.append(json.loads(next(line for line in worker.stdout if line[0] == "[")))
        if not runs[0][0]:
            continue
        old, new = ([min(each) for each in zip(*(run[2] for run in own))] for own in runs)
        yield [name, 1e3 * sum(new) / len(new), sum(new) / sum(old), max(new) / max(old),
               *("" if own[0][0] is None else f"{own[0][0]:.3f}" for own in runs),
               *(own[0][1] for own in runs)]
    for worker in workers:
        worker.communicate()


HEADER = ["scene", "ms", "now / then", "the same, slowest frame", "dB then", "dB now",
          "wrong then", "wrong now"]

if __name__ == "__main__":
    serve()
