# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/aloha.md: aloha.py PART..., or all parts, which takes twenty minutes."""

import resource
import sys
from pathlib import Path

import numpy as np
from gnuradio import jadce
from gnuradio.jadce.files import output

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "python/helpers"))
import aloha_scenes as scenes  # noqa: E402

LINK = jadce.aloha_format()
METHODS = {"turbo": "Turbo receiver", "sic": "SIC of decoded packets",
           "single_user": "No cancellation"}


def shares_lost(antennas, load, count, snr_db, max_offset, seed, link=LINK, methods=METHODS,
                **faults):
    rows, sent = scenes.stream(link, antennas, load, count, snr_db, max_offset, seed, **faults)
    return [scenes.lost(sent, jadce.aloha_solver(link, antennas, max_offset, method=method).decode(
        rows)) / count for method in methods]


def loss():
    for antennas, load, snr_db, max_offset in [
            (8, 32, (-3, -3), 2e3), (8, 56, (-3, -3), 2e3), (4, 10, (0, 12), 20e3),
            (1, 2, (10, 20), 2e3), (1, 2, (10, 20), 20e3), (1, 6, (10, 20), 20e3),
            (4, 2, (0, 40), 20e3), (8, 0.5, (-9, -9), 2e3)]:
        shares = shares_lost(antennas, load, 2000, snr_db, max_offset, seed=100)
        print(f"{load} in the air, {antennas} antennas, {snr_db} dB, {max_offset:g} Hz: of 2,000,",
              *(f"{name} {share:.2%}" for name, share in zip(METHODS, shares)), flush=True)


def faults():
    for sizes, given in [((255, 4), dict(ppm=40)), ((255, 4), dict(ppm=60)),
                         ((255, 8), dict(ppm=60)), ((100, 4), dict(linewidth=100)),
                         ((255, 4), dict(linewidth=30)), ((255, 4), dict(linewidth=100)),
                         ((26, 4), dict(doppler=200)), ((255, 4), dict(doppler=50))]:
        share, = shares_lost(1, 0.7, 300, (15, 25), 40e3, 101, jadce.aloha_format(*sizes),
                             ["turbo"], **given)
        print(f"{sizes}, {given}: {share:.1%} of 300 lost", flush=True)


def curve():
    """Writes aloha_throughput.png."""
    figure = output.new_figure(9, 3.8)
    for axes, (antennas, snr_db, loads) in zip(figure.subplots(1, 2), [
            (1, (10, 20), [0.25, 0.5, 1, 2, 3, 4, 6, 8, 10, 12, 14, 16]),
            (8, (-3, -3), [1, 8, 16, 24, 32, 40, 48, 56, 64, 72, 80])]):
        loads = np.array(loads)
        lost = np.array([shares_lost(antennas, load, int(max(400, 40 * load)), snr_db, 2e3, 102)
                         for load in loads])
        print(np.c_[loads, lost].round(3), flush=True)
        for column, label in zip(lost.T, METHODS.values()):
            axes.plot(loads, loads * (1 - column), "o-", markersize=3, label=label)
        fine = np.linspace(0, loads[-1], 800)
        axes.plot(fine, fine * np.exp(-2 * fine), "k--", label="Pure ALOHA")
        axes.set_yscale("symlog", linthresh=1)
        ticks = [tick for tick in (0, 0.5, 1, 2, 5, 10, 20, 50) if tick < loads[-1]]
        axes.set_yticks(ticks, map(str, ticks))
        axes.set(xlabel="Load: bursts in the air", ylabel="Packets for each burst length",
                 ylim=(0, loads[-1]), title=f"{antennas} antenna{'s' * (antennas > 1)}, "
                 + " to ".join(map(str, sorted(set(snr_db)))) + " dB")
        axes.grid(alpha=0.3)
    axes.legend(fontsize="small", loc="lower center", bbox_to_anchor=(0.3, 0.1))
    output.save_figure(figure, "aloha_throughput.png", dpi=90, force=True)


def quiet():
    """Ten minutes of other traffic at one antenna, and then one at four."""
    for antennas, minutes in (1, 10), (4, 1):
        rng, solver = np.random.default_rng(103), jadce.aloha_solver(LINK, antennas, 40e3)
        packets = undecoded = 0
        for second in range(1, 60 * minutes + 1):
            found = solver.decode(scenes.other_traffic(rng, 1_920_000, antennas), more=True)
            packets, undecoded = packets + len(found.devices), undecoded + len(found.undecoded)
            if second in (6 * minutes, 60 * minutes):
                peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
                print(f"{antennas} antennas, {second} s: {packets} packets, {undecoded} undecoded, "
                      f"peak memory {peak:.1f} MiB", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (quiet, loss, faults, curve)}
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
