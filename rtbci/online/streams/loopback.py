"""Closing an outlet's ports to other computers.

liblsl opens them on every interface whatever its settings, so a computer that knows our address
could read the stream. Linux lets a process tie its own open sockets to one interface. Programs on
this computer lose nothing, since a private outlet is only ever found at 127.0.0.1.
"""

import os
import re
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any


def confine(outlet: Any) -> None:
    """Does nothing on other systems, or before Linux 5.7, which keeps this for root."""
    if sys.platform == "linux":
        ports = dict(re.findall(r"<v4(data|service)_port>(\d+)<", outlet.get_info().as_xml()))
        kinds = {"data": socket.SOCK_STREAM, "service": socket.SOCK_DGRAM}
        wanted = {(kinds[use], ("0.0.0.0", int(port))) for use, port in ports.items()}
        for link in Path("/proc/self/fd").glob("*"):
            # Other threads open and close files meanwhile.
            with suppress(OSError):
                if not link.is_socket():
                    continue
                with socket.socket(fileno=os.dup(int(link.name))) as found:
                    if (found.type, found.getsockname()) in wanted:
                        found.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"lo")
