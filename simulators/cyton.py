"""An imitated OpenBCI Cyton and its dongle, on a pseudo-terminal. Not for Windows.

It speaks the published serial protocol, so BrainFlow's real driver can be run against it.
"""

import os
import select
import sys
import threading
import time
import tty
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

assert sys.platform != "win32"

MICROVOLTS_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
_PACKETS_A_SECOND = 250
_BURST_SECONDS = 0.016  # The dongle's USB chip gathers bytes for this long.
_BANNER = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n%bFirmware: v3.1.2\n$$$"
_DAISY = b"On Daisy ADS1299 Device ID: 0x3E\n"
_NO_BOARD = b"Failure: Communications timeout - Device failed to poll Host$$$"


class ImitatedCyton:
    """Sends (channel, sample) microvolts from `port`, over and over. 16 channels mean a Daisy.

    The signal goes on while the board is stopped or unplugged, as a brain does: sample i is taken
    at `began` + i / `sfreq` by `clock`. Samples whose index is in `lost` never arrive.
    """

    def __init__(
        self,
        port: Path,
        signal: np.ndarray,
        *,
        lost: Container[int] = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.port, self.lost, self._clock = port, lost, clock
        self.switched_on, self.streaming = True, False
        self._counts = np.clip(np.rint(signal.T / MICROVOLTS_PER_COUNT), -(2**23), 2**23 - 1)
        self.sfreq = _PACKETS_A_SECOND * 8 / len(signal)
        self.began = clock()
        self._answers = {
            b"v": _BANNER % (_DAISY * (len(signal) > 8)),
            b"d": b"updating channel settings to default$$$",
        }
        self._unplugged = threading.Event()
        self._thread: threading.Thread | None = None

    def plug_in(self) -> None:
        board_end, computer_end = os.openpty()
        tty.setraw(computer_end)
        os.set_blocking(board_end, False)
        self.port.symlink_to(os.ttyname(computer_end))
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._serve, args=(board_end, computer_end))
        self._thread.daemon = True
        self._thread.start()

    def unplug(self) -> None:
        self._unplugged.set()
        if self._thread is not None:
            self._thread.join()
        self.port.unlink(missing_ok=True)
        self.streaming = False

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        self.unplug()

    def _serve(self, board_end: int, computer_end: int) -> None:
        first = sent = 0
        while not self._unplugged.is_set():
            asked = select.select([board_end], [], [], _BURST_SECONDS)[0]
            due, reply = int((self._clock() - self.began) * self.sfreq) + 1, b""
            if self.streaming and self.switched_on:
                reply = b"".join(self._packets(index, first) for index in range(sent, due))
            sent = due
            for code in os.read(board_end, 64) if asked else b"":
                command = bytes([code])
                reply += self._answers.get(command, b"") if self.switched_on else _NO_BOARD
                if command in b"bsv":
                    self.streaming, first = command == b"b" and self.switched_on, due
            with suppress(BlockingIOError):  # Nobody is reading, and the dongle's buffer is full.
                os.write(board_end, reply)
        os.close(board_end)
        os.close(computer_end)

    def _packets(self, index: int, first: int) -> bytes:
        """A start byte, the counter, eight 24-bit values, six spare bytes and an end byte."""
        if index in self.lost:
            return b""
        parts = self._counts[index % len(self._counts)].astype(int).reshape(-1, 8).tolist()
        packets = []
        # With a Daisy, its channels come first, in the packets with even numbers.
        for number, values in enumerate(reversed(parts), start=(index - first) * len(parts)):
            body = b"".join(value.to_bytes(3, "big", signed=True) for value in values)
            packets.append(bytes([0xA0, number % 256]) + body + bytes(6) + b"\xc0")
        return b"".join(packets)
