"""Colours, fonts and the style sheet of every window."""

from collections.abc import Sequence

from pyqtgraph.Qt import QtGui, QtWidgets

BACKGROUND = "#0f131a"
PANEL = "#181e28"
RAISED = "#232b38"
BORDER = "#323d4f"
TEXT = "#e8edf4"
MUTED = "#93a0b4"
TRACE = "#a9bfdc"
ACCENT = "#4c9aff"
GOOD = "#43cf8f"
CAUTION = "#f4c152"
BAD = "#ff6f6f"
# Neighbours differ in lightness and along blue-yellow, so red-green blindness keeps them apart.
_CLASS_COLOURS = (
    "#4cb4ff",
    "#ffa04c",
    "#c792ff",
    "#5fe0c0",
    "#d9dee6",
    "#ff8fb8",
    "#e6e05f",
    "#9c8f7a",
)

_STYLE = f"""
QWidget {{ font-size: 13px; }}
QFrame#card {{ background: {PANEL}; border-radius: 10px; }}
QLabel[role="title"] {{ font-size: 22px; font-weight: 600; }}
QLabel[role="figure"] {{ font-size: 19px; font-weight: 600; }}
QLabel[role="caption"] {{ font-size: 11px; font-weight: 600; color: {MUTED}; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QPushButton {{ background: {RAISED}; border: 1px solid {BORDER}; border-radius: 6px;
               padding: 8px 16px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton[role="primary"] {{ background: {ACCENT}; border-color: {ACCENT};
                               color: {BACKGROUND}; font-weight: 600; }}
QPushButton[role="primary"]:focus {{ border-color: {TEXT}; }}
QPushButton:disabled {{ background: {PANEL}; border-color: {RAISED}; color: #5b677a; }}
QPushButton[role="step"] {{ background: transparent; border: none; color: {MUTED}; }}
QPushButton[role="step"]:hover, QPushButton[role="step"]:focus {{ color: {TEXT}; }}
QPushButton[role="step"]:checked {{ background: {RAISED}; color: {TEXT}; }}
QPushButton[role="step"]:disabled:!checked {{ color: #4a5567; }}
QAbstractItemView {{ background: {PANEL}; border: none; outline: none; }}
QListView::item {{ padding: 8px; border-radius: 6px; }}
QAbstractItemView::item:selected {{ background: {BORDER}; color: {TEXT}; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; padding: 4px;
                        border-bottom: 1px solid {BORDER}; }}
QCheckBox::indicator, QAbstractItemView::indicator {{
    width: 10px; height: 10px; border: 2px solid #5b677a; border-radius: 4px; }}
QCheckBox::indicator:checked, QAbstractItemView::indicator:checked {{
    background: {ACCENT}; border-color: {ACCENT}; }}
QCheckBox::indicator:disabled {{ background: transparent; border-color: {BORDER}; }}
QScrollBar:vertical {{ background: transparent; width: 8px; }}
QScrollBar::handle:vertical {{ background: {BORDER}; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QProgressBar {{ background: {RAISED}; border: none; border-radius: 4px; max-height: 8px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 4px; }}
QPlainTextEdit {{ border: 1px solid {BORDER}; border-radius: 4px; }}
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {BORDER}; }}
"""


def apply(app: QtWidgets.QApplication) -> None:
    role = QtGui.QPalette.ColorRole
    palette = QtGui.QPalette(colour(RAISED), colour(BACKGROUND))
    for part in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(part, colour(TEXT))
        palette.setColor(QtGui.QPalette.ColorGroup.Disabled, part, colour(MUTED, 0.6))
    palette.setColor(role.Base, colour(RAISED))
    palette.setColor(role.Highlight, colour(ACCENT))
    palette.setColor(role.HighlightedText, colour(BACKGROUND))
    palette.setColor(role.PlaceholderText, colour(MUTED))
    app.setStyle("Fusion")
    app.setPalette(palette)
    app.setStyleSheet(_STYLE)


def colour(name: str, opacity: float = 1.0) -> QtGui.QColor:
    result = QtGui.QColor(name)
    result.setAlphaF(opacity)
    return result


def pen(name: str, width: float = 1.0, opacity: float = 1.0) -> QtGui.QPen:
    return QtGui.QPen(colour(name, opacity), width)


def font(pixels: float, *, bold: bool = False) -> QtGui.QFont:
    result = QtWidgets.QApplication.font()
    result.setPixelSize(max(1, round(pixels)))
    result.setBold(bold)
    return result


def class_colours(classes: Sequence[str]) -> dict[str, str]:
    return {name: _CLASS_COLOURS[index % len(_CLASS_COLOURS)] for index, name in enumerate(classes)}
