"""The synchronization measures, by name. Each is a subclass of `measures.base.Measure`."""

from rtbci.tables import Table

MEASURES = Table(
    "measure",
    {
        "cosine": "rtbci.synchrony.measures.cosine:Cosine",
        "wavelet": "rtbci.synchrony.measures.wavelet:WaveletBicoherence",
        "plv": "rtbci.synchrony.measures.plv:PhaseLockingValue",
        "pcv": "rtbci.synchrony.measures.pcv:PhaseCoherenceValue",
        "linear-mi": "rtbci.synchrony.measures.linear_mi:LinearMutualInformation",
        "correntropy": "rtbci.synchrony.measures.correntropy:Correntropy",
        "xcorr": "rtbci.synchrony.measures.xcorr:CrossCorrelation",
        "kendall": "rtbci.synchrony.measures.kendall:KendallTau",
        "kraskov-mi": "rtbci.synchrony.measures.kraskov_mi:KraskovMutualInformation",
        "interdependence": "rtbci.synchrony.measures.interdependence:Interdependence",
    },
)
