# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures speed and memory, each as a ratio to a baseline from the same run."""

import argparse
import itertools
import json
import os
import platform
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

SIZES = ["256x512x10", "139x2000x4", "100x2000x64", "1024x8192x16"]
FIRST = SIZES[0]
# The flags that each instruction set needs, and the OpenBLAS kernels that use it.
TARGETS = {"AVX-512": ("avx512f", [], ["SkylakeX", "Cooperlake"]),
           "AVX2": ("avx2", ["--avx2"], ["Haswell", "Zen"])}


def cpu_info(key):
    found = re.search(rf"^{key}\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return found[1] if found else platform.machine()


def run(command, kernel):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    if kernel:
        environment["OPENBLAS_CORETYPE"] = kernel
    return json.loads(subprocess.run(command, env=environment, check=True, text=True,
                                     stdout=subprocess.PIPE).stdout)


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
        fastest = min(entries, key=lambda entry: entry["cpu_time"] / entry.get("steps", 1))
        last = max(entries, key=lambda entry: entry.get("frames", 0))
        found[name] = {**last, "cpu_time": fastest["cpu_time"], "steps": fastest.get("steps")}
    return output["context"], found


def table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell)
                                for cell in row) + " |", flush=True)


def report_core(found):
    def step(name):
        return found[name]["cpu_time"] / found[name]["steps"]

    rows = []
    for size in SIZES:
        blas = min(found[f"cgemm/{size}/{order}"]["cpu_time"] for order in ("rows", "columns"))
        for pilots, name in ("Gaussian", f"auto/{size}"), ("Zadoff-Chu", f"auto/{size}/zc"):
            frame = found[name]
            rows.append([size, pilots, step(name) / blas, frame["steps"], 1e3 * frame["median"],
                         1e3 * frame["p99"], int(frame["frames"]),
                         int(size.split("x")[0]) / frame["mean"] / 1e3])
    table("Frames", ["L x N x M", "pilots", "iteration / two cgemm", "iterations", "median ms",
                     "99th percentile ms", "frames", "kS/s an antenna"], rows)

    def rate(name):
        return found[name]["flops"] / found[name]["cpu_time"]

    rows = [[f"{name} product / peak of {rate('peak') / 1e9:.0f} GFLOP/s",
             rate(f"product/{name}") / rate("peak")] for name in ("forward", "adjoint")]
    for pilots, key in ("Gaussian", f"auto/{FIRST}"), ("Zadoff-Chu", f"auto/{FIRST}/zc"):
        rows += [[f"3-bit / ideal iteration, {kind} covariances, {pilots} pilots",
                  step(f"{key}/quantized{suffix}") / step(key)]
                 for kind, suffix in (("diagonal", "/diagonal"), ("full", ""))]
    rows += [[f"iteration at {more} / at {fewer}", step(f"auto/{more}") / step(f"auto/{fewer}")]
             for fewer, more in ((FIRST, "256x5120x10"), ("139x2000x4", "139x20000x4"))]
    rows += [[f"state evolution / frame, {name}",
              found[f"evolution/{name}"]["cpu_time"] / found[f"auto/{FIRST}"]["cpu_time"]]
             for name in ("gaussian", "quantized")]
    rows.append([f"latency at {SIZES[-1]}, two threads / one",
                 found["threads/2"]["median"] / found["threads/1"]["median"]])
    table(f"Other ratios, at {FIRST} unless they say otherwise", ["ratio", "value"], rows)


def report_prach(program, repetitions, seconds):
    _, found = timings(program, "^prach", None, repetitions, seconds)
    rows = []
    for rate, zone, count in itertools.product((15360, 1920), (1, 12), (0, 1, 2, 20)):
        ours, theirs = (found[f"prach_by_{name}/{rate}/{zone}/{count}"]
                        for name in ("solver", "correlator"))
        rows.append([f"{rate / 1e3:g}", zone, count, round(1e6 * ours["cpu_time"]),
                     ours["cpu_time"] / theirs["cpu_time"],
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
    table("Heap held by a model and a solver",
          ["L x N x M", "MiB", "copies of the pilots", "(L + N) M, in copies"], rows)


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--repetitions", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=0.3, help="of each repetition, at least")
    parser.add_argument("--prach", action="store_true", help="measure only PRACH")
    args = parser.parse_args()
    program = [str(args.build / "tests/bench/jadce-bench")]

    print(f"{cpu_info('model name')}, {os.cpu_count()} cores")
    report_prach(program, args.repetitions, args.seconds / 3)
    if args.prach:
        return
    targets = [entry for entry in TARGETS.values() if entry[0] in cpu_info("flags").split()]
    chosen = []
    for _, flags, kernels in targets or [(None, [], [None])]:
        def blas_time(kernel):
            found = timings(program, f"^cgemm/{FIRST}", kernel, 3, 0.1)[1]
            return min(entry["cpu_time"] for entry in found.values())

        chosen.append(min(kernels, key=blas_time))
        context, found = timings(program + flags, "-^(memory|prach)", chosen[-1], args.repetitions,
                                 args.seconds)
        print(f"\n## {context['instruction_set']}, against OpenBLAS's "
              f"{context['openblas_kernel']} kernel")
        report_core(found)
    print("\n## Memory, Python and flowgraphs")
    report_memory(program)
    ratios = run([sys.executable, str(Path(__file__).with_name("from_python.py"))], chosen[0])
    table("Against NumPy and the bare solver", ["ratio", "value"], list(ratios.items()))
    print("\n## Packets\n", flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name("packets.py"), "memory", "speed"],
                   check=True)


if __name__ == "__main__":
    main()
