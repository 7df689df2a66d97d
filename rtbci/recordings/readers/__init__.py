"""One module a format. A reader is ``read(path, options) -> Contents``."""

from rtbci.tables import Table

READERS = Table(
    "file format",
    {
        "bci2000": "rtbci.recordings.readers.bci2000:read",
        "brainvision": "rtbci.recordings.readers.brainvision:read",
        "edf": "rtbci.recordings.readers.edf:read",
        "gdf": "rtbci.recordings.readers.gdf:read",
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
    ".easy": "text",
    ".edf": "edf",
    ".gdf": "gdf",
    ".tsv": "text",
    ".txt": "text",
    ".vhdr": "brainvision",
    ".xdf": "xdf",
    ".xdf.gz": "xdf",
    ".xdfz": "xdf",
}
# A file with one of these extensions is read through the header beside it.
HEADERS = {".dat": ".vhdr", ".eeg": ".vhdr", ".fdt": ".set", ".info": ".easy", ".vmrk": ".vhdr"}
