"""Whether Qt can open a window.

Qt aborts the process when its platform plugin does not load, so a child process tries first.
"""

import os
import platform
import re
import subprocess
import sys

_PROBE = "from PyQt5.QtWidgets import QApplication; QApplication(['rtbci'])"
_PROBE_TIMEOUT = 60.0
_WITHOUT_WINDOW = "To work without a window, add --headless."
_SYSTEM_PACKAGES = (
    "On Debian or Ubuntu: sudo apt install libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 "
    "libxkbcommon-x11-0 libxcb-xinerama0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 "
    "libxcb-randr0 libxcb-render-util0 libxcb-shape0. "
    "On Fedora: sudo dnf install mesa-libGL libxkbcommon-x11 xcb-util-wm xcb-util-image "
    "xcb-util-keysyms xcb-util-renderutil."
)


def qt_problem() -> str | None:
    """The reason why no window can open, with its remedy, or None if one can."""
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            # Only the plugin loader's debugging output names a library that is missing.
            env=os.environ | {"QT_DEBUG_PLUGINS": "1"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_TIMEOUT,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return f"The display did not answer within {_PROBE_TIMEOUT:.0f} s. {_WITHOUT_WINDOW}"
    if probe.returncode == 0:
        return None
    return f"{explain_failure(probe.stderr)} {_WITHOUT_WINDOW}"


def explain_failure(log: str) -> str:
    """Turn what Qt printed as it failed into a cause and a remedy."""
    if library := re.search(r"([\w.+-]+\.so[\d.]*): cannot open shared object", log):
        return f"Qt cannot open a window: the library {library[1]} is missing. {_SYSTEM_PACKAGES}"
    if "No module named" in log and sys.platform == "linux" and platform.machine() != "x86_64":
        return (
            "PyQt5 is not installed, and pip has none for this computer. Run `sudo apt install "
            "python3-pyqt5`, and make the virtual environment with --system-site-packages."
        )
    if "No module named" in log:
        return "PyQt5 is not installed. Run: pip install PyQt5."
    if "could not connect to display" in log:
        display = os.environ.get("DISPLAY")
        if not display:
            return "There is no screen to open a window on. Over SSH, connect with ssh -X."
        return f"Qt cannot reach the display {display}. Check the DISPLAY variable."
    if plugin := re.search(r'Could not find the Qt platform plugin "([^"]*)"', log):
        return (
            f"Qt has no platform plugin named {plugin[1]!r}. "
            "Unset QT_QPA_PLATFORM and QT_PLUGIN_PATH, or reinstall PyQt5."
        )
    lines = [line for line in log.splitlines() if re.search("Error|Could not|Cannot", line)]
    cause = lines[-1].strip().rstrip(".") if lines else "it stopped without a message"
    return f"Qt cannot open a window: {cause}. Reinstall PyQt5."
