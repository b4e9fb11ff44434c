# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc generated, and touches its sliders, until it has done some frames.

It prints the window's width and height, and the pixels that one must scroll to see."""

import re
import runpy
import sys
import time
from pathlib import Path

from gnuradio import jadce
from PyQt5 import QtWidgets

FRAMES = 3
COUNTERS = {jadce.ep_estimator: "frames", jadce.se_monitor: "frames",
            jadce.packet_decoder: "frames", jadce.prach_detector: "occasions",
            jadce.aloha_decoder: "packets"}


def main(script, needs_frames):
    application = QtWidgets.QApplication([])
    sys.path.insert(0, str(Path(script).parent))  # as Python does, for embedded blocks
    names = runpy.run_path(script)
    graph = names[Path(script).stem]()
    names.get("snippets_main_after_init", lambda _: None)(graph)
    counters = [getattr(block, name) for block in vars(graph).values()
                for kind, name in COUNTERS.items() if isinstance(block, kind)]
    graph.start()
    if isinstance(graph, QtWidgets.QWidget):
        graph.show()
    for name in list(vars(graph)):
        if slider := re.fullmatch(r"_(\w+)_range", name):
            getattr(graph, f"set_{slider[1]}")(getattr(graph, slider[1]))
    while True:
        application.processEvents()
        time.sleep(0.02)
        if not needs_frames or all(count() >= FRAMES for count in counters):
            break
    if isinstance(graph, QtWidgets.QWidget):
        bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
        print("window", graph.width(), graph.height(), sum(bar.maximum() for bar in bars))
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(sys.argv[1], "--no-input" not in sys.argv)
