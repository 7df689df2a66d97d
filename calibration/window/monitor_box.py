"""Choosing the monitor that the participant looks at."""

from pyqtgraph.Qt import QtWidgets

from calibration.window.state import SessionState
from rtbci.display.widgets import without_wheel


class MonitorBox(QtWidgets.QComboBox):
    def __init__(self, session: SessionState) -> None:
        super().__init__()
        self._session = session
        without_wheel(self)
        self.setSizeAdjustPolicy(QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.activated.connect(lambda: session.stage.pick_monitor(self.currentData()))

    def refresh(self) -> None:
        screens = QtWidgets.QApplication.screens()
        self.clear()
        for index, screen in enumerate(screens):
            which = " (this one)" if screen is self.screen() else ""
            self.addItem(f"Full screen on monitor {index + 1}{which}", index)
        self.addItem("In a window", None)
        monitor = self._session.stage.monitor(self._session.link)
        self.setCurrentIndex(len(screens) if monitor is None else min(monitor, len(screens)))
