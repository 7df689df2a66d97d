"""The live window. Importing this module does not import Qt, which may fail to load."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from rtbci.display.app import application, run_window

if TYPE_CHECKING:
    from rtbci.online.consumer import Consumer, Update


def show_live(consumer: Consumer, on_update: Callable[[Update], None]) -> None:
    """Decode in a window until it is closed or the consumer ends.

    `on_update` is called in the decoding thread. What that thread raises is raised here.
    """
    application()
    from rtbci.display.live_view import LiveView
    from rtbci.display.widgets import fit_screen

    view = LiveView(consumer, on_update)
    view.setWindowTitle(f"rtbci: {consumer.source.name}")
    view.setContentsMargins(14, 14, 14, 14)
    fit_screen(view, 1280, 780)
    view.finished.connect(view.close)
    try:
        run_window(view)
    finally:
        view.stop()
