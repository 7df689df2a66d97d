"""Writing where access is denied, for a moment or for good."""

from pathlib import Path

import pytest

from rtbci import UserError, files


def deny(monkeypatch, method, times):
    attempts, real = [], getattr(Path, method)

    def denied(*arguments, **options):
        attempts.append(arguments)
        if len(attempts) <= times:
            raise PermissionError(13, "Access is denied")
        return real(*arguments, **options)

    monkeypatch.setattr(Path, method, denied)
    monkeypatch.setattr(files, "_RETRY_SECONDS", (0.0, 0.0))
    return attempts


def test_a_denied_folder_is_tried_once(monkeypatch, tmp_path):
    attempts = deny(monkeypatch, "touch", times=10)
    with pytest.raises(UserError, match="Access is denied"):
        files.check_writable(tmp_path / "model.rtbci")
    assert len(attempts) == 1


def test_the_check_leaves_nothing_behind(tmp_path):
    files.check_writable(tmp_path / "model.rtbci")
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_held_for_a_moment_is_replaced(monkeypatch, tmp_path):
    deny(monkeypatch, "replace", times=2)
    with files.atomic_write(tmp_path / "table.csv") as file:
        file.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new"]


def test_a_file_that_stays_open_is_kept_and_the_cause_named(monkeypatch, tmp_path):
    (path := tmp_path / "table.csv").write_bytes(b"old")
    deny(monkeypatch, "replace", times=10)
    with pytest.raises(UserError, match="has it open"), files.atomic_write(path) as file:
        file.write(b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
