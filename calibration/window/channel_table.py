"""The amplifier's channels with their quality, to tick and to rename."""

from collections.abc import Mapping, Sequence

from pyqtgraph.Qt import QtCore, QtWidgets

from calibration.paradigm.settings import SessionSettings
from calibration.session.quality import GOOD, NOT_EEG, Quality, motor_first
from calibration.session.training import is_excluded
from rtbci.display import theme
from rtbci.display.widgets import PlainTable
from rtbci.recordings import Channel

Qt = QtCore.Qt
_COLOURS = {
    GOOD: theme.GOOD,
    NOT_EEG: theme.MUTED,
    "noisy": theme.CAUTION,
    "mains hum": theme.CAUTION,
}


def status_colour(quality: Quality) -> str:
    return _COLOURS.get(quality.status, theme.BAD)


class ChannelTable(PlainTable):
    """The motor channels are shown first. An index is always one in the amplifier's order."""

    def __init__(self) -> None:
        super().__init__("Channel", "Signal", "µV", "Input")
        for position in (2, 3):
            mode = QtWidgets.QHeaderView.ResizeMode.Fixed
            self.horizontalHeader().setSectionResizeMode(position, mode)
            self.setColumnWidth(position, 44)
        self.channels: tuple[Channel, ...] = ()
        self._order: list[int] = []

    def cell(self, index: int, position: int = 0) -> QtWidgets.QTableWidgetItem:
        return self.item(self._order.index(index), position)

    def show_channels(self, channels: tuple[Channel, ...], settings: SessionSettings) -> None:
        self.channels, self._order = channels, motor_first([c.name for c in channels])
        with QtCore.QSignalBlocker(self):
            self.setRowCount(len(channels))
            for row, index in enumerate(self._order):
                channel = channels[index]
                texts = channel.name, "", "", str(index + 1)
                cells = [QtWidgets.QTableWidgetItem(text) for text in texts]
                if channel.kind in ("eeg", "eog"):
                    used = not is_excluded(channel.name, settings)
                    cells[0].setCheckState(
                        Qt.CheckState.Checked if used else Qt.CheckState.Unchecked
                    )
                cells[3].setForeground(theme.colour(theme.MUTED))
                for position, cell in enumerate(cells):
                    if position:
                        cell.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
                    self.setItem(row, position, cell)

    def show_qualities(self, qualities: Sequence[Quality], colours: Mapping[str, str]) -> None:
        with QtCore.QSignalBlocker(self):
            for index, quality in enumerate(qualities):
                self.cell(index, 1).setText(quality.status)
                self.cell(index, 1).setForeground(theme.colour(colours[quality.name]))
                amplitude = "" if quality.status == NOT_EEG else f"{quality.amplitude:.0f}"
                self.cell(index, 2).setText(amplitude)

    def selected_channel(self) -> int | None:
        return self._order[cells[0].row()] if (cells := self.selectedItems()) else None

    def typed_names(self) -> list[str]:
        return [self.cell(index).text().strip() for index in range(len(self.channels))]

    def electrodes(self) -> list[int]:
        return [index for index, channel in enumerate(self.channels) if channel.kind == "eeg"]

    def unticked(self) -> list[int]:
        return [
            index
            for index, channel in enumerate(self.channels)
            if channel.kind in ("eeg", "eog")
            and self.cell(index).checkState() == Qt.CheckState.Unchecked
        ]
