# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak memory of large sweeps, beside what research/memory.py expects of them."""

import resource
import subprocess
import sys

from gnuradio.jadce.research import grid, memory, monte_carlo, sweeps
from gnuradio.jadce.research.study import Study
from gnuradio.jadce.research.workers import Pool

CASES = [
    ("pilots", {}), ("pilots", dict(length=256, devices=32768, activity=0.001)),
    ("pilots", dict(length=16384, devices=512)),
    ("pilots", dict(length=1024, devices=1024, pilots="zadoff_chu")),
    ("pilots", dict(length=64, devices=8192, antennas=256, activity=0.002)),
    ("pilots", dict(length=64, devices=128, antennas=128, bits=2, correlation=0.5)),
    ("pilots", dict(length=256, devices=1024, antennas=128, method="paper", correlation=0.5)),
    ("pilots", dict(devices=4096, antennas=32, activity=0.002, max_delay=16, max_offset=0.004)),
    ("pilots", dict(length=512, devices=32, antennas=16, max_delay=250, max_offset=0.01)),
    ("packets", dict(devices=30000, load=20)), ("packets", dict(antennas=256, load=200)),
    ("packets", dict(payload_bytes=1000, antennas=32, load=100)),
    ("packets", dict(load=120, antennas=32, method="genie")),
    ("aloha", dict(payload_bytes=255, antennas=32, load=2)), ("aloha", dict(antennas=16, load=60))]


def measure(kind, given):
    study = Study(1, kind=kind)
    given = given | ({"max_iterations": 2} if kind == "pilots" else {})
    points = grid.points(sweeps.make_grid(study, {name: [value] for name, value in given.items()}))
    list(monte_carlo.simulate(Pool(), study, points, monte_carlo.new_tallies(study, points),
                              monte_carlo.Goal(1)))
    peak, need = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, memory.need_of(study, points)
    print(f"{peak / 1024:6.0f} MiB, {need / 1024 / peak:.2f} times that expected:", kind, given)


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(*CASES[int(sys.argv[1])])
    else:
        for number in range(len(CASES)):
            subprocess.run([sys.executable, __file__, str(number)], check=True)
