import signal
import sys

import pytest
from pyqtgraph.Qt import QtCore, QtWidgets

from rtbci.display.app import run_window
from rtbci.display.qt_check import explain_failure, qt_problem


def test_a_working_qt_has_no_problem():
    assert qt_problem() is None


def test_a_missing_platform_plugin_gives_advice(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    problem = qt_problem()
    assert "'absent'" in problem
    assert "--headless" in problem


@pytest.mark.skipif(sys.platform != "linux", reason="the platform plugin is X11's")
def test_a_missing_display_gives_advice(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.delenv("DISPLAY", raising=False)
    problem = qt_problem()
    assert "no screen" in problem or "apt install" in problem


def test_a_missing_system_library_is_named():
    advice = explain_failure(
        "Cannot load library /x/platforms/libqxcb.so: (libxcb-xinerama.so.0: cannot open shared "
        "object file: No such file or directory)"
    )
    assert "libxcb-xinerama.so.0 is missing" in advice
    assert "apt install" in advice


@pytest.mark.parametrize(
    ("action", "raised"),
    [
        (lambda: signal.raise_signal(signal.SIGINT), KeyboardInterrupt),
        (lambda: 1 / 0, ArithmeticError),
    ],
)
def test_ctrl_c_or_a_failure_closes_the_window_first(action, raised):
    window = QtWidgets.QWidget()
    QtCore.QTimer.singleShot(0, action)
    with pytest.raises(raised):
        run_window(window)
    assert not window.isVisible()
