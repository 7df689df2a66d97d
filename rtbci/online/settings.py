"""What to listen to and where to send. Light to import, for the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class SourceSettings:
    """`stream` and `markers` are names or source IDs, and `markers` may name a trigger channel.

    With `markers` unnamed, `need_markers` takes the one marker stream that fits, whenever it
    appears, and `all_markers` takes as many as there are. With neither, none is taken.
    `cues_optional` is for work that goes on without cues, even if several streams fit.
    `timeout` is how long to wait for a stream at the start, in seconds.
    """

    stream: str | None = None
    markers: str | None = None
    channel_names: Sequence[str] | None = None
    unit: str | None = None
    sfreq: float | None = None
    timeout: float = 15.0
    need_markers: bool = True
    all_markers: bool = False
    cues_optional: bool = False


@dataclass(frozen=True, kw_only=True)
class OutputSettings:
    """LSL streams are called `name`-commands and so on; None publishes none.

    `osc` and `udp` are ``HOST:PORT``, and `keys` maps a class to the key that it presses.
    """

    name: str | None = "rtbci"
    osc: str | None = None
    udp: str | None = None
    keys: Mapping[str, str] = field(default_factory=dict)
