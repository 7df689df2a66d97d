import numpy as np
import pyqtgraph
import pytest

from rtbci.display import theme
from rtbci.display.head import HeadMap, PairLink, lay_out
from rtbci.display.traces import TraceMark, TraceView
from rtbci.display.widgets import label


def pixels(widget):
    image = widget.grab().toImage()
    return pyqtgraph.functions.ndarray_from_qimage(image)[..., 2::-1].astype(int)


def traces(qtbot, sfreq):
    view = TraceView(seconds=4)
    qtbot.addWidget(view)
    view.resize(700, 300)
    view.set_channels(["C3", "Cz", "C4"], sfreq)
    return view


def test_scrolling_draws_the_same_picture_as_drawing_at_once(qtbot):
    samples = 10 * np.sin(np.arange(1500) / 9 + np.arange(3)[:, None])
    whole, scrolled = traces(qtbot, 160), traces(qtbot, 160)
    whole.append(samples)
    for chunk in np.array_split(samples, 211, axis=1):
        scrolled.append(chunk)
        scrolled.grab()
    assert (np.abs(pixels(whole) - pixels(scrolled)).max(axis=2) > 90).mean() < 0.002
    assert (pixels(whole)[30:270, 60:, 2] > 120).any(axis=0).mean() > 0.95


@pytest.mark.parametrize("sfreq", [160, 1000])
def test_a_cue_mark_stands_on_its_sample(qtbot, sfreq):
    samples = np.zeros((3, 7 * sfreq))
    samples[0, 5 * sfreq : 5 * sfreq + 2] = -30
    view = traces(qtbot, sfreq)
    view.append(samples)
    spike = np.flatnonzero(pixels(view)[90, 60:, 2] > 80).mean()
    view.marks.append(TraceMark(5.0, "left", "#ff0000"))
    line = np.flatnonzero((pixels(view)[200, 60:] == (255, 0, 0)).all(axis=1)).mean()
    assert line == pytest.approx(spike, abs=3)


def test_the_scale_ignores_one_wild_channel(qtbot):
    samples = np.random.default_rng(0).normal(0, 3, (3, 640))
    samples[0, ::2], samples[0, 1::2] = np.nan, np.inf
    view = traces(qtbot, 160)
    view.append(samples)
    assert not view.grab().isNull()
    assert view.spacing == 20


def test_channels_without_positions_stand_in_a_ring(qtbot):
    places, on_head = lay_out(["C3", "C4", "Aux"])
    assert on_head
    assert places["C3"][0] < 0 < places["C4"][0]
    head = HeadMap(["Ch1", "Ch2", "Ch3"])
    qtbot.addWidget(head)
    before = pixels(head)
    head.set_links([PairLink(("Ch1", "Ch3"), theme.GOOD)])
    assert not head.on_head
    assert (pixels(head) != before).any()


def test_a_name_is_never_read_as_markup():
    assert label("<b></b>x").sizeHint().width() > 3 * label("x").sizeHint().width()
