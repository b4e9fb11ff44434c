# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a flowgraph that grcc generated, until each of its estimators has finished some frames."""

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
               if isinstance(block, (jadce.ep_estimator, jadce.se_monitor))]
    graph.start()
    if isinstance(graph, QtWidgets.QWidget):
        graph.show()
    while True:
        application.processEvents()
        time.sleep(0.02)
        if not needs_frames or all(block.frames() >= FRAMES for block in watched):
            break
    graph.stop()
    graph.wait()


if __name__ == "__main__":
    main(sys.argv[1], "--no-input" not in sys.argv)
