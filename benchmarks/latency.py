"""From the last sample that a decision needs to the command's arrival, beside two bare LSL hops.

    python benchmarks/latency.py [MODEL --recording FILE] [--cues N]

This process is the amplifier and the listener. One child is `rtbci run`. Another is a relay that
answers a chunk with a marker and does nothing else. They take turns, chunk for chunk.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from rtbci.online.streams import lsl
from rtbci.online.streams.outlets import MarkerOutlet, open_outlet

CHUNK_SECONDS = 0.02
CUE_SECONDS = 4.0  # A cue ends the trial before it, and a short trial is quicker to decide.
ALLOWED_MS = 3.0


def subscribe(name):
    pylsl = lsl.library()
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
    inlet.open_stream(10)
    return inlet


def relay(name):
    outlet, inlet = MarkerOutlet(f"{name}-commands"), subscribe(name)
    while True:
        if len(inlet.pull_chunk(1.0, min_samples=1)[1]):
            outlet.push("left")


def plan(model, recording, size, n_cues):
    """The cue in each chunk that has one, and the chunks after which a command is due."""
    from rtbci.engine import Engine
    from rtbci.recordings import Event

    engine, every = (
        Engine(model, recording.channels, recording.sfreq),
        round(CUE_SECONDS / CHUNK_SECONDS),
    )
    cues, due = set(), []
    for chunk in range(recording.n_samples // size):
        if chunk >= 100 and chunk % every == 0:
            cues.add(chunk)
        events = [Event(chunk * size, "go")] * (chunk in cues)
        outputs = engine.push(recording.read(chunk * size, (chunk + 1) * size), events)
        due += [chunk for output in outputs if output.command]
        if len(due) >= n_cues:
            break
    return cues, due


def timed(outlet, inlet, values, stamp):
    start = time.perf_counter()
    outlet.push_chunk(values, stamp)
    if inlet.pull_sample(5.0)[0] is None:
        raise SystemExit("A command did not arrive.")
    return 1000 * (time.perf_counter() - start)


def measure(model, path, recording, n_cues):
    name, sfreq = f"latency-{uuid.uuid4().hex[:6]}", recording.sfreq
    size = round(CHUNK_SECONDS * sfreq)
    cues, due = plan(model, recording, size, n_cues)
    channels = [{"label": channel.name, "unit": "microvolts"} for channel in recording.channels]
    markers = MarkerOutlet(f"{name}-markers")
    ours, bare = (
        open_outlet(one, "EEG", channels, sfreq=sfreq, channel_format="float32")
        for one in (name, f"bare-{name}")
    )
    run = ["-m", "rtbci", "run", path, "--stream", name, "--output-name", name, "--headless"]
    run += ["--markers", f"{name}-markers"]  # Or it would follow the relay, which sends first.
    with ExitStack() as stack:
        for arguments in (run, [__file__, "--relay", f"bare-{name}"]):
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
            child = stack.enter_context(subprocess.Popen([sys.executable, *arguments], **quiet))
            stack.callback(child.kill)
            if arguments is run and not any("Connected" in line for line in child.stderr):
                raise SystemExit("rtbci run did not start.")
        commands, echoes = subscribe(f"{name}-commands"), subscribe(f"bare-{name}-commands")
        bare.wait_for_consumers(30)
        times, start = [], lsl.now()
        for chunk in range(due[-1] + 1):
            values = recording.read(chunk * size, (chunk + 1) * size).T.astype(np.float32, "C")
            stamp = start + ((chunk + 1) * size - 1) / sfreq
            if chunk in cues:
                markers.push("go", start + chunk * size / sfreq)
            time.sleep(max(0.0, stamp - CHUNK_SECONDS / 2 - lsl.now()))
            hops = timed(bare, echoes, values, stamp)
            time.sleep(max(0.0, stamp - lsl.now()))
            if chunk in due:
                if commands.samples_available():
                    raise SystemExit("A command came before the chunk that it needs.")
                times.append((timed(ours, commands, values, stamp), hops))
            else:
                ours.push_chunk(values, stamp)
    return np.array(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", nargs="?", help="by default, one for the virtual participant")
    parser.add_argument("--recording", help="the EEG to stream to MODEL")
    parser.add_argument("--cues", type=int, default=12)
    parser.add_argument("--relay", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.relay:
        return relay(arguments.relay)
    if bool(arguments.model) != bool(arguments.recording):
        parser.error("give both MODEL and --recording, or neither")

    from calibration.training import train
    from rtbci import load_model, read_recording
    from simulators.sessions import simulate_recording

    with tempfile.TemporaryDirectory() as folder:
        path = arguments.model or str(Path(folder) / "model.rtbci")
        if arguments.model:
            recording = read_recording(arguments.recording)
        else:
            train([simulate_recording(trials_per_class=15, seed=1)]).save(path)
            recording = simulate_recording(trials_per_class=10, seed=2)
        model = load_model(path)
        times = measure(model, path, recording, arguments.cues)
    print(
        f"{model.method} on {len(model.channels)} of {len(recording.channels)} channels "
        f"at {recording.sfreq:g} Hz, {len(times)} commands"
    )
    for label, column in zip(("through rtbci run", "two bare hops"), times.T, strict=True):
        print(
            f"{label:18} median {np.median(column):.2f} ms, 95% {np.quantile(column, 0.95):.2f} ms"
        )
    added = float(np.subtract(*np.median(times, axis=0)))
    print(f"{'added by rtbci':18} median {added:.2f} ms, of {ALLOWED_MS:g} allowed")
    return int(added > ALLOWED_MS)


if __name__ == "__main__":
    sys.exit(main())
