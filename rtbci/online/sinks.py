"""The ways out: LSL, OSC, JSON over UDP, and key presses."""

import json
import socket
import time
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal

from rtbci.engine import Decision, Estimate
from rtbci.errors import UserError
from rtbci.online.streams.outlets import let_drain, open_outlet

Status = Literal["ok", "no-data", "bad-data", "ended"]


_ECHO_SECONDS = 2.0
_taps: deque[tuple[str, float]] = deque(maxlen=16)


def is_own_key(name: str) -> bool:
    """Whether a key that a window has just received was pressed by this process, as a command."""
    for tap in list(_taps):
        if tap[0] == name.lower() and time.monotonic() - tap[1] < _ECHO_SECONDS:
            _taps.remove(tap)
            return True
    return False


class Sink:
    """Ignores everything. Each way out overrides what it can carry."""

    def command(self, name: str) -> None: ...

    def probabilities(self, values: Sequence[float]) -> None: ...

    def record(self, output: Decision | Estimate) -> None: ...

    def status(self, status: Status) -> None: ...

    def close(self) -> None: ...


class LslSink(Sink):
    def __init__(self, name: str, classes: Sequence[str]) -> None:
        def outlet(kind: str, labels: Sequence[str], channel_format: str = "string") -> Any:
            return open_outlet(
                f"{name}-{kind}",
                f"rtbci-{kind}",
                [{"label": label} for label in labels],
                channel_format=channel_format,
                source_id=f"rtbci:{name}-{kind}",  # The same every time, so that inlets recover.
            )

        self._commands = outlet("commands", ["command"])
        self._probabilities = outlet("probabilities", classes, "float32")
        self._status = outlet("status", ["status"])

    def command(self, name: str) -> None:
        self._commands.push_sample([name])

    def probabilities(self, values: Sequence[float]) -> None:
        self._probabilities.push_sample(values)

    def status(self, status: Status) -> None:
        self._status.push_sample([status])

    def close(self) -> None:
        let_drain(self._commands, self._probabilities, self._status)
        self._commands = self._probabilities = self._status = None


class _DatagramSink(Sink):
    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        if not (port.isascii() and port.isdecimal() and 0 < int(port) < 65536):
            raise UserError(f"{address!r} is not an address. Give HOST:PORT, as in 127.0.0.1:9000.")
        try:
            found = socket.getaddrinfo(
                host.strip("[]") or "127.0.0.1", port, type=socket.SOCK_DGRAM
            )
        except (OSError, UnicodeError) as error:
            raise UserError(f"The host {host!r} was not found. Check its name.") from error
        # Most receivers listen on IPv4 alone, and "localhost" may list IPv6 first.
        family, _, _, _, target = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._address = target
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def _send(self, datagram: bytes) -> None:
        # A receiver that is not running yet is no reason to stop decoding.
        with suppress(OSError):
            self._socket.sendto(datagram, self._address)

    def close(self) -> None:
        self._socket.close()


class OscSink(_DatagramSink):
    def __init__(self, address: str) -> None:
        from pythonosc.osc_message_builder import build_msg

        super().__init__(address)
        self._build = build_msg

    def command(self, name: str) -> None:
        self._send(self._build("/rtbci/command", [name]).dgram)

    def probabilities(self, values: Sequence[float]) -> None:
        self._send(self._build("/rtbci/probabilities", [float(value) for value in values]).dgram)

    def status(self, status: Status) -> None:
        self._send(self._build("/rtbci/status", [status]).dgram)


class UdpSink(_DatagramSink):
    def record(self, output: Decision | Estimate) -> None:
        self._send(as_json(output).encode() + b"\n")

    def status(self, status: Status) -> None:
        self._send(json.dumps({"type": "status", "status": status}).encode() + b"\n")


class KeySink(Sink):
    def __init__(self, keys: Mapping[str, str], classes: Sequence[str]) -> None:
        if unknown := [name for name in keys if name not in classes]:
            raise UserError(
                f"--key names the class {unknown[0]!r}, but the model has: {', '.join(classes)}."
            )
        try:
            from pynput import keyboard
        except ImportError as error:
            if error.name == "pynput":
                raise UserError("Key presses need pynput. Run: pip install pynput") from error
            raise UserError(
                "Keys cannot be pressed here: pynput needs Windows, macOS or an X display. "
                "Use --osc or the LSL stream instead."
            ) from error
        named = keyboard.Key.__members__
        if unknown := [key for key in keys.values() if len(key) != 1 and key.lower() not in named]:
            raise UserError(
                f"There is no key {unknown[0]!r}. Give a character or one of: {', '.join(named)}."
            )
        self._keys = {name: named.get(key.lower(), key) for name, key in keys.items()}
        self._names = {name: key.lower().replace(" ", "space") for name, key in keys.items()}
        self._keyboard = keyboard.Controller()

    def command(self, name: str) -> None:
        if name in self._keys:
            _taps.append((self._names[name], time.monotonic()))
            self._keyboard.tap(self._keys[name])


def as_json(output: Decision | Estimate) -> str:
    return json.dumps(output.as_record(), default=lambda number: number.item())
