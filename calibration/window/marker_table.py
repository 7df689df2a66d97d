"""Which of a replayed file's markers are cues, and for which class."""

from collections import Counter
from collections.abc import Sequence

from pyqtgraph.Qt import QtCore, QtWidgets

from rtbci.display.widgets import Card, PlainTable
from rtbci.model.cues import COMMON_CUES, CueBook, cues_of, parse_classes
from rtbci.recordings import Recording

_MOST_MARKERS = 100


class MarkerTable(Card):
    def __init__(self) -> None:
        self.table = PlainTable("Marker", "Count", "Class", row_height=30)
        super().__init__("The file's markers", (self.table, 1))

    def show_markers(self, recording: Recording, assignments: Sequence[str]) -> None:
        classes = parse_classes(assignments)
        book = CueBook(cues_of(classes or COMMON_CUES), classes or COMMON_CUES)
        counts = Counter(event.label for event in recording.events).most_common(_MOST_MARKERS)
        self.table.setRowCount(len(counts))
        for index, (marker, count) in enumerate(sorted(counts)):
            for position, text in enumerate((marker, str(count))):
                cell = QtWidgets.QTableWidgetItem(text)
                cell.setFlags(QtCore.Qt.ItemFlag.ItemIsEnabled)
                self.table.setItem(index, position, cell)
            name = QtWidgets.QLineEdit(book.class_of(marker) or "", placeholderText="not a cue")
            self.table.setCellWidget(index, 2, name)

    def assignments(self) -> tuple[str, ...]:
        """Texts of the form ``CLASS=MARKER``."""
        rows = (
            (self.table.cellWidget(index, 2).text().strip(), self.table.item(index, 0).text())
            for index in range(self.table.rowCount())
        )
        return tuple(f"{name}={marker}" for name, marker in rows if name)
