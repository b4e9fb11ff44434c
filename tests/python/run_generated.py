# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc generated, and touches its sliders, until it has done some frames."""

import re
import runpy
import sys
import time
from pathlib import Path

from gnuradio import jadce
from PyQt5 import QtWidgets

FRAMES = 3


def main(script, needs_frames):
    application = QtWidgets.QApplication([])
    graph = runpy.run_path(script)[Path(script).stem]()
    watched = [block for block in vars(graph).values()
               if isinstance(block, (jadce.ep_estimator, jadce.se_monitor, jadce.packet_decoder))]
    graph.start()
    if isinstance(graph, QtWidgets.QWidget):
        graph.show()
    for name in list(vars(graph)):
        if slider := re.fullmatch(r"_(\w+)_range", name):
            getattr(graph, f"set_{slider[1]}")(getattr(graph, slider[1]))
    while True:
        application.processEvents()
        time.sleep(0.02)
        if not needs_frames or all(block.frames() >= FRAMES for block in watched):
            break
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(sys.argv[1], "--no-input" not in sys.argv)
