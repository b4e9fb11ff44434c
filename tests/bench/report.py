# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures speed and memory, each as a ratio to a baseline from the same run."""

import argparse
import itertools
import json
import math
import os
import platform
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import against

SIZES = ["256x512x10", "139x2000x4", "100x2000x64", "1024x8192x16"]
FIRST = SIZES[0]
LATE, URBAN = "139x512x8/late", "288x400x8/urban"
# Ten times the devices, or the range of delays, with as many of them active.
TENFOLD = [("256x5120x10", FIRST), ("139x20000x4", SIZES[1]), ("139x5120x8/late", LATE),
           ("139x512x8/later", LATE), ("288x4000x8/urban", URBAN)]
# The flags that each instruction set needs, and the OpenBLAS kernels that use it.
TARGETS = [("avx512f", [], ["SkylakeX", "Cooperlake"]), ("avx2", ["--avx2"], ["Haswell", "Zen"])]
PARTS = ["frames", "shortcuts", "memory", "python", "receiver", "prach", "packets", "aloha"]


def cpu_info(key):
    found = re.search(rf"^{key}\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return found[1] if found else platform.machine()


def run(command, kernel):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    if kernel:
        environment["OPENBLAS_CORETYPE"] = kernel
    printed = subprocess.run(command, env=environment, check=True, text=True,
                             stdout=subprocess.PIPE).stdout
    # GNU Radio logs to the same stream, as an overloaded block does.
    return json.loads(re.sub(r"(?m)^\w+ :\w+: .*$", "", printed))


def timings(program, pattern, kernel, repetitions, seconds):
    """By benchmark: the time of the least disturbed repetition, and the latencies of all."""
    output = run([*program, f"--benchmark_filter={pattern}", "--benchmark_format=json",
                  f"--benchmark_repetitions={repetitions}", f"--benchmark_min_time={seconds}",
                  "--benchmark_enable_random_interleaving=true"], kernel)
    runs = defaultdict(list)
    for entry in output["benchmarks"]:
        if entry["run_type"] == "iteration":
            runs[re.sub(r"/(min_time|iterations):.*", "", entry["name"])].append(entry)
    found = {}
    for name, entries in runs.items():
        fastest = min(entries, key=lambda entry: entry["cpu_time"])
        last = max(entries, key=lambda entry: entry.get("frames", 0))
        found[name] = {**last, "cpu_time": fastest["cpu_time"]}
    return output["context"], found


def table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell)
                                for cell in row) + " |", flush=True)


def report_frames(found):
    rows = []
    for name in (f"{size}{kind}" for kind in ("", "/zc", "/0dB", "/dense") for size in SIZES):
        if frame := found.get(f"frame/{name}"):
            blas = min(found[f"cgemm/{name.split('/')[0]}/{order}"]["cpu_time"]
                       for order in ("rows", "columns"))
            rows.append([name, frame["cpu_time"] / blas, 1e3 * frame["cpu_time"], frame["steps"],
                         1e3 * frame["p99"], int(frame["frames"])])
    table("Frames", ["L x N x M", "frame / two cgemm", "ms", "iterations", "99th percentile ms",
                     "frames"], rows)

    pairs = [(f"{FIRST}{pilots}/3-bit{kind}", f"{FIRST}{pilots}")
             for pilots in ("", "/zc") for kind in ("", "/diagonal")]
    pairs += [(LATE, "139x512x8/flat"), (URBAN, "288x400x8/flat"), *TENFOLD]
    table("Frames against frames", ["scene", "baseline", "ms", "ratio"], [
        [scene, base, 1e3 * found[f"frame/{scene}"]["cpu_time"],
         found[f"frame/{scene}"]["cpu_time"] / found[f"frame/{base}"]["cpu_time"]]
        for scene, base in pairs])


def report_parts(found):
    def rate(name):
        return found[name]["flops"] / found[name]["cpu_time"]

    rows = [[f"{name} product / peak of {rate('peak') / 1e9:.0f} GFLOP/s",
             rate(f"product/{name}") / rate("peak")] for name in ("forward", "adjoint", "16-bit")]
    rows += [[f"state evolution / ideal frame, {name}",
              found[f"evolution/{name}"]["cpu_time"] / found[f"frame/{FIRST}"]["cpu_time"]]
             for name in ("ideal", "3-bit")]
    rows.append([f"latency at {SIZES[-1]}, two threads / one",
                 found["threads/2/real_time"]["median"] / found["threads/1/real_time"]["median"]])
    table(f"Other ratios, at {FIRST} unless they say otherwise", ["ratio", "value"], rows)


def report_shortcuts(program):
    _, found = timings(program, "^shortcuts", None, 1, 0)
    table("## What skipping and 16-bit products cost, in 16 frames",
          ["scene", "dB of error", "misses", "without them"],
          [[name.removeprefix("shortcuts/"),
            f"{10 * math.log10(entry['error'] / entry['full_error']):+.3f}",
            round(entry["misses"]), round(entry["full_misses"])]
           for name, entry in sorted(found.items())])


def report_prach(program, repetitions, seconds):
    _, found = timings(program, "^prach", None, repetitions, seconds)
    rows = []
    for rate, zone, count in itertools.product((15360, 1920, 0), (1, 12), (0, 1, 2, 20)):
        ours, theirs = (found[f"prach_by_{name}/{rate}/{zone}/{count}"]
                        for name in ("solver", "correlator"))
        rows.append([f"{rate / 1e3:g}" if rate else "subcarriers", zone, count,
                     round(1e6 * ours["cpu_time"]), ours["cpu_time"] / theirs["cpu_time"],
                     *(f"{100 * each['missed']:.0f}%" for each in (ours, theirs))])
    table("## PRACH: an occasion of format 0 on 4 antennas",
          ["MS/s", "zone", "preambles", "µs", "solver / correlator", "missed",
           "by the correlator"], rows)


def report_memory(program):
    _, found = timings(program, "^memory", None, 1, 0)
    rows = []
    for name, entry in sorted(found.items()):
        length, devices, antennas = map(int, name.split("/")[1].split("x"))
        rows.append([name.removeprefix("memory/"), entry["bytes"] / 2 ** 20,
                     entry["bytes"] / (8 * length * devices),
                     (length + devices) * antennas / (length * devices)])
    table("## Heap held by a model and a solver",
          ["L x N x M", "MiB", "copies of the pilots", "(L + N) M, in copies"], rows)
    table("Heap against heap", ["scene", "baseline", "ratio"], [
        [scene, base, found[f"memory/{scene}"]["bytes"] / found[f"memory/{base}"]["bytes"]]
        for scene, base in TENFOLD])


def instruction_sets(program):
    """For each that this machine has: the command, and OpenBLAS's fastest kernel for it."""
    def blas_time(kernel):
        found = timings(program, f"^cgemm/{FIRST}", kernel, 3, 0.1)[1]
        return min(entry["cpu_time"] for entry in found.values())

    return [(program + flags, min(kernels, key=blas_time)) for flag, flags, kernels in TARGETS
            if flag in cpu_info("flags").split()] or [(program, None)]


def script(name, *arguments):
    return [sys.executable, str(Path(__file__).with_name(name)), *arguments]


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repetitions", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=0.15, help="of each repetition, at least")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART",
                        help=f"measure some of: {', '.join(PARTS)}")
    parser.add_argument("--prach", dest="only", action="store_const", const=["prach"],
                        help="the same as --only prach")
    parser.add_argument("--against", metavar="COMMIT",
                        help="instead, build this commit and compare with it side by side")
    args = parser.parse_args()
    if args.against:
        table(f"## Against {args.against}", against.HEADER, against.compare(
            against.built(args.against, args.build), args.build / "site", args.repetitions))
        return
    program = [str(args.build / "tests/bench/jadce-bench")]
    targets = instruction_sets(program)

    print(f"{cpu_info('model name')}, {os.cpu_count()} cores")
    for command, kernel in targets if "frames" in args.only else []:
        context, found = timings(command, "-^(memory|prach|shortcuts)", kernel, args.repetitions,
                                 args.seconds)
        print(f"\n## {context['instruction_set']}, against OpenBLAS's "
              f"{context['openblas_kernel']} kernel")
        report_frames(found)
        report_parts(found)
    if "shortcuts" in args.only:
        report_shortcuts(program)
    if "memory" in args.only:
        report_memory(program)
    if "python" in args.only:
        table("## Set-up, NumPy and flowgraphs", ["ratio", "value"],
              list(run(script("from_python.py"), targets[0][1]).items()))
    if "receiver" in args.only:
        header, *rows = run(script("receiver.py"), None)
        table("## The OFDM receiver, from converter_input to the report", header, rows)
    if "prach" in args.only:
        report_prach(program, args.repetitions, args.seconds / 2)
    if "packets" in args.only:
        for title, part in ("## Packet slots on 8 antennas", "slots"), (
                "## The packet receiver, from 8-bit samples", "rates"):
            header, *rows = run(script("packet_speed.py", part), None)
            table(title, header, rows)
    if "aloha" in args.only:
        header, *rows = run(script("aloha_speed.py"), None)
        table("## aloha_decoder at 1.92 MS/s", header, rows)


if __name__ == "__main__":
    main()
