import re

import numpy as np
import pytest

from rtbci.errors import RtbciWarning, UserError
from rtbci.recordings import read_recording
from rtbci.recordings.text import read_text

INDEX = np.arange(1000)
UNIX = 1.7e9 + INDEX / 250
CUES = [(100, "left"), (600, "right hand")]


def sparse(marks, blank=""):
    return [marks.get(i, blank) for i in INDEX]


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([*header, *rows]) + "\n"


def clock(times):
    return [f"{t // 3600 % 24:02.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}" for t in times]


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, encoding="utf-8", **options):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return read_recording(tmp_path / "table.csv", **options)

    return write_and_read


@pytest.fixture
def plain(eeg):
    return table(
        ["time,C3 (µV),Cz (µV),C4 (µV),marker"], INDEX / 250, *eeg + 1500, sparse(dict(CUES))
    )


def european(text):
    return text.replace(",", ";").replace(".", ",")


def grouped(text):
    return re.sub(r"\b1(\d{3}\.\d+)", r'"1,\1"', text)


SAVED_AS = {
    "as it is": lambda text: text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": european,
    "grouped digits": grouped,
    "grouped with points": lambda text: re.sub(r";1(\d{3},)", r";1.\1", european(text)),
    "all quoted": lambda text: re.sub(r"[^,\n]+", r'"\g<0>"', text),
    "padded": lambda text: text.replace(",", " , "),
    "title rows": lambda text: "sep=,\nSession 3 of 4,,,,\n,,,,\n" + text,
    "blank lines": lambda text: text.replace("\n", "\n\n") + ",,,,\n",
    "extra empty columns": lambda text: text.replace("\n", ",,\n"),
    "no empty cells at the end": lambda text: text.replace(",\n", "\n"),
    "upper-case header": lambda text: text[:35].upper() + text[35:],
    "commented header": lambda text: "# " + text,
    "units row": lambda text: text.replace(" (µV)", "").replace("\n", "\ns,uV,uV,uV,-\n", 1),
    "line break in a cell": lambda text: text.replace("right hand", '"right\nhand"'),
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("change", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(read, plain, eeg, events_of, change):
    recording = read(SAVED_AS[change](plain))
    assert (recording.names("eeg"), recording.sfreq) == (["C3", "Cz", "C4"], 250)
    assert (events_of(recording), recording.gaps) == (CUES, ())
    np.testing.assert_allclose(recording.read(0, 1000), eeg + 1500)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(read, plain, events_of, encoding):
    recording = read(plain, encoding)
    assert (recording.names("eeg"), events_of(recording)) == (["C3", "Cz", "C4"], CUES)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Füße, gauche, été", "cp1252"),
        ("левая рука, правая рука", "cp1251"),
        ("ひだり, みぎ", "cp932"),
    ],
)
def test_a_guessed_code_page_is_reported(tmp_path, text, encoding):
    (tmp_path / "a.txt").write_text(text, encoding)
    with pytest.warns(RtbciWarning, match="save it as UTF-8"):
        assert read_text(tmp_path / "a.txt") == text


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("timestamps", UNIX),
        ("Time", np.rint(UNIX * 1000).astype(int)),
        ("t", INDEX * 4),
        ("time_us", INDEX * 4000),
        ("Uhrzeit", INDEX / 250),
        ("when", clock(86_398 + INDEX / 250)),
        ("timestamp", [f"2024-05-01T{time}Z" for time in clock(INDEX / 250)]),
    ],
)
def test_rate_from_any_time_column(read, eeg, name, times):
    recording = read(table([f"{name},a1,a2,a3"], times, *eeg))
    assert (recording.sfreq, len(recording.channels), recording.gaps) == (250, 3, ())


@pytest.mark.parametrize("times", [INDEX, ["1.7E+12"] * 1000])
def test_an_unknown_rate_asks_for_sfreq(read, eeg, times):
    text = table(["time,C3,Cz,C4"], times, *eeg)
    with pytest.raises(UserError, match="--sfreq"):
        read(text)
    assert read(text, sfreq=160).sfreq == 160


@pytest.mark.parametrize("header", [[], [",0,1,2,3"]])
def test_columns_without_names(read, eeg, events_of, header):
    with pytest.warns(RtbciWarning, match="cues are taken from column"):
        recording = read(table(header, INDEX, *eeg, sparse({7: 2}, 0)), sfreq=250)
    assert events_of(recording) == [(7, "2")]
    assert (recording.read(0, 1000) == eeg).all()


@pytest.mark.parametrize("labels", [["Rest", "Left", "Rest", "Right"], ["0", "1", "0", "2"]])
def test_a_label_on_every_row_gives_one_event_a_block(read, eeg, events_of, labels):
    header = ["subject,trial,C3,Cz,C4,Alpha_C3,Label"]
    text = table(header, ["Ada"] * 1000, INDEX // 250, *eeg, eeg[0], np.repeat(labels, 250))
    recording = read(text, sfreq=250)
    assert events_of(recording) == list(zip([0, 250, 500, 750], labels, strict=True))
    assert recording.names("eeg") == ["C3", "Cz", "C4"]
    assert len(read(text, sfreq=250, markers="trial").events) == 4
    assert "Ada" not in repr(recording)


@pytest.mark.parametrize("version", [2, 3, 4, 5, 6])
def test_openbci(read, eeg, events_of, version):
    signals, others = np.tile(eeg, (3, 1))[:8] - 40_000, np.zeros((3, 1000))
    header = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250.0 Hz"]
    columns = [INDEX % 256, *signals, *others]
    if version == 2:
        header[1] = "%"
    elif version < 5:
        columns += [clock(UNIX), np.rint(UNIX * 1000).astype(int)][: version - 2]
    else:
        names = ["Sample Index", *(f"EXG Channel {i}" for i in range(8))]
        names += ["Accel Channel 0", "Other", "Analog Channel 0", "Timestamp"]
        names += ["Marker Channel"] * (version == 6) + ["Timestamp (Formatted)"]
        header.append(", ".join(names))
        columns += [UNIX, *[sparse({9: 4.0}, 0.0)] * (version == 6), clock(UNIX)]
    recording = read(table(header, *columns, separator=", "))
    assert recording.names("eeg") == [f"Ch{i}" for i in range(1, 9)]
    assert (recording.sfreq, recording.gaps) == (250, ())
    assert events_of(recording) == [(9, "4")] * (version == 6)
    assert (recording.read(0, 1000)[:8] == signals).all()


@pytest.mark.parametrize(("width", "n_eeg", "sfreq"), [(15, 4, 200), (24, 8, 250), (32, 16, 125)])
def test_brainflow_finds_gaps_by_the_counter(read, eeg, events_of, width, n_eeg, sfreq):
    sent = INDEX + 2 * (INDEX >= 700)
    columns = np.resize(eeg, (width, 1000))
    columns[0], columns[-1] = sent % 256, sparse({50: 1}, 0)
    columns[-2] = 1.7e9 + (sent // 25 * 25 + 24) / sfreq + sent % 25 * 1e-5
    recording = read(table([], *columns, separator="\t"))
    assert (len(recording.channels), recording.sfreq) == (n_eeg, sfreq)
    assert (events_of(recording), recording.gaps) == ([(50, "1")], (700,))


def test_a_counter_that_always_leaps_shows_no_gap(read, eeg):
    counter = np.resize([0, *np.repeat(np.arange(101, 201), 2)], 1000)
    assert read(table(["Sample Index,C3,Cz,C4"], counter, *eeg), sfreq=200).gaps == ()


def test_a_column_for_each_class(read, eeg, events_of):
    flags = (INDEX // 100 == 1).astype(int), (INDEX // 100 == 6).astype(int)
    assert events_of(read(table(["C3,Cz,C4,left,right hand"], *eeg, *flags), sfreq=250)) == CUES


@pytest.mark.parametrize(("name", "values"), [("trial", INDEX // 250), ("time", INDEX % 250 / 125)])
def test_trials_in_a_row_with_the_same_label(read, eeg, events_of, name, values):
    labels = ["left", "left", "right", "right"]
    recording = read(
        table([f"{name},C3,Cz,C4,label"], values, *eeg, np.repeat(labels, 250)), sfreq=125
    )
    assert events_of(recording) == list(zip([0, 250, 500, 750], labels, strict=True))


def test_minus_one_for_no_marker(read, eeg, events_of):
    recording = read(table(["C3,Cz,C4,trigger"], *eeg, sparse({5: 0, 9: 1}, -1)), sfreq=250)
    assert events_of(recording) == [(5, "0"), (9, "1")]


def test_emotiv(read, eeg, events_of):
    header = [
        "title:a, headset type:EPOC, sampling rate:eeg_128;mot_32",
        "EEG.Counter,EEG.AF3,EEG.F7,EEG.F3,POW.AF3.Theta,MarkerType,MarkerValueInt",
    ]
    recording = read(
        table(header, INDEX % 128, *eeg + 4200, eeg[0], sparse({7: 1}), sparse({7: 2}))
    )
    assert (recording.names("eeg"), recording.sfreq) == (["AF3", "F7", "F3"], 128)
    assert events_of(recording) == [(7, "2")]


def test_muse_lsl_with_a_pause(read, eeg, events_of):
    times = (1.7e9 + INDEX / 256 + 3 * (INDEX >= 600)).round(3)
    marks = sparse({70: 2}, 0), sparse({90: "go"}, 0)
    recording = read(table(["timestamps,TP9,AF7,Right AUX,Marker0,Marker1"], times, *eeg, *marks))
    assert (recording.names("eeg"), recording.sfreq) == (["TP9", "AF7"], 256)
    assert (events_of(recording), recording.gaps) == ([(70, "2"), (90, "go")], (600,))


def test_openvibe_with_overlapping_epochs(read, eeg, events_of):
    rows = np.concatenate([np.arange(start, start + 100) for start in range(0, 500, 50)])
    ids, dates = sparse({20: "768:769", 110: 770}), sparse({20: "0.2:0.25", 110: 0.6})
    header = ["Time:100Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"]
    recording = read(table(header, rows / 100, INDEX // 100, *eeg[:, rows], ids, dates, sparse({})))
    assert events_of(recording) == [(20, "768"), (25, "769"), (60, "770")]
    assert (recording.read(0, 1000) == eeg[:, :550]).all()


def test_old_openvibe(read, eeg):
    text = table(
        ["Time (s);C3;Cz;C4;Sampling Rate"], INDEX / 512, *eeg, sparse({0: 512}), separator=";"
    )
    assert (read(text).sfreq, len(read(text).channels)) == (512, 3)


def test_units_in_the_header(read, eeg):
    recording = read(table(["C3 [mV],C4_V"], eeg[0] / 1e3, eeg[1] / 1e6), sfreq=250)
    np.testing.assert_allclose(recording.read(0, 1000), eeg[:2])


def test_joined_files_have_a_gap(read, eeg):
    assert read(table(["C3,Cz,C4"], *eeg) * 2, sfreq=250).gaps == (1000,)


def test_a_row_with_only_a_marker_is_no_sample(read, plain, events_of):
    recording = read(plain.replace("\n0.8,", "\n0.8,,,,feet\n0.8,"))
    assert (recording.n_samples, events_of(recording)[1:]) == (1000, [(200, "feet"), CUES[1]])


@pytest.mark.parametrize("end", ["4.0,1501.2,14", "Total,1,2,3,\n", "End of file\n"])
def test_a_last_line_that_is_no_sample(read, plain, end):
    with pytest.warns(RtbciWarning, match="left out line 1002"):
        assert read(plain + end).n_samples == 1000


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("0.0,#DIV/0!,1,2,", "Line 2 .*'#DIV/0!' in column C3"),
        ("0.0,1,2,3,,7", "Line 2 .* 6 cells"),
    ],
)
def test_a_bad_line_is_named(read, plain, line, complaint):
    with pytest.raises(UserError, match=complaint):
        read(re.sub(r"\n.*", "\n" + line, plain, count=1))


def test_missing_numbers_are_nan(read, plain):
    recording = read(re.sub(r"\n0\.004,.*", "\n0.004,,n/a,inf,", plain))
    assert np.isnan(recording.read(0, 3)).tolist() == [[False, True, False]] * 3


def test_channels_in_rows_are_refused(read, eeg):
    with pytest.raises(UserError, match="Each row must be a sample"):
        read(table([], *np.tile(eeg, 2).T), sfreq=250)
