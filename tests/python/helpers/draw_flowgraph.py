# SPDX-License-Identifier: GPL-3.0-or-later
"""draw_flowgraph.py FOLDER FILE...: draws each flowgraph into the folder as Companion does, and
prints its faults: a wire over a block or port not its own, blocks that overlap, and its size."""

import itertools
import sys
from pathlib import Path

import cairo
import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")
from gi.repository import Gtk  # noqa: E402
from gnuradio import gr  # noqa: E402
from gnuradio.grc.gui.Platform import Platform  # noqa: E402
from gnuradio.grc.gui import Actions  # noqa: E402  (second, or Companion's imports run in a circle)
from gnuradio.grc.gui.canvas import flowgraph  # noqa: E402

ARROW = 12  # pixels before a port, where a wire that passes would seem to end
CANVAS = 1370, 745  # what Companion's panels leave of a screen of 1600 x 1000


def boxes(block):
    """Of the block and each port: who owns it, and its left, top, right and bottom."""
    left, top = block.coordinate
    yield block, (left, top, left + block.width, top + block.height)
    for port in block.active_ports():
        x, y = left + port.coordinate[0], top + port.coordinate[1]
        yield port, (x - ARROW * port.is_sink, y, x + port.width, y + port.height)


def points(wire, context):
    context.new_path()
    context.append_path(wire._line_path)
    corners = [complex(*place) + complex(*wire.coordinate) for _, place in context.copy_path_flat()]
    for start, end in zip(corners, corners[1:]):
        steps = int(abs(end - start)) + 1
        yield from (start + (end - start) * step / steps for step in range(steps))


def crossings(graph, context):
    areas = [area for block in graph.blocks for area in boxes(block)]
    for wire in graph.connections:
        for owner, (left, top, right, bottom) in areas:
            if owner not in (wire.source_port, wire.sink_port) and any(
                    left + 1 < point.real < right - 1 and top + 1 < point.imag < bottom - 1
                    for point in points(wire, context)):
                yield (f"{wire.source_block.name}:{wire.source_port.key} to {wire.sink_block.name}:"
                       f"{wire.sink_port.key} crosses {(owner.parent_block or owner).name}")


def misfits(graph, context):
    if any(edge > most for edge, most in zip(graph.get_extents()[2:], CANVAS)):
        yield f"reaches to {graph.get_extents()[2:]}, past the canvas"
    for wire in graph.connections:
        if not all(0 <= point.real <= CANVAS[0] and 0 <= point.imag <= CANVAS[1]
                   for point in points(wire, context)):
            yield f"the wire from {wire.source_block.name} leaves the canvas"
    for one, other in itertools.combinations(graph.blocks, 2):
        if any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
               for _, a in boxes(one) for _, b in boxes(other)):
            yield f"{one.name} overlaps {other.name}"


def main(folder, *paths):
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix(),
                        version_parts=(gr.major_version(), gr.api_version(), gr.minor_version()))
    platform.build_library()
    # A flowgraph looks for the editor's window, to hang its menu on.
    application = Gtk.Application()
    application.set_default()
    flowgraph._ContextMenu = lambda window: None
    for name in dir(Actions):  # The View menu, as a new user finds it.
        if name.startswith(("TOGGLE_SHOW", "TOGGLE_HIDE", "TOGGLE_AUTO_HIDE")):
            getattr(Actions, name).set_active(name.endswith(("COMMENTS", "EVALUATION")))
    for path in map(Path, paths):
        graph = platform.make_flow_graph(str(path))
        graph.update()
        surface = cairo.ImageSurface(cairo.FORMAT_RGB24, *(
            int(edge) + 40 for edge in graph.get_extents()[2:]))
        context = cairo.Context(surface)
        context.set_source_rgb(1, 1, 1)
        context.paint()
        graph.create_labels(context)
        graph.create_shapes()
        graph.draw(context)
        surface.write_to_png(f"{folder}/{path.stem}.png")
        for line in sorted({*crossings(graph, context), *misfits(graph, context)}):
            print(f"{path.name}: {line}")


if __name__ == "__main__":
    main(*sys.argv[1:])
