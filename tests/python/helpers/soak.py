# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts, stops, locks and retunes the four blocks under load, and fails on a hang, a lost frame
or growing memory. In full: ./run python tests/python/helpers/soak.py --cycles 1000 --seconds 600
"""

import argparse
import os
import random
import time
from pathlib import Path

import pmt
from flowgraphs import Mailbox, command, finish, scene, until
from gnuradio import gr, jadce

ALLOWED_GROWTH_MB = 8


def resident_mb():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def open_handles():
    return len(os.listdir("/proc/self/task")) + len(os.listdir("/proc/self/fd"))


class Soak:
    def __init__(self, threads):
        model = scene(64, 128, 4, bits=3)
        self.random = random.Random(1)
        self.blocks = source, channel, estimator, self.monitor = (
            jadce.device_source(model, 1), jadce.channel_model(model, 1),
            jadce.ep_estimator(model, threads=threads), jadce.se_monitor(model))
        self.graph = gr.top_block()
        self.graph.connect(*self.blocks)
        self.graph.connect((estimator, 1), (self.monitor, 1))
        self.graph.connect(source, (self.monitor, 2))

    def pause(self):
        time.sleep(self.random.choice([0, 0.001, 0.01]))

    def stop(self):
        self.graph.stop()
        finish(self.graph)

    def advance(self, count):
        target = self.monitor.frames() + count
        until(lambda: self.monitor.frames() >= target)

    def cycle(self):
        self.graph.start(self.random.choice([5, 100, 100_000]))
        self.pause()
        self.graph.lock()
        self.graph.unlock()
        self.pause()
        self.stop()

    def retune(self):
        key, value = self.random.choice([
            ("snr_db", self.random.uniform(0, 25)), ("bits", self.random.randint(0, 6)),
            ("activity", self.random.uniform(0.03, 0.15)), ("threshold", self.random.random())])
        by_message = key == "threshold" or self.random.random() < 0.5
        for block in self.blocks:
            if by_message:
                command(block, pmt.to_pmt({key: value}))
            else:
                getattr(block, f"set_{key}")(value)
        self.advance(self.random.choice([1, 5, 50]))

    def check(self, stage, repeat):
        """Runs `repeat(share)` for a fifth of the stage to warm up, and then for the rest."""
        repeat(0.2)
        memory, handles = resident_mb(), open_handles()
        repeat(0.8)
        growth = resident_mb() - memory
        print(f"{stage}: {self.monitor.frames()} frames so far, memory grew by {growth:.1f} MB")
        assert growth < ALLOWED_GROWTH_MB and open_handles() <= handles + 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=1000)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--threads", type=int, default=2)
    args = parser.parse_args()
    soak = Soak(args.threads)

    def cycles(share):
        for _ in range(round(share * args.cycles)):
            soak.cycle()

    def changes(share):
        soak.graph.start()
        deadline = time.monotonic() + share * args.seconds
        while time.monotonic() < deadline:
            soak.retune()
        soak.stop()

    soak.check(f"{args.cycles} cycles of start, lock, unlock and stop", cycles)
    alarms = soak.monitor.totals().alarms
    soak.check(f"{args.seconds:g} s of changing settings", changes)

    # The next report has the number that the count says only if no frame was lost on the way.
    counted = soak.monitor.frames()
    reports = Mailbox(soak.graph, soak.monitor, "report")
    soak.graph.start()
    until(reports)
    soak.stop()
    lost = reports()[0]["frame"] - counted
    dropped = sum(block.dropped() for block in soak.blocks)
    print(f"{lost} frames lost, {dropped} dropped, {soak.monitor.totals().alarms} alarms")
    assert lost == dropped == alarms == 0


if __name__ == "__main__":
    main()
