"""Check that every dependency resolves to a wheel on each platform: ``.ci/wheels.py [3.11 ...]``.

pip judges environment markers by the computer that it runs on, so ours are applied here first.
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

# Debian 12, on which Raspberry Pi OS is built, has glibc 2.36.
ARM_LINUX = ["manylinux2014_aarch64", *(f"manylinux_2_{n}_aarch64" for n in range(17, 37))]
PLATFORMS = {
    ("win32", "AMD64"): ["win_amd64"],
    ("darwin", "arm64"): ["macosx_14_0_arm64"],
    ("darwin", "x86_64"): ["macosx_14_0_x86_64"],
    ("linux", "aarch64"): ARM_LINUX,
}


def requirements(system: str, machine: str) -> list[str]:
    with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
        project = tomllib.load(file)["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["boards"])
    computer = {"sys_platform": system, "platform_machine": machine}
    return [f"{r.name}{r.specifier}" for r in listed if not r.marker or r.marker.evaluate(computer)]


def resolves(python: str, system: str, machine: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--dest", folder]
        command += ["--only-binary", ":all:", "--python-version", python]
        command += [f"--platform={tag}" for tag in PLATFORMS[system, machine]]
        done = subprocess.run([*command, *requirements(system, machine)], check=False)
    print(f"Python {python} on {system} {machine}: {'failed' if done.returncode else 'ok'}")
    return done.returncode == 0


if __name__ == "__main__":
    results = [resolves(python, *key) for python in sys.argv[1:] or ["3.11"] for key in PLATFORMS]
    sys.exit(not all(results))
