"""The layouts of particular devices, and refusals that must name the true cause."""

import struct
import sys

import numpy as np
import pytest
from scipy.io import savemat

from rtbci.errors import RtbciWarning, UserError
from rtbci.recordings import read_recording

INDEX = np.arange(1000)
MARKS = np.where(INDEX == 100, 1, 0) + np.where(INDEX == 600, 2, 0)
CUES = [(100, "1"), (600, "2")]
ELECTRODES = ["AF3", "F7", "FC5"]


@pytest.fixture
def noise():
    return np.random.default_rng(1).normal(0, 20, (32, 1000)).round(2)


@pytest.fixture
def write(tmp_path):
    def write_table(columns, header=(), name="table.csv", separator=","):
        rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
        (tmp_path / name).write_text("\n".join([*header, *rows, ""]))
        return tmp_path / name

    return write_table


def test_emotivs_bookkeeping_in_edf(write_edf, eeg, events_of):
    quality = 2 + INDEX // 64 % 3
    signals = [(name, "uV", x) for name, x in zip(ELECTRODES, eeg, strict=True)]
    signals += [(name, "", quality) for name in ("EQ_AF3", "EQ_OVERALL", "CQ_F7", "Fit", "HSI_F7")]
    signals += [("MarkerIndex", "", np.cumsum(MARKS > 0) * (MARKS > 0))]
    signals += [("MarkerType", "", 1 * (MARKS > 0)), ("MarkerValueInt", "", MARKS)]
    recording = read_recording(write_edf([*signals, ("MARKER_HARDWARE", "", 0 * MARKS)]))
    assert (recording.names("eeg"), events_of(recording)) == (ELECTRODES, CUES)


def test_emotivs_bookkeeping_in_a_stream(xdf, eeg, events_of):
    labels = [
        "Timestamp",
        "Counter",
        "Interpolate",
        *ELECTRODES,
        "HardwareMarker",
        "Markers",
        "Fit",
    ]
    columns = [INDEX / 128, INDEX % 128, 0 * INDEX, *eeg, MARKS, 0 * INDEX, INDEX // 300]
    xdf.samples(xdf.stream("emotiv", "EEG", 128, labels), INDEX / 128, np.transpose(columns))
    with pytest.warns(RtbciWarning, match="only a few whole numbers: Fit"):
        recording = read_recording(xdf.save())
    assert (recording.names("eeg"), events_of(recording)) == (ELECTRODES, CUES)


def test_names_and_rate_on_emotivs_first_line(write, eeg, events_of):
    header = "title:a, sampling:128, subject:x, labels:COUNTER AF3 F7 FC5 GYROX MARKER, chan:6"
    path = write([INDEX % 129, *eeg + 4200, eeg[0], MARKS], [header], separator=", ")
    recording = read_recording(path)
    assert (recording.sfreq, recording.names("eeg"), events_of(recording)) == (
        128,
        ELECTRODES,
        CUES,
    )


def unicorn(noise):
    return [*noise[:8], *noise[8:14] / 2000, 0 * INDEX + 93.3, INDEX + 1, 0 * INDEX + 1]


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("ends", [[], [MARKS], [0 * INDEX + 4, MARKS]])
def test_unicorn_without_names(write, noise, events_of, ends, numbered):
    columns = unicorn(noise) + ends
    recording = read_recording(write(columns, [",".join(map(str, range(len(columns))))] * numbered))
    assert (recording.read(0, 1000) == noise[:8]).all()
    assert (recording.sfreq, events_of(recording)) == (250, CUES * bool(ends))


def test_unicorns_unlabelled_stream(xdf, noise):
    xdf.samples(xdf.stream("UN", "Data", 250, [""] * 17), INDEX / 250, np.transpose(unicorn(noise)))
    with pytest.warns(RtbciWarning, match="Unicorn"):
        assert len(read_recording(xdf.save()).names("eeg")) == 8


@pytest.mark.parametrize("from_pandas", [False, True])
@pytest.mark.parametrize(
    ("width", "n_eeg", "sfreq", "packet"),
    [(24, 8, 1000, 1), (24, 8, 250, 1), (8, 4, 256, 12), (12, 4, 250, 1), (12, 8, 256, 1)],
)
def test_brainflow_boards(write, noise, events_of, width, n_eeg, sfreq, packet, from_pandas):
    others = [0 * INDEX + 87] * (width - n_eeg - 3)
    columns = [INDEX // packet % 256, *noise[:n_eeg], *others, 1.7e9 + INDEX / sfreq, MARKS]
    header = ["," + ",".join(map(str, range(width)))] * from_pandas
    recording = read_recording(write([INDEX] * from_pandas + columns, header))
    assert (recording.sfreq, events_of(recording), recording.gaps) == (sfreq, CUES, ())
    assert (recording.read(0, 1000) == noise[:n_eeg]).all()


@pytest.mark.parametrize("since", [0, 12, 100])
def test_a_marker_cell_that_muse_lsl_adds_late(tmp_path, eeg, events_of, since):
    rows = [[1.6e9 + i / 256, *eeg[:, i], *[MARKS[i]] * int(i >= since)] for i in INDEX]
    lines = ["timestamps,TP9,AF7,Right AUX", *(",".join(map(str, row)) for row in rows), ""]
    (tmp_path / "muse.csv").write_text("\n".join(lines))
    recording = read_recording(tmp_path / "muse.csv")
    assert (recording.n_samples, events_of(recording)) == (1000, CUES)


def test_a_marker_cell_that_comes_near_the_end(tmp_path, eeg, events_of):
    rows = [[i / 256, *eeg[:, i], *[int(i == 950)] * int(i >= 950)] for i in INDEX]
    lines = ["time,C3,Cz,C4", *(",".join(map(str, row)) for row in rows), ""]
    (tmp_path / "late.csv").write_text("\n".join(lines))
    assert events_of(read_recording(tmp_path / "late.csv")) == [(950, "1")]


@pytest.mark.parametrize("slip", ["Left", "LEFT ", "", "lfet"])
def test_a_slip_inside_a_block_of_labels_is_no_cue(write, eeg, events_of, read_quietly, slip):
    labels = np.repeat(["rest", "left", "rest", "right", "rest"], 200).astype(object)
    labels[270] = slip
    recording = read_quietly(write([*eeg, labels], ["C3,Cz,C4,label"]), sfreq=100)
    assert events_of(recording) == [(i, labels[i]) for i in range(0, 1000, 200)]


def test_an_empty_cell_between_two_whole_blocks_parts_them(write, eeg):
    labels = np.where(INDEX % 250 == 249, "", np.repeat(["left", "right"], 500))
    recording = read_recording(write([*eeg, labels], ["C3,Cz,C4,label"]), sfreq=100)
    assert [event.sample for event in recording.events] == [0, 250, 500, 750]


@pytest.mark.parametrize("n_motion", [0, 3])
def test_enobio_easy(write, noise, events_of, n_motion):
    columns = [*np.rint(noise[:8] * 1000), *[0 * INDEX] * n_motion, MARKS, 1.6e12 + 2 * INDEX]
    path = write(columns, name="rec.easy", separator="\t")
    recording = read_recording(path)
    assert (recording.sfreq, events_of(recording)) == (500, CUES)
    np.testing.assert_allclose(recording.read(0, 1000), noise[:8])
    montage = "".join(f"\tChannel {i + 1}: C{i + 1}\n" for i in range(8))
    path.with_suffix(".info").write_text(f"Number of EEG channels: 8\nEEG montage:\n{montage}")
    assert read_recording(path).names("eeg") == [f"C{i + 1}" for i in range(8)]


@pytest.fixture
def nedf(tmp_path, eeg):
    """998 samples, so the last block of five is not full."""
    montage = "".join(f"<Channel{i}>C{i}</Channel{i}>" for i in (1, 2, 3))
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>3"
        "</TotalNumberOfChannels><EEGSamplingRate>500</EEGSamplingRate><NumberOfRecordsOfEEG>998"
        f"</NumberOfRecordsOfEEG><EEGMontage>{montage}</EEGMontage></EEGSettings>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    )
    content, counts = header.encode().ljust(10240, b"\0"), np.rint(eeg * 6 * 8388607 / 2.4e6)
    for i in range(998):
        values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts[:, i])
        content += bytes(6 * (i % 5 == 0)) + values + struct.pack(">i", MARKS[i])
    (tmp_path / "rec.nedf").write_bytes(content)
    return tmp_path / "rec.nedf"


def test_enobio_nedf(nedf, eeg, events_of):
    recording = read_recording(nedf)
    assert (recording.n_samples, events_of(recording)) == (998, CUES)
    np.testing.assert_allclose(recording.read(97, 303)[:3], eeg[:, 97:303], atol=0.05)


def test_a_missing_package_is_named(nedf, tmp_path, monkeypatch):
    (tmp_path / "ant.cnt").write_bytes(b"RIFF\0\0\0\0CNT ")
    for path, package in ((nedf, "defusedxml"), (tmp_path / "ant.cnt", "antio")):
        monkeypatch.setitem(sys.modules, package, None)
        with pytest.raises(UserError, match=f"Run `pip install {package}`"):
            read_recording(path)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_neuroscan_without_a_count_of_samples(tmp_path, eeg, events_of, dtype):
    samples = np.rint(eeg.T * 10).astype(dtype)
    header = bytearray(900 + 75 * 3)
    header[225:246] = b"01/01/20\0\0" + b"10:00:00\0\0\0"
    struct.pack_into("<H4xH", header, 370, 3, 250)
    struct.pack_into("<i", header, 886, len(header) + samples.nbytes)
    for row, name in enumerate([b"C3", b"Cz", b"C4"]):
        struct.pack_into("<10s9xff32xf8xf", header, 900 + 75 * row, name, row, row**2, 20.48, 1)
    events = b"".join(
        struct.pack("<HBci", int(label), 0, b"\0", len(header) + (at + 1) * samples[0].nbytes)
        for at, label in CUES
    )
    table = struct.pack("<Bii", 1, len(events), 0) + events
    (tmp_path / "a.cnt").write_bytes(header + samples.tobytes() + table)
    recording = read_recording(tmp_path / "a.cnt")
    assert events_of(recording) == CUES
    np.testing.assert_allclose(recording.read(0, 1000), eeg, atol=0.06)


@pytest.mark.parametrize("by_channel", [False, True])
def test_brainvision_as_text(brainvision_file, eeg, by_channel):
    names, samples = ["C3", "C4", "VEOG"], (eeg * 2).astype(str)
    rows = np.c_[names, samples] if by_channel else np.r_[[names], samples.T]
    text = "\n".join(" ".join(row) for row in rows)
    brainvision_file.with_suffix(".eeg").write_text(text.replace(".", ",") if by_channel else text)
    header = brainvision_file.read_text("utf-8").replace("=BINARY", "=ASCII")
    header = header.replace("MULTIPLEXED", "VECTORIZED" if by_channel else "MULTIPLEXED").replace(
        "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32",
        f"[ASCII Infos]\nDecimalSymbol={',' if by_channel else '.'}\n"
        f"SkipLines={int(not by_channel)}\nSkipColumns={int(by_channel)}",
    )
    brainvision_file.write_text(header, "utf-8")
    np.testing.assert_allclose(read_recording(brainvision_file).read(0, 1000), eeg, atol=1e-3)


@pytest.mark.parametrize(("dtype", "step"), [("<i2", 0.1), ("<f4", 0.1), ("<f4", 1)])
def test_a_scaling_factor_applies_to_counts_only(xdf, eeg, dtype, step):
    stream = xdf.stream("amp", "EEG", 100, ["C3", "Cz", "C4"], dtype, "microvolts", factor=0.1)
    xdf.samples(stream, INDEX / 100, np.rint(eeg.T / step) if step < 1 else eeg.T)
    np.testing.assert_allclose(read_recording(xdf.save()).read(0, 1000), eeg, atol=0.06)


def test_refusals_name_the_cause(tmp_path, write, eeg, noise):
    savemat(tmp_path / "a.mat", {"data": eeg})
    slow = [f"2020-01-01 10:00:{1.015 * i:06.3f}" for i in range(30)]
    for path, cause in [
        (tmp_path / "a.mat", "no standard layout.*from_array"),
        (write([slow, *eeg[:, :30]], ["TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8"]), "one row a second"),
        (write(noise[:24, :900].T, name="wide.csv"), "rows and columns look swapped"),
    ]:
        with pytest.raises(UserError, match=cause) as caught:
            read_recording(path)
        assert "damaged" not in str(caught.value)


def test_a_scripts_table_that_is_as_wide_as_a_board_loses_no_channel(write, noise, read_quietly):
    def table(count):
        return write([INDEX, *noise[:count], 1.7e9 + INDEX / 250, MARKS])

    assert len(read_quietly(table(19)).names("eeg")) == 19
    with pytest.warns(RtbciWarning, match="give all 5 names"):
        recording = read_recording(table(5), channel_names=["C1", "C2", "C3", "C4", "C5"])
    assert len(recording.names("eeg")) == 5


def test_unicorn_recorders_short_names_and_a_liveamps_triggers(write, xdf, noise, events_of):
    names = "C3,Cz,C4,GYR X,BAT,CNT,VALID,DT,STATUS"
    path = write([*noise[:5], INDEX, *noise[5:7], MARKS], [names.replace("C3,Cz,C4", "1,2,EEG 3")])
    assert len(read_recording(path, sfreq=250).names("eeg")) == 3
    stream = xdf.stream("amp", "EEG", 100, [*ELECTRODES, "QuatW", "DeviceTrigger"])
    xdf.samples(stream, INDEX / 100, np.array([*noise[:4], np.where(MARKS, MARKS, -1)]).T)
    recording = read_recording(xdf.save())
    assert (recording.names("eeg"), events_of(recording)) == (ELECTRODES, CUES)


@pytest.mark.parametrize("none", ["", 0])
def test_markers_before_the_time_in_a_table_as_wide_as_a_board(write, noise, events_of, none):
    marks = [mark or none for mark in MARKS]
    path = write([INDEX % 32, *noise[:8], marks, 1.7e12 + INDEX * 4])
    with pytest.warns(RtbciWarning, match="cues are taken from column 10"):
        recording = read_recording(path)
    assert (len(recording.names("eeg")), events_of(recording)) == (8, CUES)


def test_an_unnamed_trigger_channel_is_no_eeg_but_a_railed_one_is(xdf, noise, events_of):
    railed = np.where(INDEX < 500, 187500, -187500)
    stream = xdf.stream("amp", "EEG", 100, [""] * 5)
    xdf.samples(stream, INDEX / 100, np.array([*noise[:3], railed, MARKS]).T)
    with pytest.warns(RtbciWarning, match="whole numbers: Ch5. .*--markers"):
        assert len(read_recording(xdf.save()).names("eeg")) == 4
        assert events_of(read_recording(xdf.save(), markers="Ch5")) == CUES


@pytest.mark.parametrize("name", ["export.dat", "export.asc"])
def test_a_table_under_another_extension(write, eeg, name):
    assert read_recording(write(eeg, ["C3,Cz,C4"], name), sfreq=250).n_samples == 1000


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.set", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.edf", "../../.git/annex/objects/Xk/9f/MD5E-s1", "datalad get"),
        ("a.vmrk", "Brain Vision Data Exchange Marker File", "a.vhdr is missing"),
        ("OBCI_01.TXT", ("0A" + ",FFF3C2" * 8 + "\n") * 100, "hexadecimal counts"),
        ("a.csv", "time,Theta,Alpha\n0,1.5,2.5\n0.1,1.2,2.1\n0.2,1.1,2.9\n", "no EEG channels"),
    ],
    ids=lambda value: value[:12],
)
def test_what_only_looks_like_a_recording(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(UserError, match=cause):
        read_recording(tmp_path / name)
