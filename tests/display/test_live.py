import threading

import pytest

from calibration.training import TrainingOptions, train
from rtbci.display.live import show_live
from rtbci.display.live_view import LiveView
from rtbci.display.model_view import ModelView
from rtbci.engine import Decision, EngineOptions
from rtbci.errors import UserError
from rtbci.online.consumer import Consumer
from rtbci.online.source import Source, SourceSettings
from simulators.replay import amplifier_for, replay_chunks


@pytest.fixture
def amplifier(test_recording, stream_name):
    with amplifier_for(stream_name, [test_recording], speed=20) as amplifier:
        yield amplifier.start(replay_chunks([test_recording], loop=True), wait=True)


@pytest.fixture
def source(model, amplifier):
    with Source(SourceSettings(stream=amplifier.name)) as source:
        yield source


def test_the_view_shows_what_was_decided_and_a_lost_stream(qtbot, model, source, amplifier):
    view = LiveView(Consumer(model, source))
    decisions = []
    view.decided.connect(decisions.append)
    qtbot.addWidget(view)
    view.show()
    try:
        qtbot.waitUntil(lambda: len(decisions) >= 3, timeout=60_000)
        amplifier.close()
        qtbot.waitUntil(lambda: view.stream.value.text() == "No signal", timeout=60_000)
    finally:
        view.stop()
    assert view.command.command == decisions[-1].command
    assert view.accuracy.value.text() == f"{view.consumer.score.accuracy:.0%}"
    marks = list(view.traces.marks)[: len(decisions)]
    assert [(mark.text, mark.time) for mark in marks] == [
        (f"cue: {decision.truth}", pytest.approx(decision.onset)) for decision in decisions
    ]
    assert source.name in view.banner.text()


def test_a_model_without_triplets_shows_continuous_output(qtbot, calibration_recording, source):
    model = train([calibration_recording], TrainingOptions(method="csp", folds=2))
    view = LiveView(Consumer(model, source, EngineOptions(continuous=True)))
    qtbot.addWidget(view)
    view.show()
    try:
        qtbot.waitUntil(lambda: view.command.detail == "Likeliest now", timeout=60_000)
    finally:
        view.stop()
    assert view.bars.probabilities[view.command.command] >= 0.5
    assert view.estimates.isVisible()
    assert set(view.model_view.head.places) == set(model.channels)
    assert not view.model_view.head.links


def test_the_window_decodes_off_its_thread_and_closes_with_the_consumer(model, source):
    threads = set()
    consumer = Consumer(model, source, max_cues=2)
    show_live(consumer, lambda update: threads.add(threading.current_thread()))
    assert consumer.score.n_cues == 2
    assert len(threads) == 1
    assert threading.main_thread() not in threads


def test_a_failure_while_decoding_reaches_the_caller(model, source):
    def fail(update):
        raise UserError("no longer fits")

    with pytest.raises(UserError, match="no longer fits"):
        show_live(Consumer(model, source), fail)


def test_the_head_shows_selected_pairs_only(qtbot, model):
    view = ModelView(model)
    qtbot.addWidget(view)
    selected = {row.pair for row in model.triplets() if row.selected}
    assert view.head.links
    assert {link.pair for link in view.head.links} <= selected
    assert len(view.timeline.spans) == len(view.head.links)


def test_a_wrong_answer_is_not_worded_as_if_it_were_right(qtbot, model, source):
    view = LiveView(Consumer(model, source))
    qtbot.addWidget(view)
    view.stop()
    view._show_decision(Decision(5, 0.0, 0, "right", "left", "left", {"left": 1.0}, None, 4.0))
    assert view.command.detail == "Cue 6 asked for right"
