import click
import pytest
from click.testing import CliRunner

from rtbci.cli.inputs import expand_patterns, read_files, reading_options
from rtbci.errors import RtbciWarning, UserError
from rtbci.recordings import read_recording


def test_options_arrive_as_one_argument():
    seen = {}

    @click.command()
    @reading_options
    @click.argument("file")
    def command(file, reading):
        seen.update(reading, file=file)

    CliRunner().invoke(command, ["a.csv", "--sfreq", "250", "--channel-names", "C3, my lead"])
    given = {key: value for key, value in seen.items() if value is not None}
    assert given == {"file": "a.csv", "sfreq": 250, "channel_names": ["C3", "my lead"]}


def test_patterns(tmp_path):
    folder = tmp_path / "день [1]"
    folder.mkdir()
    files = [folder / name for name in ("run 1.edf", "Run 2.edf", "run 10.edf")]
    for file in files:
        file.touch()
    assert expand_patterns([folder / "*.edf"]) == files
    assert expand_patterns([tmp_path / "*" / "run 1[0-9].edf"]) == files[2:]
    with pytest.warns(RtbciWarning, match="given twice"):
        assert expand_patterns([files[1], folder / "*"]) == [files[1], files[0], files[2]]
    with pytest.raises(UserError, match="No file matches"):
        expand_patterns([folder / "*.bdf"])


def test_a_pattern_that_matches_a_header_and_its_data_reads_them_once(brainvision_file):
    assert [r.name for r in read_files([brainvision_file.with_suffix(".*")])] == ["small.vhdr"]


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("a.edf", None, "There is no file"),
        ("a.edf", b"", "is empty"),
        ("a.edf", b"<html>Not found</html>", "not an EDF"),
        ("a.xdf", b"<html>Not found</html>", "not an XDF"),
        ("a.gdf", b"<html>Not found</html>", "damaged"),
        ("a.csv", b"time,C3\n", "no samples"),
        ("a.csv", b"PK\3\4\0\0\xff", "not a text file"),
        ("a.xlsx", b"PK\3\4", "not in a format that rtbci knows"),
        ("a.rtbci", b"PK\3\4", "is a model"),
    ],
)
def test_what_is_no_recording(tmp_path, name, content, complaint):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(UserError, match=complaint):
        read_recording(tmp_path / name)


def test_a_folder(tmp_path):
    with pytest.raises(UserError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize("sfreq", [0, -1, 1e9, float("nan")])
def test_an_impossible_rate(bci2000_file, sfreq):
    with pytest.raises(UserError, match="rtbci reads 1 to 50000 Hz"):
        read_recording(bci2000_file, sfreq=sfreq)


def test_too_many_channels_or_markers(xdf, eeg):
    xdf.samples(xdf.stream("amp", "EEG", 100, ["C3"]), [0, 0.01], eeg[:1, :2].T)
    xdf.samples(xdf.stream("cues", "Markers", 0, ["cue"], str), [0] * 1001, ["go"] * 1001)
    xdf.samples(xdf.stream("camera", "Video", 100, [""] * 1025), [0], [[0] * 1025])
    with pytest.raises(UserError, match="more than 1000 markers a second"):
        read_recording(xdf.save())
    with pytest.raises(UserError, match="1025 channels"):
        read_recording(xdf.path, stream="camera")
