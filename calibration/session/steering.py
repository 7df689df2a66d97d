"""A run of the cursor task inside a session, and keeping what it teaches the model."""

from contextlib import ExitStack

from calibration.paradigm.settings import SessionSettings
from calibration.session.amplifier_link import AmplifierLink
from calibration.session.folder import SessionFolder
from calibration.session.live_decoder import learning_consumer
from calibration.session.models import (
    NewModel,
    add_model,
    compare_learning,
    keep_model,
    model_in_use,
    with_lesson,
)
from calibration.session.training import read_runs, wiring
from rtbci.cli.output import Output
from rtbci.cli.steering import CANNOT_FOLLOW, conclude, is_plain_replay, next_recording
from rtbci.control.settings import TaskSettings
from rtbci.control.task import Task
from rtbci.errors import UserError
from rtbci.model import Model
from rtbci.model.wiring import with_wiring
from rtbci.online.cursor import CursorRun
from rtbci.online.outputs import Outputs


class SteeringRun:
    """Someone must iterate `run`, and `close` it once that has ended."""

    def __init__(
        self,
        output: Output,
        link: AmplifierLink,
        folder: SessionFolder,
        settings: SessionSettings,
        model: Model,
        *,
        cued: bool = False,
        learn: bool = True,
    ) -> None:
        if is_plain_replay(source := link.source):
            raise UserError(CANNOT_FOLLOW)
        if problem := link.problem():
            raise UserError(problem)
        folder.check(link.choice.origin)
        self._folder, self._settings, self._model = folder, settings, model
        self.path = next_recording(folder.path)
        rules = TaskSettings(
            trials=settings.cursor_trials,
            baseline=settings.cursor_baseline_s,
            cued=cued or model.continuous is None,
            seed=link.choice.participant.get("seed"),
        )
        with ExitStack() as stack:
            outputs = stack.enter_context(Outputs(settings.outputs(), model.classes))
            self.consumer = learning_consumer(
                model,
                link,
                settings,
                outputs,
                learn=learn and model.follows_signal,
                continuous=not rules.cued,
            )
            task = Task(model.classes, rules, lead=max(0.0, -model.window[0]))
            self.run = CursorRun(self.consumer, task, link.outlet)
            source.start_recording(self.path)
            stack.callback(conclude, output, task, self.path, **link.description())
            stack.callback(source.stop_recording)
            link.release()
            stack.callback(link.watch)
            self._stack = stack.pop_all()

    def close(self) -> None:
        self._stack.close()

    def keep_lesson(self) -> NewModel | None:
        """Save what the model has learned. That takes a few seconds, to see whether it helped."""
        engine, folder = self.consumer.engine, self._folder
        if not engine.n_learned:
            return None
        learned = with_lesson(engine.learned_model(), self._model, self.path, folder)
        learned = with_wiring(learned, wiring(self._settings, self.path))
        if (in_use := model_in_use(folder)) is None:
            return add_model(folder, learned, None)
        comparison = None
        if set(in_use.classes) == set(learned.classes):
            for _, recording in read_runs([self.path], self._settings):
                comparison = compare_learning(self._model, in_use, recording)
        if comparison is None:
            return NewModel(learned, keep_model(folder, learned), None, taken=False)
        return add_model(folder, learned, comparison)
