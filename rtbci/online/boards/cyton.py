"""What BrainFlow does not ask an OpenBCI Cyton before it starts one."""

from contextlib import suppress

from rtbci.errors import UserError

_STOP, _RESET, _END = b"s", b"v", b"$$$"


def check_daisy(device: str, *, expected: bool) -> str | None:
    """Refuse a Daisy that is not `expected`, and return a warning if one seems to be missing.

    With a Daisy, every other packet holds its channels, so the wrong driver mixes up electrodes.
    """
    banner = _banner(device)
    if b"On Daisy" in banner and not expected:
        raise UserError(
            f"The Cyton on {device} has a Daisy, whose channels would be mixed into its own. "
            "Choose cyton-daisy, or take the Daisy off."
        )
    # Only a warning, since a copy of the board may word its answer otherwise.
    if expected and b"On Board" in banner and b"Daisy" not in banner:
        return (
            f"The Cyton on {device} reports no Daisy, so channels 9 to 16 will only repeat 1 to 8. "
            "Choose cyton, or seat the Daisy again."
        )
    return None


def _banner(device: str) -> bytes:
    """Its answer to a reset. Empty if there is none, which BrainFlow then reports."""
    import serial

    with suppress(OSError), serial.Serial(device, 115_200, timeout=0.2, write_timeout=1) as port:
        # After a crash it is still sending, which would drown its answers.
        port.write(_STOP)
        port.read(2**16)
        port.write(_RESET)
        port.timeout = 2.0
        return bytes(port.read_until(_END, 1024))
    return b""
