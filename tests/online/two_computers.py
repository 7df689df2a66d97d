"""Scenes with a second computer, run by `test_two_computers.py` in a network of their own.

The script starts in an empty network namespace. The other computer is a namespace too, with its own
hostname and clock, at the end of a virtual cable. Both share the wall clock, which tells the truth:
each marker's text is its wall time, and the EEG's last channel holds each sample's.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import time

SFREQ, EPOCH = 250, time.time() // 1000 * 1000


def send_eeg(epoch):
    import numpy as np
    import pylsl

    info = pylsl.StreamInfo("amp", "EEG", 3, SFREQ, "double64", "amp")
    info.set_channel_labels(["C3", "C4", "Time"])
    outlet, rng = pylsl.StreamOutlet(info), np.random.default_rng(0)
    start, wall, sent = pylsl.local_clock(), time.time() - epoch, 0
    while True:
        time.sleep(0.02)
        times = np.arange(sent, int((pylsl.local_clock() - start) * SFREQ)) / SFREQ
        if len(times):
            samples = np.c_[rng.normal(0, 20, (len(times), 2)), wall + times]
            outlet.push_chunk(samples, (start + times).tolist())
            sent += len(times)


def send_cues(epoch):
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("stim", "Markers", 1, 0, "string", "stim"))
    while True:
        if outlet.have_consumers():
            before, wall = pylsl.local_clock(), time.time() - epoch
            if pylsl.local_clock() - before < 0.001:
                outlet.push_sample([repr(wall)], before)
        time.sleep(0.25)


def be_a_computer(hostname, program, epoch):
    socket.sethostname(hostname)
    print(os.getpid(), flush=True)
    sys.stdin.readline()
    ip("link set lo up", "addr add 10.0.0.2/24 dev there", "link set there up")
    ip("route add default dev there")
    start(globals()[program], float(epoch))
    sys.stdin.read()
    os._exit(0)


def ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def start(program, epoch=EPOCH):
    threading.Thread(target=program, args=[epoch], daemon=True).start()


class Computer:
    def __init__(self, program, *, hostname="other", clock=0):
        namespaces = ["unshare", "--net", "--uts", "--time", f"--monotonic={clock}", "--fork"]
        arguments = [__file__, "be_a_computer", hostname, program.__name__, str(EPOCH)]
        self._process = subprocess.Popen(
            [*namespaces, sys.executable, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        pid = int(self._process.stdout.readline())
        ip(f"link add name here type veth peer name there netns {pid}")
        ip("addr add 10.0.0.1/24 dev here", "link set here up", "route add default dev here")
        print(file=self._process.stdin, flush=True)

    def lose_power(self):
        """The cable goes first, so that no connection is closed."""
        ip("link delete here")
        self._process.communicate()


class Listener:
    def __init__(self, source):
        self.source, self.times, self.errors, self.notices = source, [], [], []
        self.longest_wait, self._arrived = 0.0, None

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, self.notices
            block = self.source.read()
            self.times += block.samples[2].tolist()
            self.errors += [self.times[e.sample] - float(e.label) for e in block.events]
            self.notices += block.notices
            if block.arrived:
                self.longest_wait = max(self.longest_wait, block.arrived - (self._arrived or 1e18))
                self._arrived = block.arrived

    def flowing(self):
        """The first cues may be older than the first sample."""
        self.until(lambda: len(self.times) > 2 * SFREQ and self.errors)
        return self

    def cues(self, count=4):
        self.errors = []
        self.until(lambda: len(self.errors) >= count)
        return self.errors


def cloned_stimulus_computer(connect):
    other = Computer(send_cues, hostname=socket.gethostname(), clock=20)
    start(send_eeg)
    result = {"errors": connect().flowing().cues()}
    other.lose_power()
    return result


def cloned_amplifier_computer(connect):
    other = Computer(send_eeg, hostname=socket.gethostname(), clock=20)
    start(send_cues)
    listener = connect().flowing()
    result = {"errors": listener.cues(), "alignment": listener.source.health.alignment}
    other.lose_power()
    return result


def power_cuts(connect):
    """The stimulus computer appears mid-run, and comes back late, and then at once."""
    start(send_eeg)
    listener, result = connect(), {"errors": [], "waits": []}
    for clock in (500, 7, 90):
        listener.longest_wait = 0.0
        other = Computer(send_cues, clock=clock)
        result["errors"] += listener.cues()
        result["waits"].append(listener.longest_wait)
        other.lose_power()
        if clock == 500:
            listener.until(lambda: not listener.source.health.markers)
    return result | {"notices": listener.notices}


def play(scene):
    assert [name for _, name in socket.if_nameindex() if is_up(name)] == []
    ip("link set lo up")
    socket.sethostname("lab")
    # With no way out of this namespace, LSL may search as it does with --network.
    del os.environ["LSLAPICFG"]
    from rtbci.online.source import Source
    from rtbci.online.streams import lsl

    lsl.configure(network=True)
    lsl.library()
    print(json.dumps(globals()[scene](lambda: Listener(Source().open()))), flush=True)
    os._exit(0)


def is_up(interface):
    shown = subprocess.run(["ip", "link", "show", "up", "dev", interface], capture_output=True)
    return bool(shown.stdout.strip())


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
