"""rtbci's own LSL settings, between two network namespaces with no way out."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

UNSHARE = ["unshare", "--map-root-user", "--net"]
PRIVATE, SHARED = ["a-1", "a-2", "b-1", "b-2"], ["shared-1", "shared-2"]
OLD_PYLSL = os.environ.get("RTBCI_OLD_PYLSL", "")


def test_only_this_computer_reaches_a_stream_without_the_network_flag(tmp_path):
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("needs Linux, with util-linux and iproute2")
    if subprocess.run([*UNSHARE, "ip", "link", "add", "type", "veth"]).returncode:
        pytest.skip("network namespaces are not allowed here")
    if Path("/etc/lsl_api/lsl_api.cfg").exists():
        pytest.skip("this computer's lsl_api.cfg overrules rtbci's settings")
    environment = os.environ | {"HOME": str(tmp_path)}
    del environment["LSLAPICFG"]
    script = Path(__file__).with_name("who_sees_streams.py")
    command = [*UNSHARE, sys.executable, script, OLD_PYLSL]
    seen = json.loads(subprocess.check_output(command, env=environment, cwd=tmp_path))

    expected = {"there, by address": SHARED, "there, open ports": 0}
    for version in ["new", "old"] if OLD_PYLSL else ["new"]:
        expected[f"offline {version}"] = PRIVATE
        expected[f"here {version}"] = PRIVATE + SHARED
        expected[f"there {version}"] = SHARED
    assert seen == expected
