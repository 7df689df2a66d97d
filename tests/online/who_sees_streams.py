"""Who sees rtbci's streams. Run by test_privacy.py, in a network namespace of its own.

That namespace is "here". It makes a second, "there", and joins the two by a cable that leads
nowhere else. The argument is a folder with an older pylsl, or empty. It prints one JSON object.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

HERE, THERE = "192.0.2.1", "192.0.2.2"
PUBLISH = """
import sys
from rtbci.online.streams import lsl, outlets
lsl.configure(network=sys.argv[1] == "shared")
streams = [outlets.MarkerOutlet(f"{sys.argv[1]}-{number}") for number in (1, 2)]
print(flush=True)
sys.stdin.read()
"""
LOOK = """
import json, pylsl
found = pylsl.resolve_streams(3.0)
inlets = [pylsl.StreamInlet(one) for one in found]
for inlet in inlets:
    inlet.open_stream(10.0)
print(json.dumps(sorted(inlet.info(10.0).name() for inlet in inlets)))
"""
KNOCK = f"""
import socket
print(sum(not socket.socket().connect_ex(("{HERE}", port)) for port in range(16572, 16604)))
"""


def shell(script, *prefix):
    subprocess.run([*prefix, "sh", "-ec", script], check=True)


def look(prefix, variables):
    command = [*prefix, sys.executable, "-c", LOOK]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


def main(old_pylsl, stack):
    assert not subprocess.check_output(["ip", "route"]), "this namespace has a way out"

    def start(*command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = stack.enter_context(subprocess.Popen(command, **pipes))
        process.stdout.readline()
        return process

    def look_from(places):
        with ThreadPoolExecutor(len(places)) as pool:
            return dict(zip(places, pool.map(lambda p: look(*p), places.values()), strict=True))

    shell("ip link set lo up")
    for name in ("a", "b"):
        start(sys.executable, "-c", PUBLISH, name)
    versions = {"new": {}} | ({"old": {"PYTHONPATH": old_pylsl}} if old_pylsl else {})
    seen = look_from({f"offline {name}": ([], one) for name, one in versions.items()})

    other = start("unshare", "--net", "sh", "-c", "echo; cat")
    there = ["nsenter", "--preserve-credentials", "--net", "--target", str(other.pid)]
    shell(f"ip link add name cable type veth peer name cable netns {other.pid}")
    for address, prefix in ((HERE, []), (THERE, there)):
        shell(
            f"ip link set lo up; ip address add {address}/24 dev cable; ip link set dev cable up;"
            "ip route add default dev cable",
            *prefix,
        )
    knock = [*there, sys.executable, "-W", "ignore", "-c", KNOCK]
    seen["there, open ports"] = int(subprocess.check_output(knock))
    start(sys.executable, "-c", PUBLISH, "shared")
    Path("peer.cfg").write_text(f"[lab]\nKnownPeers = {{{HERE}}}\n", encoding="ascii")
    places = {"there, by address": (there, {"LSLAPICFG": "peer.cfg"})}
    for name, variables in versions.items():
        places |= {f"here {name}": ([], variables), f"there {name}": (there, variables)}
    return seen | look_from(places)


if __name__ == "__main__":
    with ExitStack() as processes:
        print(json.dumps(main(sys.argv[1], processes)))
