import numpy as np
import pytest
from scipy import signal

from calibration.session.quality import (
    advice,
    assess,
    count_good,
    hum_note,
    motor_first,
    rate_advice,
)
from calibration.session.resting import judge_alpha
from calibration.window.raw_traces import viewing_filter
from rtbci.recordings import Channel, read_recording


def statuses(recording, start=5.0):
    samples = recording.read(*(round(t * recording.sfreq) for t in (start, start + 3)))
    return [quality.status for quality in assess(samples, recording.sfreq, recording.channels)]


@pytest.mark.parametrize(("sfreq", "mains"), [(128, 50), (250, 60), (1000, 50)])
def test_each_fault_gets_its_name_and_a_remedy(sfreq, mains):
    times = np.arange(3 * sfreq) / sfreq
    rng = np.random.default_rng(0)
    eeg = rng.normal(0, 10, (10, len(times))) + 20_000 + 300 * times
    eeg[1] = 0
    eeg[2] = -187_500
    eeg[3] += rng.normal(0, 600, len(times))
    eeg[4] += 90 * np.sin(2 * np.pi * mains * times)
    eeg[5] = np.arange(len(times)) % 256
    eeg[6] = np.nan
    eeg[7] += 250 * np.exp(-(((times - 1.5) / 0.08) ** 2))
    eeg[8, 40] = np.nan
    channels = [*(Channel(f"E{index}") for index in range(9)), Channel("AccX", "misc")]
    qualities = assess(eeg, sfreq, channels)
    assert [quality.status for quality in qualities] == [
        *("good", "flat", "railed", "noisy", "mains hum", "not EEG", "no data"),
        *("good", "good", "not EEG"),
    ]
    assert qualities[4].hum == pytest.approx(90 / np.sqrt(2), rel=0.25)
    assert len(advice(qualities)) == 6
    assert any(line.startswith("E3: noisy. Part the hair") for line in advice(qualities))


def test_with_every_channel_bad_the_reference_is_suspected():
    qualities = assess(np.zeros((2, 750)), 250, [Channel("C3"), Channel("C4")])
    assert "reference" in advice(qualities)[0]


def test_the_rate_is_questioned_only_when_it_is_off():
    assert rate_advice(249.1, 250) is None
    assert rate_advice(None, 250) is None
    assert "declares 250 samples a second and delivers 125" in rate_advice(125, 250)


def test_ordinary_real_eeg_passes(physionet):
    found = statuses(read_recording(physionet(1, 1)))
    assert found.count("good") >= 58


def test_shared_hum_is_a_note_and_one_loud_channel_a_bad_contact():
    names = ["Fp1", "O1", "CP3", "C4"]
    hum = np.array([[80], [90], [900], [70]]) * np.sin(2 * np.pi * 50 * np.arange(750) / 250)
    eeg = np.random.default_rng(0).normal(0, 10, hum.shape) + hum
    qualities = assess(eeg, 250, list(map(Channel, names)))
    assert [quality.status for quality in qualities] == ["good", "good", "mains hum", "good"]
    assert "which the filter removes" in hum_note(qualities)
    assert count_good(qualities, motor=True) == (1, 2)
    assert [names[index] for index in motor_first(names)] == ["C4", "CP3", "Fp1", "O1"]


def test_a_real_recording_with_shared_hum_passes(physionet):
    assert set(statuses(read_recording(physionet(7, 4)))) == {"good"}


@pytest.mark.parametrize("sfreq", [125, 160, 250, 1000])
def test_the_traces_lose_hum_and_keep_the_rhythms(sfreq):
    _, response = signal.sosfreqz(viewing_filter(sfreq), [10, 25, 50, 60], fs=sfreq)
    assert np.abs(response[:2]).min() > 0.9
    assert np.abs(response[2:]).max() < 0.01


def test_alpha_rises_when_real_eyes_close_and_not_otherwise(physionet):
    opened, closed = (read_recording(physionet(1, run)) for run in (1, 2))

    def judge(samples):
        return judge_alpha(opened.read(0, 1600), samples, 160, opened.names("eeg"))

    assert judge(closed.read(0, 1600)).found
    assert not judge(opened.read(1600, 3200)).found
    assert not judge(3 * opened.read(1600, 3200)).found


@pytest.mark.parametrize(
    ("names", "blames"),
    [(["C3", "C4", "CP3", "CPz"], False), (["Ch1", "Ch2"], False), (["C3", "C4", "Pz"], True)],
)
def test_no_rise_in_alpha_is_a_fault_only_at_the_back_of_the_head(names, blames):
    halves = np.random.default_rng(0).normal(size=(2, len(names), 2500))
    result = judge_alpha(*halves, 250, names)
    assert not result.found and result.conclusive == blames
    assert ("Check the reference" in result.as_text()) == blames
