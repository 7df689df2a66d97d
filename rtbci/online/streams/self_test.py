"""Whether LSL works on this computer, tried with a stream of our own."""

import time
import uuid

from rtbci.errors import UserError
from rtbci.online.streams import lsl
from rtbci.online.streams.inlets import MarkerListener
from rtbci.online.streams.outlets import MarkerOutlet

_FIREWALL = (
    "Let Python through the firewall (UDP 16571, and TCP and UDP 16572 to 16604), "
    "and try without a VPN."
)


def describe_library() -> str:
    pylsl = lsl.library()
    major, minor = divmod(pylsl.library_version(), 100)
    return f"liblsl {major}.{minor} with pylsl {pylsl.__version__}"


def round_trip(timeout: float = 5.0) -> float:
    """Publish a stream, find it and receive a marker. Return the seconds that all this took."""
    name, start = f"rtbci-doctor-{uuid.uuid4().hex[:8]}", time.monotonic()
    try:
        outlet = MarkerOutlet(name, stream_type="rtbci-test")
    except UserError as error:
        raise UserError(f"LSL cannot open a port. {_remedy()}") from error
    with outlet, MarkerListener(name) as listener:
        while not listener.poll():
            if time.monotonic() - start > timeout:
                stage = "received" if listener.connected else "found"
                raise UserError(f"A test stream on this computer was not {stage}. {_remedy()}")
            outlet.push("test")
            time.sleep(0.01)
        return time.monotonic() - start


def _remedy() -> str:
    path = lsl.own_configuration()
    return _FIREWALL + (f" Check {path} too, or move it away." if path else "")
