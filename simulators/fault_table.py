"""The faults that ``replay --fault`` imitates. Light to import, for the command line."""

from rtbci.tables import Table

# In the order in which they act: on the signal, then its description, its stamps and its delivery.
_NAMES = (
    "nan",
    "dead-electrode",
    "railed",
    "volts",
    "relabelled",
    "counter",
    "trigger-channel",
    "integer-markers",
    "one-hot",
    "restart",
    "restart-changed",
    "restart-missing",
    "integers",
    "no-labels",
    "half-rate",
    "dropped",
    "jitter",
    "bursts",
    "backward-stamps",
    "drift",
    "unix-time",
    "milliseconds",
    "stall",
    "early-cue",
    "late-cue",
    "stray-marker",
)
FAULTS = Table("fault", {name: f"simulators.faults:{name.replace('-', '_')}" for name in _NAMES})
TORN_FILE = "torn-file"  # A fault of the file that is replayed, rather than of the stream.
