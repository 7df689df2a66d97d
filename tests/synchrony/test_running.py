"""Progress, cancelling, threads and the cache of compiled code."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import rtbci
from rtbci import find_triplets, progress
from rtbci.synchrony import compiling, lag_profiles, latency_lag_map, search, workers


def search_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("rtbci-search")]


@pytest.fixture
def slow_clock(monkeypatch):
    """One thread, on which every step takes a minute and holds one pair."""
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    monkeypatch.setattr(search, "_TASK_BYTES", 1)
    monkeypatch.setattr(workers, "time", SimpleNamespace(perf_counter=count(0, 60).__next__))


@pytest.mark.parametrize("work", [find_triplets, lag_profiles])
def test_progress_rises_to_the_end_on_the_calling_thread(noise, work):
    seen = []
    with progress.reporting(lambda done, _: seen.append((done, threading.current_thread()))):
        work(noise(12, 40, 408), 160)
    fractions, threads = zip(*seen, strict=True)
    assert list(fractions) == sorted(fractions)
    assert fractions[-1] == pytest.approx(1)
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("stop", [progress.Cancelled, KeyboardInterrupt])
def test_stopping_a_search_of_an_hour_ends_its_threads(noise, stop):
    def listener(done, _):
        if done > 0:
            raise stop

    with progress.reporting(listener), pytest.raises(stop):
        find_triplets(noise(100, 64, 408), 160, measure="kraskov-mi")
    assert not search_threads()


def test_a_long_job_says_once_how_long_all_of_it_will_take(noise, slow_clock):
    messages = []
    with progress.reporting(lambda *_: None, messages.append):
        for _ in progress.steps(range(3)):
            find_triplets(noise(3, 5, 408), 160)
    assert messages == ["The search with cosine should take about 30 minutes."]


def test_a_short_job_says_nothing(noise, slow_clock, monkeypatch):
    monkeypatch.setattr(workers, "time", SimpleNamespace(perf_counter=count(0, 0.1).__next__))
    messages = []
    with progress.reporting(lambda *_: None, messages.append):
        find_triplets(noise(3, 5, 408), 160)
    assert messages == []


def test_a_map_in_steps_equals_the_whole(measure, noise, monkeypatch):
    arguments = noise(2, 2, 95), 160, -0.125, (0, 1), measure
    *_, whole = latency_lag_map(*arguments)
    monkeypatch.setattr(search, "_STEP_NANOSECONDS", 1)
    np.testing.assert_allclose(latency_lag_map(*arguments)[2], whole, rtol=1e-4, atol=1e-5)


def test_the_number_of_threads_is_obeyed_and_changes_nothing(noise, monkeypatch):
    trials, found = noise(6, 24, 408), []
    for limit in (1, 3):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(limit))
        counts = []
        with progress.reporting(lambda *_, counts=counts: counts.append(len(search_threads()))):
            found.append(find_triplets(trials, 160).t_statistic)
        assert 1 <= max(counts) <= limit
    np.testing.assert_array_equal(*found)


def test_searches_can_run_side_by_side(noise):
    def latencies(seed):
        return find_triplets(noise(6, 12, 408, seed=seed), 160).latency.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(latencies, range(4))) == [latencies(seed) for seed in range(4)]


def test_the_table_of_measures_is_light():
    code = "import sys, rtbci.synchrony.table; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_every_file_that_kernels_borrow_from_is_in_the_checksum():
    package = Path(compiling.__file__).parent
    for path in package.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if re.search(r"^@(operation|intrinsic|template)|^@inlined\ndef [a-z]", source, re.M):
            assert path.relative_to(package).as_posix() in compiling.SHARED_SOURCES


CACHE_PROBE = """
import json, sys, rtbci
from rtbci.synchrony.measures.xcorr import _values
assert rtbci.synchronization([1, 2], [3, 4], "xcorr") == 5.5
print(json.dumps({"hit": bool(_values.stats.cache_hits), "folder": _values.stats.cache_path}))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="The user's cache folder cannot be redirected")
def test_compiled_code_is_cached_wherever_it_can_be(tmp_path):
    install, home = tmp_path / "install", tmp_path / "home"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(rtbci.__file__).parent, install / "rtbci", ignore=ignore)
    # A file in the folder's place stops even the superuser from writing there.
    for folder in ("synchrony", "synchrony/measures"):
        (install / "rtbci" / folder / "__pycache__").touch()

    def run():
        environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
        environment.pop("NUMBA_CACHE_DIR", None)
        command = [sys.executable, "-c", CACHE_PROBE]
        return json.loads(subprocess.check_output(command, cwd=install, env=environment))

    home.touch()
    assert run() == {"hit": False, "folder": None}
    home.unlink()
    assert Path(run()["folder"]).is_relative_to(home)
    assert run()["hit"]
    with (install / "rtbci/synchrony/lanes.py").open("a") as shared_file:
        shared_file.write("# edited\n")
    assert not run()["hit"]
