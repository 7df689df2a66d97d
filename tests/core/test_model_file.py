import io
import json
import pickle
import tracemalloc
import zipfile

import numpy as np
import pytest

from calibration.training import TrainingOptions, train
from rtbci import UserError, limits, load_model
from rtbci.archive import read_archive, write_archive
from rtbci.engine import decode_recording


def entries(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        for name, data in contents.items():
            archive.writestr(name, data)
    return path


def test_a_saved_model_decides_exactly_as_before(model, model_path, test_recording):
    loaded = load_model(model_path)
    assert list(decode_recording(loaded, test_recording)) == list(
        decode_recording(model, test_recording)
    )
    assert (loaded.training, loaded.triplets()) == (model.training, model.triplets())
    assert {name.rsplit(".")[-1] for name in entries(model_path)} == {"json", "npy"}


def test_a_failed_save_leaves_the_old_file(model, tmp_path, monkeypatch):
    path = tmp_path / "model.rtbci"
    path.write_bytes(b"old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(UserError, match="No space"):
        model.save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_newer_format_asks_for_an_upgrade(model_path, tmp_path):
    contents = entries(model_path)
    contents["model.json"] = json.dumps(json.loads(contents["model.json"]) | {"format_version": 99})
    with pytest.raises(UserError, match="Upgrade"):
        load_model(pack(tmp_path / "new.rtbci", contents))


def test_a_pickle_is_never_opened(model_path, tmp_path, monkeypatch):
    opened = []
    np.save(buffer := io.BytesIO(), np.array([{}], dtype=object))
    monkeypatch.setattr(pickle, "load", opened.append)
    with pytest.raises(UserError, match="damaged"):
        load_model(pack(tmp_path / "m", entries(model_path) | {"arrays/0.npy": buffer.getvalue()}))
    assert opened == []


def test_a_model_that_unpacks_too_large_is_refused(model_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MODEL_BYTES", 1000)
    with pytest.raises(UserError, match="unpacks"):
        load_model(model_path)


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def with_channels(contents):
    """The channels and the window that would make the trial of the opening check largest."""
    document = json.loads(contents["model.json"])
    model = document["model"]["state"]
    names = {"$tuple": [f"E{number}" for number in range(1024)]}
    square, row = {"$array": "square.npy"}, {"$array": "row.npy"}
    model["spatial"]["state"] |= {"inputs": names, "outputs": names, "usual_rms": row}
    model["spatial"]["state"] |= {"matrix": square, "covariance": square}
    model |= {"sfreq": 512, "window": {"$tuple": [-15, 15]}}
    model["decoder"]["state"] |= {"sfreq": 512, "n_samples_": 15_000}
    return {
        "model.json": json.dumps(document),
        "square.npy": npy(np.eye(1024, dtype=np.int8)),
        "row.npy": npy(np.ones(1024)),
    }


FILLERS = {
    "values": (lambda _: {"model.json": b"[" + b"[]," * 2**20 + b"0]"}, "too long"),
    "text": (lambda _: {"model.json": b'"' + b"a" * 2**24 + b'"'}, "too long"),
    "zeros": (lambda _: {"z.npy": npy(np.zeros((3000, 3000)))}, "unpacks"),
    "rows": (lambda _: {"z.npy": npy(np.zeros((10**6, 1), np.int8))}, "shape"),
    "empty rows": (lambda _: {"z.npy": npy(np.zeros((10**8, 0)))}, "shape"),
    "entries": (lambda _: {f"{number:0900}": b"" for number in range(3000)}, "many entries"),
    "trial": (with_channels, "impossible size"),
}


@pytest.fixture(scope="module")
def csp_entries(calibration_recording, tmp_path_factory):
    path = tmp_path_factory.mktemp("csp") / "csp.rtbci"
    options = TrainingOptions(method="csp", folds=0, continuous=False)
    train([calibration_recording], options).save(path)
    return entries(path)


@pytest.mark.parametrize("filler", FILLERS)
def test_a_small_file_cannot_ask_for_much_memory(filler, csp_entries, tmp_path):
    fill, cause = FILLERS[filler]
    path = pack(tmp_path / "small.rtbci", csp_entries | fill(csp_entries))
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=cause):
            load_model(path)
        assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [(10**6,), (2500, 2500)])
def test_whatever_is_saved_opens_however_well_it_would_compress(shape, tmp_path):
    write_archive(tmp_path / "m", "model", {}, {"zeros.npy": np.zeros(shape)})
    assert read_archive(tmp_path / "m", "model")[1]["zeros.npy"].shape == shape


def test_what_could_not_be_opened_is_not_saved(tmp_path):
    with pytest.raises(UserError, match="too large"):
        write_archive(tmp_path / "m", "model", {"values": [0] * 10**6}, {})
    assert not list(tmp_path.iterdir())


def test_damaged_bytes_give_a_clear_error_or_the_same_model(model, model_path, tmp_path):
    rng, whole, refused = np.random.default_rng(0), model_path.read_bytes(), 0
    for attempt in range(60):
        damaged = bytearray(whole[: rng.integers(len(whole))] if attempt % 3 == 0 else whole)
        for position in rng.integers(len(damaged), size=3):
            damaged[position] ^= 1 << rng.integers(8)
        (path := tmp_path / "damaged.rtbci").write_bytes(damaged)
        try:
            assert load_model(path).training == model.training
        except UserError as error:
            assert "damaged.rtbci" in str(error)
            refused += 1
    assert refused > 50


def places(node, depth=0):
    keys = node if isinstance(node, dict) else range(min(len(node), 2))
    for key in keys:
        yield node, key
        if isinstance(node[key], dict | list) and key != "training":
            yield from places(node[key], depth + 1)


def test_edited_contents_are_refused_or_still_decode(model_path, tmp_path, test_recording):
    rng, contents, refused = np.random.default_rng(0), entries(model_path), 0
    nonsense = [None, -1, 0, 10**12, 1e300, "x", [], {}, {"$array": "arrays/1.npy"}]
    nonsense += [{"$float": "nan"}, {"$object": "os.system", "state": {}}]
    short = type(test_recording)(**vars(test_recording) | {"n_samples": 2000})
    for _ in range(150):
        document = json.loads(contents["model.json"])
        spots = list(places(document))
        node, key = spots[rng.integers(len(spots))]
        node[key] = nonsense[rng.integers(len(nonsense))]
        path = pack(tmp_path / "edited.rtbci", contents | {"model.json": json.dumps(document)})
        try:
            assert len(list(decode_recording(load_model(path), short))) == 10
        except UserError:
            refused += 1
    assert refused > 50
