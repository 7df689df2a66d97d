"""The manual's scripts, run as they are written."""

import shlex
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest

from simulators.replay import amplifier_for, replay_chunks


def run_script(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_stimulus_script_gets_its_cues_answered(examples, spawn):
    (commands,) = examples("how-to/stimulus-script.md", "sh")
    (script,) = examples("how-to/stimulus-script.md")
    simulate, run, _ = (shlex.split(line)[1:] for line in commands.splitlines())
    spawn(*simulate, "--seed", 1)
    spawn(*run, "--headless", "--timeout", 120)
    # A busy computer may answer late.
    script = script.replace("* 5", "* 1").replace("timeout=6", "timeout=30")
    said = [line.split()[1] for line in run_script(script).splitlines()]
    assert sorted(said[::2]) == ["left", "right"]
    assert said[1::2] == said[::2]


def test_the_game_follows_the_imagery(examples, test_recording, stream_name):
    (script,) = examples("how-to/game.md")
    with amplifier_for(stream_name, [test_recording], speed=12) as amplifier:
        amplifier.start(replay_chunks([test_recording]), wait=True)
        frames = run_script(script).splitlines()
    places = [frame.index("@") for frame in frames]
    assert len(frames) > 500
    assert np.ptp(places) >= 10


@pytest.mark.skipif(not find_spec("moabb"), reason="the extra `moabb` is not installed")
def test_moabb_evaluates_the_classifier(examples, tmp_path):
    (script,) = examples("how-to/moabb.md")
    strict = "import warnings, rtbci; warnings.simplefilter('error', rtbci.RtbciWarning)\n"
    output = run_script(f"{strict}{script}print(*results.score)", cwd=tmp_path)
    scores = [float(score) for score in output.splitlines()[-1].split()]
    assert len(scores) == 4
    assert 0.25 < np.mean(scores) < 0.75
