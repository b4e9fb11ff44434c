# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws aloha_log."""

from collections.abc import Callable

from PyQt5 import QtCore, QtGui, QtWidgets

from ..links.events import HEADING
from .live_widget import GREEN, RED, REFRESH_MS, plain_label
from .window import RoomyWidget


class LogWidget(RoomyWidget):
    """The totals, any warnings, and a line for each burst. All of it is plain text."""

    def __init__(self, snapshot: Callable[[], tuple[str, str, str]]) -> None:
        super().__init__()
        self._snapshot = snapshot
        self._totals, self._warnings = plain_label("totals"), plain_label("warnings")
        self._totals.setStyleSheet(
            f"background: {GREEN}; color: white; font-weight: bold; padding: 6px")
        self._warnings.setStyleSheet(f"color: {RED}")
        self._log = QtWidgets.QPlainTextEdit()
        self._log.setObjectName("packets")
        self._log.setReadOnly(True)
        self._log.setLineWrapMode(QtWidgets.QPlainTextEdit.NoWrap)
        self._log.setFont(QtGui.QFontDatabase.systemFont(QtGui.QFontDatabase.FixedFont))
        self._log.setMinimumSize(self._log.fontMetrics().horizontalAdvance(HEADING + 26 * " "), 300)
        self._log.setSizePolicy(QtWidgets.QSizePolicy.Minimum, QtWidgets.QSizePolicy.Expanding)
        layout = QtWidgets.QVBoxLayout(self)
        for part in self._totals, self._warnings:
            layout.addWidget(part)
        layout.addWidget(self._log, 1)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(REFRESH_MS)
        self.refresh()

    def refresh(self) -> None:
        totals, warnings, lines = self._snapshot()
        self._totals.setText(totals)
        self._warnings.setText(warnings)
        self._warnings.setVisible(bool(warnings))
        if self._log.toPlainText() != f"{HEADING}\n{lines}":
            self._log.setPlainText(f"{HEADING}\n{lines}")
