"""The synchronization measures, by name. Each is a subclass of `measures.base.Measure`."""

from rtbci.tables import Table

MEASURES = Table(
    "measure",
    {
        "cosine": "rtbci.synchrony.measures.cosine:Cosine",
        "linear-mi": "rtbci.synchrony.measures.linear_mi:LinearMutualInformation",
        "xcorr": "rtbci.synchrony.measures.xcorr:CrossCorrelation",
    },
)
