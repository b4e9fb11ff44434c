# SPDX-License-Identifier: GPL-3.0-or-later
"""Companion's windows open small, and scroll to show the rest."""

from PyQt5 import QtCore, QtGui, QtWidgets

_LEAST = QtCore.QSize(1200, 680)  # pixels: room for a plot beside ours, on a laptop's screen
_MARGIN = QtCore.QSize(40, 40)


class RoomyWidget(QtWidgets.QWidget):
    """When first shown, it enlarges a window that would have to scroll."""

    _was_shown = False

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        window = self.window()
        area = window.findChild(QtWidgets.QScrollArea)
        if isinstance(area, QtWidgets.QScrollArea) and not self._was_shown:
            needed = area.widget().minimumSizeHint() + _MARGIN
            if needed.width() > window.width() or needed.height() > window.height():
                window.resize(needed.expandedTo(_LEAST).boundedTo(self.screen().availableSize()))
        self._was_shown = True
