"""CPU time of erp-csp, tf-csp and erd-entropy against csp, and of ICA, on simulated EEG.

python benchmarks/rhythm_and_erp.py [CHANNELS]
"""

import sys
import time
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from calibration.training import TrainingOptions
from calibration.training.fitting import decoder_input, fit_cleaning, fit_model
from calibration.training.trials import collect_trials
from rtbci.recordings import Recording
from simulators.sessions import simulate_recording


def cpu_seconds(work: Callable[[], object], repeats: int) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def time_method(recording: Recording, method: str) -> tuple[float, float]:
    """Seconds for one fit, and for one decision from a filtered window."""
    options = TrainingOptions(method=method)
    trials = collect_trials([recording], options)
    model = fit_model(trials, options)
    run, trial = model.decoder.start_run(adapt=False), decoder_input(model, trials)[0]
    fit = cpu_seconds(lambda: fit_model(trials, options), 1)
    return fit, cpu_seconds(lambda: run.score(trial), 100)


def main(n_channels: int) -> None:
    recording = simulate_recording(channels=n_channels, seed=0)
    print(f"{n_channels} channels at {recording.sfreq:g} Hz, 40 trials")
    times = {m: time_method(recording, m) for m in ("csp", "erp-csp", "tf-csp", "erd-entropy")}
    csp_fit, csp_decision = times["csp"]
    for method, (fit, decision) in times.items():
        print(
            f"{method:12} fit {fit:5.2f} s ({fit / csp_fit:4.1f} × csp)  "
            f"decision {1e3 * decision:5.2f} ms ({decision / csp_decision:4.1f} × csp)"
        )
    options = TrainingOptions(method="erp-csp", ica=True)
    trials = collect_trials([recording], options)
    fit_cleaning(trials, options)
    ica = cpu_seconds(lambda: fit_cleaning(trials, options), 1)
    print(f"{'ICA':12} fit {ica:5.2f} s ({ica / csp_fit:4.1f} × csp)")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 64)
