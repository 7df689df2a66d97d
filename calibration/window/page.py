"""What the pages of the calibration window share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

from pyqtgraph.Qt import QtWidgets

from rtbci.display.widgets import Part, button, column, label, row

if TYPE_CHECKING:
    from calibration.window.main import SessionWindow


class Page(QtWidgets.QWidget):
    """A `UserError` from any of these methods, or from a button, is shown in the banner."""

    step: ClassVar[str]

    def __init__(self, session: SessionWindow) -> None:
        super().__init__()
        self.session = session

    def available(self) -> bool:
        """Whether the user may come here from another page."""
        return True

    def busy(self) -> bool:
        """Whether work is going on that the user must stop before leaving."""
        return False

    def enter(self) -> None:
        """The page is about to be shown."""

    def tick(self) -> None:
        """Called for every frame while the page is shown."""

    def shut_down(self) -> None:
        """The window is closing."""

    def button(
        self, text: str, action: Callable[[], object], role: str = ""
    ) -> QtWidgets.QPushButton:
        return button(text, lambda: self.session.act(action), role)

    def change_settings(self, **changes: Any) -> None:
        self.session.settings = replace(self.session.settings, **changes)

    def arrange(self, title: str, hint: str, body: Part, *buttons: Part) -> None:
        self.title, self.hint = label(title, "title"), label(hint, "muted", wrap=True)
        self.setLayout(column(column(self.title, self.hint, spacing=4), (body, 1), row(*buttons)))
