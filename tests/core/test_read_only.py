"""An installation that can write nowhere."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import rtbci

PROBE = """
import pkgutil, sys, rtbci
assert rtbci.__file__.startswith(sys.argv[1])
for module in pkgutil.walk_packages(rtbci.__path__, "rtbci."):
    if module.name.split(".")[1] in ("preprocessing", "synchrony", "decoders", "engine"):
        __import__(module.name)
print(*rtbci.load_model(sys.argv[2]).classes)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="The user's cache folder cannot be redirected")
def test_a_model_loads_with_no_folder_to_cache_in(model_path, tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(rtbci.__file__).parent, tmp_path / "rtbci", ignore=ignore)
    # A file in a folder's place stops even the superuser from writing there.
    for source in list(package.rglob("__init__.py")):
        source.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-c", PROBE, tmp_path.resolve(), model_path]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment)
    assert printed.split() == [b"left", b"right"]
