# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the dashboard."""

from typing import Any, Callable

import numpy as np
from PyQt5 import QtCore, QtWidgets  # before pyqtgraph, which takes the Qt that it finds loaded
import pyqtgraph

from .snapshot import Snapshot, Status
from .window import RoomyWidget

REFRESH_MS = 100
FAINT_FRAMES = 30
MOST_LISTED = 50
BLUE, ORANGE, GREEN, RED, GREY = "#1f5fa8", "#d9730d", "#2e7d32", "#c62828", "#616161"
CURVES = (("observed", BLUE), ("predicted", ORANGE))


def describe_alarm(status: Status) -> tuple[str, str]:
    """The banner's text and colour."""
    if status.alarm:
        advice = f"; {status.advice}" if status.advice else ""
        return f"ALARM since frame {status.alarm_frame}: {status.cause}{advice}", RED
    if status.cause:
        return f"As predicted since frame {status.alarm_frame} (before: {status.cause})", GREEN
    if status.frames == 0:
        return "Waiting for the first frame", GREY
    return "As predicted", GREEN


def describe_packets(status: Status) -> tuple[str, str]:
    if status.frames == 0:
        return describe_alarm(status)
    return (f"Packets: {status.packets}    Heard but not decoded: {status.undecoded}",
            ORANGE if status.undecoded > status.packets else GREEN)


def describe_active(devices: np.ndarray, label: QtWidgets.QLabel) -> str:
    """With as many of them as fit on one line of the label."""
    text = f"Active now: {len(devices)}"
    for count in range(min(len(devices), MOST_LISTED), 0, -1):
        longer = f"{text} ({', '.join(map(str, devices[:count]))}{', …' * (count < len(devices))})"
        if label.fontMetrics().horizontalAdvance(longer) < label.contentsRect().width():
            return longer
    return text


def plain_label(name: str) -> QtWidgets.QLabel:
    label = QtWidgets.QLabel()
    label.setObjectName(name)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    # A long text must not widen the window.
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Minimum)
    label.setWordWrap(True)
    return label


def _plot(left: str) -> pyqtgraph.PlotWidget:
    plot = pyqtgraph.PlotWidget(background="w")
    for side in ("left", "bottom"):
        plot.getAxis(side).setTextPen("k")
        plot.getAxis(side).enableAutoSIPrefix(False)
    plot.getAxis("left").setWidth(55)
    plot.setLabel("left", left)
    plot.setMouseEnabled(x=False, y=True)
    plot.setMinimumSize(400, 140)
    # Beside wrapped labels, a window would scroll to give it the height that it prefers.
    plot.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Ignored)
    return plot


class _DelayPlot:
    """Each device's delay, on the device axis of the activity plot. Past frames are faint."""

    def __init__(self, devices: int, air: Any) -> None:
        in_seconds = air is not None and air.frequencies is not None
        self._scale = 1e6 if in_seconds else 1
        self.widget = _plot("")
        self.widget.setMinimumWidth(160)
        self.widget.hideAxis("left")
        self.widget.showGrid(x=True, alpha=0.2)
        self.widget.setYRange(-0.5, devices - 0.5, padding=0.02)
        self.widget.setLabel("bottom", "Delay (µs)" if in_seconds else "Delay (samples)")
        self._dots = [self.widget.plot(pen=None, symbol="o", symbolSize=size, symbolPen=None,
                                       symbolBrush=colour)
                      for size, colour in ((3, "#b0bec5"), (7, BLUE))]

    def show(self, now: Snapshot) -> None:
        for dots, frames in zip(self._dots, (slice(-FAINT_FRAMES, -1), slice(-1, None))):
            dots.setData(self._scale * np.concatenate([np.empty(0), *now.delays[frames]]),
                         np.concatenate([np.empty(0), *now.active[frames]]))


class DashboardWidget(RoomyWidget):
    """A banner for the alarm, the totals, two plots over the same frames, and the delays.

    With `packets`, their text takes the place of the second plot.
    """

    def __init__(self, snapshot: Callable[[], Snapshot], devices: int, history: int,
                 air: Any = None, packets: bool = False) -> None:
        super().__init__()
        self._devices, self._air = devices, air
        self._delays: _DelayPlot | None = None
        self._snapshot = snapshot
        self._history = history
        self._shown: object = None
        self._banner = plain_label("banner")
        self._totals = plain_label("totals")
        self._active = plain_label("active")
        self._findings = plain_label("findings")

        self._activity = _plot("Active device")
        self._activity.setYRange(-0.5, devices - 0.5, padding=0.02)
        self._marks = self._activity.plot(pen=pyqtgraph.mkPen(BLUE, width=3), connect="pairs")

        self._nmse = _plot("NMSE (dB)")
        self._nmse.setLabel("bottom", "Frame")
        self._nmse.showGrid(y=True, alpha=0.2)
        self._nmse.getViewBox().setLimits(minYRange=6)
        # Above the plot, where it covers no curve.
        self._nmse.setTitle(" &nbsp; ".join(f'<span style="color: {colour}">━ {name}</span>'
                                            for name, colour in CURVES))
        self._curves = [
            self._nmse.plot(name=name, pen=pyqtgraph.mkPen(colour, width=2), connect="finite")
            for name, colour in CURVES
        ]
        for item in self._curves:
            # pyqtgraph's faster mode fails on a curve with no segment, as after one frame.
            item.curve.setSegmentedLineMode("off")

        self._layout = layout = QtWidgets.QGridLayout(self)
        layout.addWidget(self._banner, 0, 0, 1, -1)
        layout.addWidget(self._totals, 1, 0, 1, -1)
        layout.addWidget(self._active, 2, 0, 1, -1)
        layout.addWidget(self._findings, 3, 0, 1, -1)
        layout.addWidget(self._activity, 4, 0)
        self._log = QtWidgets.QPlainTextEdit() if packets else None
        if self._log:
            self._log.setObjectName("packets")
            self._log.setReadOnly(True)
            layout.addWidget(self._log, 5, 0, 1, -1)
        else:
            layout.addWidget(self._nmse, 5, 0)
        layout.setRowStretch(4, 3)
        layout.setRowStretch(5, 2)
        layout.setColumnStretch(0, 3)

        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)
        self.refresh()

    def _show_delays(self, now: Snapshot) -> None:
        """The plot appears with the first delay, as a slider may give a flat model a range."""
        if self._delays is None and any(delays.any() for delays in now.delays):
            self._delays = _DelayPlot(self._devices, self._air)
            self._activity.setLabel("bottom", "Frame")  # Both device axes are then as tall.
            self._layout.addWidget(self._delays.widget, 4, 1)
            self._layout.setColumnStretch(1, 1)
        if self._delays is not None:
            self._delays.show(now)

    def refresh(self) -> None:
        now = self._snapshot()
        status = now.status
        state = (status, now.judged.tobytes(), self._active.width())
        if state == self._shown:
            return
        self._shown = state

        text, colour = describe_packets(status) if self._log else describe_alarm(status)
        newest_first = "\n".join(reversed(now.packets))
        if self._log and self._log.toPlainText() != newest_first:
            self._log.setPlainText(newest_first)
        self._banner.setText(text)
        self._banner.setStyleSheet(
            f"background: {colour}; color: white; font-weight: bold; padding: 6px"
        )
        latest = now.active[-1] if now.active else np.empty(0, int)
        self._totals.setText(f"Frames: {status.frames}    Dropped: {status.dropped}    "
                             f"Overflows: {status.overflows}")
        self._active.setText(describe_active(latest, self._active))

        self._findings.setVisible(bool(status.findings))
        self._findings.setText(
            "\n".join(f"Front end: {text}" for text, _ in status.findings.values()))
        mended = all(corrected for _, corrected in status.findings.values())
        self._findings.setStyleSheet("" if mended else f"color: {RED}")

        # Each detection is a dash, most of a frame long.
        when = np.repeat(np.array(now.numbers, float), [len(devices) for devices in now.active])
        who = np.concatenate([np.empty(0), *now.active])
        self._marks.setData((when[:, None] + [-0.2, 0.2]).ravel(), np.repeat(who, 2))
        self._show_delays(now)

        judged, *errors = now.judged.T
        for curve, values in zip(self._curves, errors):
            curve.setData(judged, values)
        # Without a Throttle, either input may be more than the whole history ahead of the other.
        ends = [1 + max([self._history - 1, *frames[-1:]]) for frames in (now.numbers, judged)]
        if max(ends) - min(ends) < self._history / 4:
            ends = [max(ends)] * 2
        for plot, end in zip((self._activity, self._nmse), ends):
            plot.setXRange(end - self._history - 0.5, end - 0.5, padding=0)
