"""Letting older LSL programs on this computer find streams that are hidden from the network.

A private outlet hears queries only at 127.0.0.1. An older liblsl asks by broadcast, which such an
outlet cannot hear, and once at 127.0.0.1, which reaches one outlet of many. The relay hears both
and repeats the query to every outlet's own port. An outlet answers the address that a query came
from, which is then 127.0.0.1, so no answer can leave this computer.
"""

import functools
import select
import socket
import sys
import threading
from contextlib import suppress

_LOOPBACK, _EVERY_INTERFACE = "127.0.0.1", ""
_QUERY_PORT = 16571
_OUTLET_PORTS = range(16572, 16604)
_QUERY = b"LSL:shortinfo"
_WAKE_SECONDS = 0.25


def announce_outlet() -> None:
    """Call this after opening an outlet. The first call starts the relay, for good."""
    _relay().set()


@functools.cache
def _relay() -> threading.Event:
    new_outlet = threading.Event()
    threading.Thread(target=_serve, args=(new_outlet,), name="rtbci-relay", daemon=True).start()
    return new_outlet


def _serve(new_outlet: threading.Event) -> None:
    # With its port refused the relay just ends: programs with a newer liblsl do not need it.
    with suppress(OSError), _listen(_EVERY_INTERFACE) as broadcasts:
        while True:
            new_outlet.clear()
            # Of the sockets on one address, Linux gives a datagram to the one bound last.
            with _listen(_LOOPBACK) as direct:
                while not new_outlet.is_set():
                    for ready in select.select([broadcasts, direct], [], [], _WAKE_SECONDS)[0]:
                        _repeat(ready)


def _listen(address: str) -> socket.socket:
    listener = socket.socket(type=socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "darwin":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        listener.bind((address, _QUERY_PORT))
    except OSError:
        listener.close()
        raise
    listener.setblocking(False)
    return listener


def _repeat(listener: socket.socket) -> None:
    with suppress(OSError):
        query, (sender, _) = listener.recvfrom(2**16)
        if query.startswith(_QUERY) and _is_this_computer(sender):
            with socket.socket(type=socket.SOCK_DGRAM) as repeater:
                for port in _OUTLET_PORTS:
                    repeater.sendto(query, (_LOOPBACK, port))


def _is_this_computer(address: str) -> bool:
    with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((address, 0))  # Only a computer's own addresses can be bound.
        return True
    return False
