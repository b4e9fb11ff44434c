# SPDX-License-Identifier: GPL-3.0-or-later
"""`jadce demo --packets`."""

import time

import numpy as np

from .. import ending
from .. import jadce_python as core
from .. import packet_scene, scenes
from ..progress import progress_bar
from ..recordings import packets
from ..research import memory


def run_packet_demo(settings: scenes.Settings, frames: int, seed: int) -> int:
    link = packet_scene.make_link(settings, {})
    memory.check_link("packets", dict(settings))
    crowd = packet_scene.Crowd.of(link, settings, seed)
    model, random = crowd.model, np.random.default_rng(seed)
    solver = core.packet_solver(link, model.antennas, model.propagation)
    noise = model.receiver.noise[0, 0].real
    print(f"{link.devices} devices, {model.prior.activity.sum():.3g} of them at once, "
          f"{model.antennas} antennas, SNR {10 * np.log10(1 / noise):.3g} dB in each resource "
          f"element, spreading {link.spreading}. The first frame:\n\n{packets.HEADING}")
    sent = right = delivered = done = 0
    seconds = 0.0
    with progress_bar(frames, "frame") as bar:
        for number in range(frames):
            rows = crowd.slot(number)
            rows += np.sqrt(noise / 2) * random.normal(size=(*rows.shape, 2)).view(complex)[..., 0]
            began = time.perf_counter()
            found = ending.until_stopped(lambda: solver.decode(rows))
            if found is None:
                break
            seconds += time.perf_counter() - began
            said = crowd.payloads(number)
            sent, delivered = sent + len(said), delivered + len(found.payloads)
            right += sum(said.get(device) == payload
                         for device, payload in zip(found.devices, found.payloads))
            if number == 0:
                bar.write("\n".join([*packets.lines(0, found), *(
                    f"{0:5}{device:8}  heard, but not decoded" for device in found.undecoded)]))
            done += 1
            bar.update()
    if done == 0:
        ending.check()
    print(f"\nLost {sent - right:,} of {sent:,} packets ({(sent - right) / max(sent, 1):.2%}) in "
          f"{done:,} frames, with {delivered - right} wrong. "
          f"A frame took {1e3 * seconds / done:.0f} ms.")
    return 0
