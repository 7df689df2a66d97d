"""The settings of the depth-of-processing paradigm."""

from collections.abc import Callable
from typing import Any

from pyqtgraph.Qt import QtWidgets

from calibration.paradigm.settings import DEPTH_TASKS, NUMBERS, SessionSettings
from calibration.window.page import number_box
from rtbci.display.widgets import Card, column, label, row

_ABOUT = (
    "Pairs of coloured words follow one another every 2.5 s. The participant ignores most, counts "
    "those in the target's colour, and thinks about those of its colour and kind. The model learns "
    "which of the three it was. This has been tried on simulated EEG only."
)


class DepthForm(QtWidgets.QWidget):
    def __init__(self, changed: Callable[[], None]) -> None:
        super().__init__()
        self.tasks = {name: QtWidgets.QCheckBox(name) for name in DEPTH_TASKS}
        self.numbers = {
            key: number_box(key) for key in ("depth_runs", "depth_stimuli", "baseline_s")
        }
        form = QtWidgets.QFormLayout()
        for key, box in self.numbers.items():
            form.addRow(NUMBERS[key].title, box)
            box.valueChanged.connect(changed)
        for tick in self.tasks.values():
            tick.toggled.connect(changed)
        tasks = Card("Tasks", row(*self.tasks.values(), None))
        runs = Card("The runs", form, label(_ABOUT, "muted", wrap=True), None)
        self.setLayout(column(tasks, (runs, 1)))

    def show_settings(self, settings: SessionSettings) -> None:
        for name, tick in self.tasks.items():
            tick.setChecked(name in settings.depth_tasks)
        for key, box in self.numbers.items():
            box.setValue(getattr(settings, key))

    def entered(self) -> dict[str, Any]:
        ticked = tuple(name for name, tick in self.tasks.items() if tick.isChecked())
        return {"depth_tasks": ticked} | {key: box.value() for key, box in self.numbers.items()}
