"""`rtbci run --continuous` beside MNE-LSL with pyRiemann: latency and CPU, 64 channels at 1 kHz.

    python benchmarks/continuous_speed.py [--seconds S] [--chunk MS] [--channels all]

This process is the amplifier and the listener, and each decoder is a child with its own copy of
the stream. They take turns, chunk for chunk. Latency runs from pushing the chunk that makes an
estimate due to the arrival of its probabilities. It leaves out each decoder's filter delay.
MNE-LSL polls, so it runs twice: often for its best latency, and seldom for its least CPU.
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
import psutil
from latency import subscribe, timed

from rtbci import load_model
from rtbci.online.streams import lsl
from rtbci.online.streams.outlets import open_outlet

SFREQ, N_CHANNELS = 1000.0, 64
WARM_UP_SECONDS = 4.0
POLLS = (0.001, 0.01)
ALLOWED_CPU = 0.1
RIVAL_BANDS = ((8, 14), (14, 30))  # Two where rtbci has six, which is cheaper.


def rival(name, path, poll):
    """The same channels, reference, window and hop, from the two libraries' own parts."""
    from mne_lsl.lsl import StreamInfo, StreamOutlet
    from mne_lsl.stream import StreamLSL
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from scipy.signal import butter, sosfilt
    from sklearn.linear_model import LogisticRegression

    model = load_model(path)
    decoder, step = model.continuous, round(SFREQ / model.sfreq)
    filters = [butter(4, band, "bandpass", fs=model.sfreq, output="sos") for band in RIVAL_BANDS]
    estimator, spaces = Covariances("oas"), [TangentSpace() for _ in filters]

    def covariances(windows):
        motor = (windows - windows.mean(axis=1, keepdims=True))[:, decoder.rows]
        return [estimator.transform(sosfilt(sos, motor)) for sos in filters]

    # What it is trained on makes no difference to its speed.
    noise = np.random.default_rng(0).normal(size=(20, len(model.channels), decoder.length))
    features = [space.fit_transform(c) for space, c in zip(spaces, covariances(noise), strict=True)]
    classifier = LogisticRegression().fit(np.hstack(features), np.arange(20) % 2)
    outlet = StreamOutlet(StreamInfo(f"{name}-probabilities", "misc", 2, 0.0, "float32", name))
    stream = StreamLSL(bufsize=2, name=name).connect(acquisition_delay=None, timeout=60)
    stream.pick(list(model.channels)).filter(8.0, 30.0)
    print("Connected", file=sys.stderr, flush=True)
    count, due = 0, decoder.length * step
    while True:
        stream.acquire()
        if count + stream.n_new_samples < due:
            time.sleep(poll)
            continue
        count += stream.n_new_samples
        window = stream.get_data(decoder.length / model.sfreq)[0][None, :, ::step]
        features = [s.transform(c) for s, c in zip(spaces, covariances(window), strict=True)]
        outlet.push_sample(classifier.predict_proba(np.hstack(features))[0].astype(np.float32))
        while due <= count:
            due += decoder.hop * step


def due_chunks(model, recording, n_chunks, size):
    """The chunks after which rtbci owes an estimate, and those after which the rival does."""
    from rtbci.engine import Engine, EngineOptions

    engine = Engine(model, recording.channels, SFREQ, EngineOptions(continuous=True))
    ours = {k for k in range(n_chunks) if engine.push(recording.read(k * size, (k + 1) * size))}
    step, decoder = round(SFREQ / model.sfreq), model.continuous
    ends = range(decoder.length * step, n_chunks * size, decoder.hop * step)
    return ours, {(end - 1) // size for end in ends}


class Contender:
    def __init__(self, label, name, arguments, due, recording, stack):
        self.label, self.due, self.latencies = label, due, []
        channels = [
            {"label": channel.name, "unit": "microvolts", "type": "eeg"}
            for channel in recording.channels
        ]
        self.outlet = open_outlet(name, "EEG", channels, sfreq=SFREQ, channel_format="float32")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        child = stack.enter_context(subprocess.Popen([sys.executable, *arguments], **quiet))
        stack.callback(child.kill)
        if not any("Connected" in line for line in child.stderr):
            raise SystemExit(f"{label} did not start.")
        self.process, self.inlet = psutil.Process(child.pid), subscribe(f"{name}-probabilities")

    def cpu_seconds(self):
        return sum(self.process.cpu_times()[:2])


def race(contenders, recording, n_chunks, size):
    """Stream to all of them, and return each one's share of a core."""
    first, start = round(WARM_UP_SECONDS * SFREQ / size), lsl.now()
    for chunk in range(n_chunks):
        if chunk == first:
            before = np.array([one.cpu_seconds() for one in contenders])
        values = recording.read(chunk * size, (chunk + 1) * size).T.astype(np.float32, "C")
        stamp = start + ((chunk + 1) * size - 1) / SFREQ
        for turn, one in enumerate(contenders):
            time.sleep(max(0.0, stamp + turn * size / SFREQ / len(contenders) - lsl.now()))
            if chunk >= first and chunk in one.due:
                one.inlet.flush()
                one.latencies.append(timed(one.outlet, one.inlet, values, stamp))
            else:
                one.outlet.push_chunk(values, stamp)
    used = np.array([one.cpu_seconds() for one in contenders]) - before
    return used / ((n_chunks - first) * size / SFREQ)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=20.0)
    parser.add_argument("--chunk", type=int, default=20, help="samples, which are milliseconds")
    parser.add_argument("--channels", help="as for `rtbci train`")
    parser.add_argument("--rival", nargs=3, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.rival:
        return rival(*arguments.rival[:2], float(arguments.rival[2]))

    from calibration.training import TrainingOptions, train
    from simulators.sessions import simulate_recording

    size = arguments.chunk
    n_chunks = round((WARM_UP_SECONDS + arguments.seconds) * SFREQ / size)
    montage = {"channels": N_CHANNELS, "sfreq": SFREQ}
    calibration = simulate_recording(trials_per_class=6, seed=1, **montage)
    model = train([calibration], TrainingOptions(channels=arguments.channels, folds=0))
    seconds = WARM_UP_SECONDS + arguments.seconds
    recording = simulate_recording(trials_per_class=1, baseline=seconds, seed=2, **montage)
    began = time.process_time()
    ours, theirs = due_chunks(model, recording, n_chunks, size)
    alone = (time.process_time() - began) / seconds
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        model.save(path := str(Path(folder) / "model.rtbci"))
        name = f"race-{uuid.uuid4().hex[:6]}"
        run = ["-m", "rtbci", "run", path, "--continuous", "--headless", "--stream", name]
        entries = [("rtbci", name, [*run, "--output-name", name], ours)]
        for index, poll in enumerate(POLLS):
            own, label = f"rival{index}-{name}", f"MNE-LSL + pyRiemann, {1000 * poll:g} ms poll"
            entries.append((label, own, [__file__, "--rival", own, path, str(poll)], theirs))
        # rtbci starts last, as it would report a stream that stays silent while the others load.
        contenders = [Contender(*entry, recording, stack) for entry in reversed(entries)][::-1]
        shares = race(contenders, recording, n_chunks, size)

    print(
        f"{model.method} model reading {len(model.channels)} of {N_CHANNELS} channels at "
        f"{SFREQ:g} Hz, covariances of {len(model.continuous.rows)}, simulated EEG"
    )
    print(f"The engine alone, fed the same chunks without pauses: {alone:.1%} of a core")
    medians = np.array([np.median(one.latencies) for one in contenders])
    for one, median, share in zip(contenders, medians, shares, strict=True):
        print(
            f"{one.label:33} latency {median:5.2f} ms (95% {np.quantile(one.latencies, 0.95):5.2f},"
            f" {median / medians[0]:.1f}x), CPU {share:5.1%} of a core ({share / shares[0]:.1f}x)"
        )
    return int(shares[0] > ALLOWED_CPU or shares.argmin() != 0 or medians.argmin() != 0)


if __name__ == "__main__":
    sys.exit(main())
