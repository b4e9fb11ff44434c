# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs one compiled half of the ZeroMQ example, with sinks added, and saves what they got.

    zeromq_halves.py front|back FRAMES ADDRESS OUTPUT.json

The front end also feeds an estimator of its own: the one-process result.
"""

import json
import sys
import time

import pmt
from gnuradio import blocks, jadce


def tap(top, estimator):
    sink = blocks.vector_sink_c(top.model.antennas)
    top.connect(estimator, sink)
    return sink


def save(sink, path):
    tags = [(tag.offset, str(pmt.to_python(tag.value)))
            for tag in sink.tags() if str(tag.key) == "frame"]
    with open(path, "w") as file:
        json.dump({"rows": [(z.real, z.imag) for z in sink.data()], "tags": tags}, file)


def front(frames, address, path):
    from zeromq_front_end import zeromq_front_end
    top = zeromq_front_end(address=address, frames=frames)
    estimator = jadce.ep_estimator(top.model, frame_tag="frame")
    top.connect(top.demodulator, estimator)
    sink = tap(top, estimator)
    print("listening on", top.link.last_endpoint(), flush=True)
    top.run()
    save(sink, path)
    sys.stdin.read()  # The socket stays open until the other half has had everything.


def back(frames, address, path):
    from PyQt5 import QtWidgets
    from zeromq_estimator import zeromq_estimator
    application = QtWidgets.QApplication(["back", "-platform", "offscreen"])
    top = zeromq_estimator(address=address)
    sink = tap(top, top.estimator)
    top.start()
    while sink.nitems_read(0) < frames * top.model.devices:
        application.processEvents()
        time.sleep(0.02)
    top.stop()
    top.wait()
    save(sink, path)


if __name__ == "__main__":
    {"front": front, "back": back}[sys.argv[1]](int(sys.argv[2]), *sys.argv[3:])
