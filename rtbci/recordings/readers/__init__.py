"""One module a format. A reader is ``read(path, options) -> Contents``."""

from rtbci.tables import Table

READERS = Table(
    "file format",
    {
        "bci2000": "rtbci.recordings.readers.bci2000:read",
        "edf": "rtbci.recordings.readers.edf:read",
        "mne": "rtbci.recordings.readers.through_mne:read",
        "text": "rtbci.recordings.readers.delimited:read",
        "xdf": "rtbci.recordings.readers.xdf:read",
    },
)

# A file's first bytes outrank its extension. What neither names is left to MNE.
SIGNATURES = {
    b"XDF:": "xdf",
    b"HeaderLen=": "bci2000",
    b"BCI2000V=": "bci2000",
    b"0       ": "edf",
    b"\xffBIOSEMI": "edf",
}
EXTENSIONS = {
    ".bdf": "edf",
    ".csv": "text",
    ".edf": "edf",
    ".tsv": "text",
    ".txt": "text",
    ".xdf": "xdf",
    ".xdf.gz": "xdf",
    ".xdfz": "xdf",
}
