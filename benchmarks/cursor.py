"""The cursor task with the virtual participant over real LSL. Every figure is simulated.

    python benchmarks/cursor.py hits [--trials N] [--speed X] [--targets 2 4] [--skill 0.8 0]
    python benchmarks/cursor.py frames [--seconds S] [--size 1920x1080] [--screenshot FILE]

Each model is trained on one simulated calibration, and then steered by a participant with another
seed. `frames` counts what the window paints in real time, with the decoder running beside it.
"""

import argparse
import time
import uuid
from contextlib import contextmanager

import numpy as np
from scipy.stats import binomtest

from calibration.training import train
from rtbci.control.results import summarize
from rtbci.control.settings import TaskSettings
from rtbci.control.task import Task
from rtbci.engine import EngineOptions
from rtbci.online.consumer import Consumer
from rtbci.online.cursor import CursorRun
from rtbci.online.outlets import MarkerOutlet
from rtbci.online.source import Source, SourceSettings
from simulators.amplifiers import virtual_participant
from simulators.participant import DEFAULT_SKILL
from simulators.sessions import simulate_recording

CLASSES = ("left", "right", "feet", "tongue")


def calibrated(n_classes, skill):
    classes = CLASSES[:n_classes]
    return train([simulate_recording(classes=classes, skill=skill, baseline=20, seed=1)])


@contextmanager
def live_run(model, rules, *, skill, speed):
    name = f"cursor-{uuid.uuid4().hex[:6]}"
    with (
        virtual_participant(name, markers=f"{name}-cues", skill=skill, speed=speed, seed=2),
        Source(SourceSettings(stream=name, need_markers=False)) as source,
        MarkerOutlet(f"{name}-cues") as outlet,
    ):
        consumer = Consumer(model, source, EngineOptions(continuous=not rules.cued))
        task = Task(model.classes, rules, lead=max(0.0, -model.window[0]))
        yield CursorRun(consumer, task, outlet, patience=60)


def hits(arguments):
    for n_classes in arguments.targets:
        for skill in arguments.skill:
            model = calibrated(n_classes, skill)
            for cued in (False,) if arguments.continuous else (False, True):
                rules = TaskSettings(trials=arguments.trials, cued=cued, seed=3)
                with live_run(model, rules, skill=skill, speed=arguments.speed) as run:
                    for _ in run:
                        pass
                figures = summarize(run.task.trials, n_classes)
                test = binomtest(figures["n_hits"], rules.trials, figures["chance"], "greater")
                print(
                    f"{n_classes} targets, skill {skill:g}, {'cued' if cued else 'continuous'}: "
                    "hit {n_hits}, missed {n_misses}, timed out {n_timeouts} ({hit_rate:.0%}, "
                    "accuracy {accuracy:.0%})".format_map(figures),
                    f"p {test.pvalue:.2g} against chance,",
                    f"{figures['time_to_target'] or np.nan:.1f} s to target,",
                    f"efficiency {figures['path_efficiency'] or np.nan:.0%},",
                    f"{figures['bits_per_minute']:.1f} bits a minute",
                    flush=True,
                )


def frames(arguments):
    from rtbci.display.app import application, run_window

    application()
    from pyqtgraph.Qt import QtCore

    from rtbci.display.cursor import CursorWindow

    model, painted, wanted = calibrated(4, DEFAULT_SKILL), [], arguments.screenshot

    class Watcher(QtCore.QObject):
        def eventFilter(self, watched, event):
            if event.type() == QtCore.QEvent.Type.Paint and run.scene.phase != "countdown":
                painted.append(time.perf_counter())
            return False

    def look():
        nonlocal wanted
        if wanted:
            if len(run.scene.trials) > 1 and run.scene.target and abs(window.field.position) > 0.6:
                wanted = not window.grab().save(wanted)
        elif painted and painted[-1] - painted[0] > arguments.seconds:
            window.close()

    with live_run(model, TaskSettings(seed=3), skill=DEFAULT_SKILL, speed=1.0) as run:
        window, watcher = CursorWindow(run, lambda *_: None, simulated=True), Watcher()
        window.field.installEventFilter(watcher)
        window.resize(*map(int, arguments.size.split("x")))
        timer = QtCore.QTimer(interval=100)
        timer.timeout.connect(look)
        timer.start()
        run_window(window)
        window.stop()
    intervals = 1000 * np.diff(painted)
    print(
        f"{1000 / intervals.mean():.1f} frames a second at {window.width()}x{window.height()}; "
        f"99% of {len(intervals)} came within {np.quantile(intervals, 0.99):.1f} ms of the last"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=("hits", "frames"))
    parser.add_argument("--trials", type=int, default=40)
    parser.add_argument("--speed", type=float, default=15.0)
    parser.add_argument("--targets", type=int, nargs="+", default=[2, 4], choices=(2, 3, 4))
    parser.add_argument("--skill", type=float, nargs="+", default=[DEFAULT_SKILL, 0.0])
    parser.add_argument("--continuous", action="store_true", help="leave out cued steering")
    parser.add_argument("--seconds", type=float, default=15.0)
    parser.add_argument("--size", default="1920x1080")
    parser.add_argument("--screenshot")
    arguments = parser.parse_args()
    {"hits": hits, "frames": frames}[arguments.what](arguments)


if __name__ == "__main__":
    main()
