"""The examples in docs/how-to/outputs.md, run as they are written, and what listeners are told."""

import json
import math
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import pytest
from pythonosc.osc_message import OscMessage

from rtbci.engine import Estimate
from rtbci.online.outputs import Outputs, OutputSettings
from simulators.replay import amplifier_for, replay_chunks

PAGE = (Path(__file__).parents[2] / "docs/how-to/outputs.md").read_text(encoding="utf-8")


def receiver():
    listening = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    listening.bind(("127.0.0.1", 0))
    listening.settimeout(20)
    return listening


def free_port():
    with receiver() as listening:
        return str(listening.getsockname()[1])


def start(stack, *command, **options):
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def test_every_python_example_hears_the_commands(spawn, model_path, short, stream_name, tmp_path):
    shutil.copyfile(model_path, tmp_path / "model.rtbci")
    osc, udp = free_port(), free_port()
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert len(examples) == 6
    with ExitStack() as stack:
        amplifier = stack.enter_context(amplifier_for(stream_name, [short], speed=8))
        amplifier.start(replay_chunks([short], loop=True), wait=True)
        flags = "--osc", f"127.0.0.1:{osc}", "--udp", f"127.0.0.1:{udp}", "--json", "--headless"
        run = spawn("run", model_path, *flags)
        assert any("Connected" in line for line in run.stderr)
        listeners = [
            start(
                stack,
                *(sys.executable, "-u", "-c", code.replace("9000", osc).replace("9001", udp)),
                stdin=run.stdout if "sys.stdin" in code else subprocess.DEVNULL,
                cwd=tmp_path,
            )
            for code in examples
        ]
        for code, listener in zip(examples, listeners, strict=True):
            # Joining in the middle of a trial may cost its cue.
            lines = (
                line for line in listener.stdout if "missing" not in line and "nan" not in line
            )
            wanted = r"\{'left': [\d.e-]+, 'right': [\d.e-]+\}" if "zip" in code else "left|right"
            assert re.fullmatch(wanted, next(lines).strip()), code


def test_listeners_are_told_when_data_goes_bad_stops_and_ends():
    with receiver() as osc, receiver() as udp:
        addresses = [f"127.0.0.1:{one.getsockname()[1]}" for one in (osc, udp)]
        settings = OutputSettings(name=None, osc=addresses[0], udp=addresses[1])
        with Outputs(settings, ["left", "rechts →"]) as outputs:
            outputs.set_status("ok")
            outputs.send(Estimate(1.0, {"rechts →": 0.75, "left": 0.25}, command="rechts →"))
            outputs.send(Estimate(1.1, None, "missing data"))
            outputs.set_status("no-data")
        messages = [OscMessage(osc.recv(1024)) for _ in range(8)]
        records = [json.loads(udp.recv(1024)) for _ in range(5)]
    unknown = pytest.approx([math.nan] * 2, nan_ok=True)
    assert [(message.address.removeprefix("/rtbci/"), message.params) for message in messages] == [
        ("status", ["ok"]),
        ("command", ["rechts →"]),
        ("probabilities", [0.25, 0.75]),
        ("probabilities", unknown),
        ("status", ["no-data"]),
        ("probabilities", unknown),
        ("status", ["ended"]),
        ("probabilities", unknown),
    ]
    said = [record.get("status") or record["command"] or record["reason"] for record in records]
    assert said == ["ok", "rechts →", "missing data", "no-data", "ended"]


_KEY_WINDOW = """
from Xlib import X, display
screen = display.Display()
window = screen.screen().root.create_window(0, 0, 9, 9, 0, 0, event_mask=X.KeyPressMask)
window.map()
window.set_input_focus(X.RevertToParent, X.CurrentTime)
screen.sync()
print("ready")
while True:
    if (event := screen.next_event()).type == X.KeyPress:
        print(screen.keycode_to_keysym(event.detail, 0))
"""


@pytest.mark.skipif(
    not (find_spec("pynput") and shutil.which("Xvfb")), reason="needs pynput and Xvfb"
)
def test_the_key_example_presses_keys_on_a_private_display(
    spawn, model_path, short, offline, stream_name, tmp_path
):
    _, *arguments = shlex.split(re.search(r"```sh\n(.*--key.*)\n", PAGE)[1])
    arguments[arguments.index("MODEL")] = model_path
    (tmp_path / "authority").touch()
    with ExitStack() as stack:
        server = start(stack, "Xvfb", "-displayfd", "1", "-nolisten", "tcp")
        stack.callback(server.wait)
        stack.callback(server.terminate)
        display = {"DISPLAY": f":{server.stdout.readline().strip()}"}
        environment = os.environ | display | {"XAUTHORITY": str(tmp_path / "authority")}
        window = start(stack, sys.executable, "-u", "-c", _KEY_WINDOW, env=environment)
        assert "ready\n" in window.stdout
        amplifier = stack.enter_context(amplifier_for(stream_name, [short], speed=24))
        amplifier.start(replay_chunks([short]), wait=True)
        spawn(*arguments, "--headless", env=environment)
        pressed = [chr(int(window.stdout.readline())) for _ in offline]
    assert pressed == [{"left": "a", "right": " "}[decision.command] for decision in offline]


@pytest.mark.skipif(bool(find_spec("pynput")), reason="pynput is installed")
def test_keys_without_pynput_name_the_remedy(cli, model_path):
    assert "pip install pynput" in cli("run", model_path, "--key", "left=a", status=2).stderr
