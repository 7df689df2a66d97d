"""Step 2: see that every electrode works."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np
from pyqtgraph.Qt import QtCore, QtWidgets
from scipy import signal

from calibration.session.amplifier_link import AmplifierLink
from calibration.session.quality import GOOD, NOT_EEG, Quality, advice, rate_advice
from calibration.session.training import is_excluded
from calibration.window.page import Page
from rtbci.display import theme
from rtbci.display.head import HeadMap
from rtbci.display.traces import TraceView
from rtbci.display.widgets import Card, Figure, column, label, plain_table, row
from rtbci.online.source import Block
from rtbci.recordings import Channel
from rtbci.recordings.channels import rename_channels, standard_name

if TYPE_CHECKING:
    from calibration.window.main import SessionWindow

Qt = QtCore.Qt
CHECK_INTERVAL_S = 0.5
_COLOURS = {
    GOOD: theme.GOOD,
    NOT_EEG: theme.MUTED,
    "noisy": theme.CAUTION,
    "mains hum": theme.CAUTION,
}


def status_colour(quality: Quality) -> str:
    return _COLOURS.get(quality.status, theme.BAD)


class RawTraces(TraceView):
    """The signal above 1 Hz, with its hum and blinks left in."""

    def __init__(self) -> None:
        super().__init__(seconds=6)
        self._last: Block | None = None

    def follow(self, link: AmplifierLink) -> None:
        for _ in range(len(link.blocks)):
            block, last = link.blocks.popleft(), self._last
            samples = np.nan_to_num(block.samples, posinf=0, neginf=0)
            if (
                last is None
                or not block.has_layout_of(last)
                or block.first != last.first + last.n_samples
            ):
                self.set_channels([channel.name for channel in block.channels], block.sfreq)
                self._filter = signal.butter(1, min(1.0, block.sfreq / 4), "high", fs=block.sfreq)
                self._state = samples[:, :1] * signal.lfilter_zi(*self._filter)
            filtered, self._state = signal.lfilter(*self._filter, samples, zi=self._state)
            self.append(filtered)
            self._last = block


class SignalPage(Page):
    step = "Signal"

    def __init__(self, session: SessionWindow) -> None:
        super().__init__(session)
        self._channels: tuple[Channel, ...] = ()
        self._checked = 0.0
        self.head, self.traces = HeadMap(), RawTraces()
        self.summary, self.rate = Figure("Channels"), Figure("Measured rate")
        self.advice = label(wrap=True)
        self.table = plain_table("Channel", "Signal", "µV")
        self.table.itemChanged.connect(self._edited)
        self.rename_button = self.button("Apply the new names", self._rename)
        self.next_button = self.button("Continue", self._continue, "primary")
        listed = Card("Ticked channels may be used", (self.table, 1), self.rename_button)
        listed.setFixedWidth(290)
        left = column(
            row((self.summary, 1), (self.rate, 1)),
            (Card("On the head", (self.head, 1)), 1),
            Card("What to do", self.advice),
        )
        self.arrange(
            "Check the signal",
            "Work on the electrodes until they are green. Untick one that cannot be mended, "
            "and double-click a name to change it.",
            row((left, 1), listed, (Card("Raw signal", (self.traces, 1)), 1)),
            None,
            self.next_button,
        )

    def available(self) -> bool:
        return self.session.link is not None

    def enter(self) -> None:
        self._list(self.session.connected().source.channels)
        self._checked = 0.0

    def tick(self) -> None:
        link = self.session.connected()
        self.traces.follow(link)
        if link.source.channels != self._channels:
            self._list(link.source.channels)
        while link.notices:
            self.session.banner.tell(link.notices.popleft())
        if time.monotonic() - self._checked > CHECK_INTERVAL_S:
            self._checked = time.monotonic()
            self._show_quality(link)

    def _list(self, channels: tuple[Channel, ...]) -> None:
        self._channels = channels
        self.head.set_channels([channel.name for channel in channels if channel.kind == "eeg"])
        self.rename_button.hide()
        with QtCore.QSignalBlocker(self.table):
            self.table.setRowCount(len(channels))
            for index, channel in enumerate(channels):
                cells = [QtWidgets.QTableWidgetItem(text) for text in (channel.name, "", "")]
                if channel.kind in ("eeg", "eog"):
                    used = not is_excluded(channel.name, self.session.settings)
                    cells[0].setCheckState(
                        Qt.CheckState.Checked if used else Qt.CheckState.Unchecked
                    )
                for position, cell in enumerate(cells):
                    if position:
                        cell.setFlags(Qt.ItemFlag.ItemIsEnabled)
                    self.table.setItem(index, position, cell)

    def _show_quality(self, link: AmplifierLink) -> None:
        health, qualities = link.source.health, link.quality()
        rate_problem = rate_advice(health.measured_rate, health.declared_rate)
        self.rate.set(
            f"{health.measured_rate:.1f} Hz" if health.measured_rate else "–",
            f"declared {health.declared_rate:g} Hz",
            theme.CAUTION if rate_problem else theme.TEXT,
        )
        if (
            (problem := link.problem())
            or qualities is None
            or len(qualities) != len(self._channels)
        ):
            self.summary.set("No signal" if problem else "–")
            self.advice.setText(problem or "Listening for a few seconds…")
            self.head.set_colours({})
            return
        used = [q for q in qualities if not is_excluded(q.name, self.session.settings)]
        colours = {q.name: status_colour(q) if q in used else theme.MUTED for q in qualities}
        with QtCore.QSignalBlocker(self.table):
            for index, quality in enumerate(qualities):
                self.table.item(index, 1).setText(quality.status)
                self.table.item(index, 1).setForeground(theme.colour(colours[quality.name]))
                amplitude = "" if quality.status == NOT_EEG else f"{quality.amplitude:.0f}"
                self.table.item(index, 2).setText(amplitude)
        self.head.set_colours(colours)
        if len(self.traces.names) == len(colours):
            self.traces.set_colours(
                [theme.TRACE if c == theme.GOOD else c for c in colours.values()]
            )
        good = sum(quality.status == GOOD for quality in used)
        total = sum(quality.status != NOT_EEG for quality in used)
        self.summary.set(
            f"{good} of {total}", "are good", theme.GOOD if 0 < good == total else theme.CAUTION
        )
        lines = [rate_problem, *advice(used)]
        if not self.head.on_head:
            lines.append("Name the channels after their positions, such as C3, Cz and C4.")
        self.advice.setText("\n\n".join(filter(None, lines)) or "Nothing: the signal looks fine.")

    def _typed_names(self) -> list[str]:
        return [self.table.item(i, 0).text().strip() for i in range(len(self._channels))]

    def _unticked(self) -> list[int]:
        return [
            index
            for index, channel in enumerate(self._channels)
            if channel.kind in ("eeg", "eog")
            and self.table.item(index, 0).checkState() == Qt.CheckState.Unchecked
        ]

    def _edited(self) -> None:
        self.change_settings(exclude=tuple(self._channels[i].name for i in self._unticked()))
        self.rename_button.setVisible(self._typed_names() != [c.name for c in self._channels])

    def _rename(self) -> None:
        """Connect again under the new names, so that the recordings carry them."""
        names = self._typed_names()
        rename_channels(self._channels, names)
        self.change_settings(
            channel_names=tuple(name or "-" for name in names),
            exclude=tuple(standard_name(names[index]) for index in self._unticked()),
        )
        self.session.connect_page.connect_to(self.session.connected().choice)

    def _continue(self) -> None:
        if self.rename_button.isVisible():
            self._rename()
        else:
            self.session.go(self.session.paradigm_page)
