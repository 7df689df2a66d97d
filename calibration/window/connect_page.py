"""Step 1: choose where the EEG comes from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pyqtgraph.Qt import QtCore, QtWidgets

from calibration.session.amplifier_link import AmplifierLink, SourceChoice
from calibration.session.folder import Origin
from calibration.window.page import Page
from rtbci.cli.inputs import split_names
from rtbci.display.widgets import Card, column, label, row
from rtbci.display.worker import Worker
from rtbci.online import lsl
from rtbci.online.discovery import StreamSummary, list_streams

if TYPE_CHECKING:
    from calibration.window.main import SessionWindow

_CHOICE = QtCore.Qt.ItemDataRole.UserRole
_TIMEOUT = 10.0
_STAND_INS: dict[Origin, str] = {
    "simulated": "Virtual participant\nSimulated EEG that follows the cues. It needs no hardware.",
    "replayed": "Replay a file…\nA recording plays as if it were an amplifier, with its own cues.",
}


class ConnectPage(Page):
    step = "Connect"

    def __init__(self, session: SessionWindow) -> None:
        super().__init__(session)
        self._search: Worker[list[StreamSummary]] | None = None
        self._connecting: Worker[AmplifierLink] | None = None
        self._streams: list[StreamSummary] | None = None
        self._picked = False
        self.sources = QtWidgets.QListWidget()
        self.sources.itemPressed.connect(lambda: setattr(self, "_picked", True))
        self.names = QtWidgets.QLineEdit(placeholderText="As the device sends them")
        self.status = label("Looking for amplifiers…", "muted", wrap=True)
        self.connect_button = self.button("Connect", self._connect, "primary")
        self.sources.itemActivated.connect(lambda: self.connect_button.click())
        names = Card(
            "Channel names",
            row(
                (self.names, 1),
                label("For a device that sends none, in order: C3, Cz, C4", "muted"),
            ),
        )
        self.arrange(
            "Connect an amplifier",
            "Start your amplifier's program and switch on its LSL output. It then appears here.",
            column((Card("Sources", (self.sources, 1)), 1), names),
            (self.status, 1),
            self.connect_button,
        )
        self._list([])

    def busy(self) -> bool:
        return self._connecting is not None

    def enter(self) -> None:
        self.names.setText(", ".join(self.session.settings.channel_names))

    def connect_to(self, choice: SourceChoice, then: Callable[[], None] | None = None) -> None:
        """Connect anew, with the session's channel names, and go on with `then`."""
        session = self.session
        session.go(self)
        # This page lists what is there, so a long wait would only hold the user up.
        choice = replace(choice, source=replace(choice.source, timeout=_TIMEOUT))
        old, session.link = session.link, None
        self._then = then or (lambda: session.go(session.signal_page))

        def reconnect() -> AmplifierLink:
            if old is not None:
                old.close()
            return AmplifierLink(choice, session.settings.channel_names)

        self._connecting = Worker(reconnect)

    def tick(self) -> None:
        self.connect_button.setEnabled(not self.busy())
        if self._connecting is not None:
            self.status.setText("Connecting…")
            if self._connecting.done:
                connecting, self._connecting = self._connecting, None
                self.status.setText("")
                self.session.link = connecting.result()
                self._then()
        elif self._search is None:
            self._search = Worker(list_streams)
        elif self._search.done:
            search, self._search = self._search, None
            self._found([stream for stream in search.result() if stream.is_signal])

    def shut_down(self) -> None:
        if self._search is not None:
            self._search.result()
        if self._connecting is not None:
            self._connecting.result().close()

    def _found(self, streams: list[StreamSummary]) -> None:
        link = self.session.link
        if link is not None and link.choice.origin != "recording":
            streams = [stream for stream in streams if stream.name != link.source.name]
        streams.sort(key=lambda stream: stream.type.casefold() != "eeg")
        self.status.setText("" if streams else f"No amplifier is streaming yet. {lsl.reach()}")
        if streams != self._streams:
            self._streams = streams
            self._list(streams)

    def _list(self, streams: list[StreamSummary]) -> None:
        chosen = self.sources.currentItem()
        keep = chosen.text() if chosen is not None and self._picked else None
        given = self.session.choice
        entries = []
        for stream in streams:
            twin = sum(other.name == stream.name for other in streams) > 1
            key = (stream.source_id or f"{stream.name}@{stream.host}") if twin else stream.name
            text = (
                f"{stream.name}\n{stream.type or 'No type'}, {stream.n_channels} channels at "
                f"{stream.sfreq:g} Hz" + (f", on {stream.host} as {stream.source_id}" * twin)
            )
            entries.append((text, SourceChoice(source=replace(given.source, stream=key))))
        entries += [(text, replace(given, origin=origin)) for origin, text in _STAND_INS.items()]
        self.sources.clear()
        for text, choice in entries:
            QtWidgets.QListWidgetItem(text, self.sources).setData(_CHOICE, choice)
        texts = [text for text, _ in entries]
        self.sources.setCurrentRow(texts.index(keep) if keep in texts else 0)

    def _connect(self) -> None:
        choice = self.sources.currentItem().data(_CHOICE)
        self._picked = True
        if choice.origin == "replayed":
            name, _ = QtWidgets.QFileDialog.getOpenFileName(self, "Recording to replay")
            if not name:
                return
            choice = replace(choice, path=Path(name))
        text = self.names.text().strip()
        self.change_settings(channel_names=tuple(split_names(text)) if text else ())
        self.connect_to(choice)
