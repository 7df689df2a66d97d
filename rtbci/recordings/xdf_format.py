"""What the XDF reader and writer agree on. See https://github.com/sccn/xdf/wiki/Specifications."""

from enum import IntEnum

MAGIC = b"XDF:"
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
DTYPES = {
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
    "float32": "<f4",
    "double64": "<f8",
}

# rtbci's own streams. The version in the file's header covers what they mean.
OWN_TYPE_PREFIX = "rtbci-"  # Such a stream never holds cues, whoever recorded it.
PLACEMENT_TYPE = "rtbci-placement"
COMMANDS_TYPE = "rtbci-commands"
LAYOUT_VERSION = 1


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6
