import io
import json
import pickle
import zipfile

import numpy as np
import pytest

from rtbci import UserError, limits, load_model
from rtbci.engine import decode_recording


def entries(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def pack(path, contents):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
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
