"""A second computer, with a hostname and a clock of its own, in namespaces with no way out."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ISOLATED = ["unshare", "--user", "--map-root-user", "--net", "--uts"]


@pytest.fixture(scope="module")
def play():
    probe = "ip link add name a type veth peer name b && unshare --time --monotonic=9 --fork true"
    try:
        subprocess.run([*ISOLATED, "sh", "-c", probe], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("network and time namespaces cannot be made here")

    def run(scene):
        script = Path(__file__).with_name("two_computers.py")
        command = [*ISOLATED, sys.executable, script, "play", scene]
        done = subprocess.run(command, capture_output=True, text=True, timeout=200)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def test_markers_from_a_computer_with_our_hostname_and_another_clock(play):
    assert np.abs(play("cloned_stimulus_computer")["errors"]).max() < 0.02


def test_eeg_from_a_computer_with_our_hostname_and_another_clock(play):
    result = play("cloned_amplifier_computer")
    assert np.abs(result["errors"]).max() < 0.02 and result["alignment"] == "time stamps"


def test_a_stimulus_computer_that_comes_late_and_loses_power_twice(play):
    result = play("power_cuts")
    assert np.abs(result["errors"]).max() < 0.02
    notices = "\n".join(result["notices"])
    assert "'stim' on other no longer answers" in notices
    assert "Markers come from 'stim' on other (outlet 2)" in notices
    assert "(outlet 3)" in notices
    # Waiting for a clock would hold the EEG up for 0.65 s every time, and load only now and then.
    assert min(result["waits"]) < 0.5
