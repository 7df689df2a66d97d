import ast
import inspect
import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

import rtbci


def test_the_stub_gives_every_public_name_its_real_type():
    stub = ast.parse(Path(rtbci.__file__).with_suffix(".pyi").read_text("utf-8"))
    declared = {
        alias.asname: resolve_name(f"{node.module}:{alias.name}")
        for node in stub.body
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
    }
    assert declared == {name: getattr(rtbci, name) for name in rtbci.__all__}


@pytest.mark.parametrize("name", [name for name in rtbci.__all__ if name.islower()])
def test_a_public_function_describes_its_parameters_and_result(name):
    function = getattr(rtbci, name)
    text = inspect.getdoc(function)
    assert "\nReturns\n---" in text or "\nYields\n---" in text
    described = text.partition("\nParameters\n---")[2]
    assert [p for p in inspect.signature(function).parameters if p not in described] == []


def test_importing_rtbci_loads_nothing_heavy_or_upward():
    code = "import sys, rtbci; sys.exit(bool({'numpy', 'calibration'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_raw_files_and_recordings_train_and_decode_alike(test_recording, tmp_path):
    raw = test_recording.to_mne()
    raw.save(tmp_path / "run_raw.fif", fmt="double", verbose="error")
    model = rtbci.train(raw, method="csp", folds=0, continuous=False)

    def lefts(decisions):
        return [decision.probabilities["left"] for decision in decisions]

    expected = pytest.approx(lefts(rtbci.decode_recording(model, test_recording)))
    options = rtbci.TrainingOptions(method="csp", continuous=False)
    from_file = rtbci.train([tmp_path / "run_raw.fif"], options, folds=0)
    assert lefts(rtbci.decode_recording(from_file, raw)) == expected
    engine = rtbci.Engine(model, raw.ch_names, raw.info["sfreq"])
    assert lefts(engine.play(raw.copy().reorder_channels(raw.ch_names[::-1]))) == expected


def test_mistakes_in_calling_train_name_their_cause(test_recording):
    with pytest.raises(rtbci.UserError, match="no option 'clases'"):
        rtbci.train(test_recording, clases={})
    with pytest.raises(rtbci.UserError, match="as one list"):
        rtbci.train("run1.edf", "run2.edf")
    with pytest.raises(rtbci.UserError, match="from_array"):
        rtbci.train(test_recording.read(0, 100))
