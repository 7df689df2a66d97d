"""Every method and classifier, by the name that users and model files know it by."""

from rtbci.tables import Table

DEFAULT_METHOD = "fusion"

METHODS = Table(
    "method",
    {
        "fusion": "rtbci.decoders.fusion.decoder:FusionDecoder",
        "triplet": "rtbci.decoders.published.triplet:TripletDecoder",
        "lag": "rtbci.decoders.published.lag:LagDecoder",
        "cluster": "rtbci.decoders.published.cluster:ClusterDecoder",
        "entropy": "rtbci.decoders.published.entropy:EntropyDecoder",
        "csp-ar": "rtbci.decoders.published.csp_ar:CspArDecoder",
        "csp": "rtbci.decoders.published.csp:CspDecoder",
        "cssp": "rtbci.decoders.published.cssp:CsspDecoder",
        "ar": "rtbci.decoders.published.ar:ArDecoder",
        "mvar": "rtbci.decoders.published.mvar:MvarDecoder",
        "wavelet-stats": "rtbci.decoders.published.wavelet_stats:WaveletStatsDecoder",
        "tangent": "rtbci.decoders.published.tangent:TangentDecoder",
        "erp-csp": "rtbci.decoders.published.erp_csp:ErpCspDecoder",
        "tf-csp": "rtbci.decoders.published.tf_csp:TfCspDecoder",
        "erd-entropy": "rtbci.decoders.published.erd_entropy:ErdEntropyDecoder",
    },
)

# What someone who has to choose is told.
METHOD_NOTES = {
    "fusion": "Choose this unless you are comparing methods. It needs the fewest trials, "
    "follows drift and goes on learning.",
    "triplet": "The published timing triplets: when two channels synchronize, and at what lag.",
    "lag": "Each pair's synchronization over the whole trial. For reproducing the thesis.",
    "cluster": "Triplets summed up over clusters of channels. Needs many channels.",
    "entropy": "Entropy in nine bands. It reaches down to 4 Hz, so glances can leak in.",
    "csp-ar": "Autoregressive errors behind spatial patterns. For reproducing the thesis.",
    "csp": "Common spatial patterns, the classic baseline. Wants 40 trials a class.",
    "cssp": "Common spatial patterns that also tune the band. Wants more trials than csp.",
    "ar": "Each channel's autoregressive coefficients. A weak baseline.",
    "mvar": "Autoregression across channels. A weak baseline, for a few channels.",
    "wavelet-stats": "Wavelet power in nine bands. A baseline that glances can leak into.",
    "tangent": "Riemannian covariance, the strongest baseline. It knows nothing of other people.",
    "erp-csp": "For evoked responses rather than imagery. It sees glances.",
    "tf-csp": "Spatial patterns by band and second, for a rhythm at an unusual frequency.",
    "erd-entropy": "Entropy over time at a few channels. For reproducing its thesis.",
}

CLASSIFIERS = Table(
    "classifier",
    {
        "fld": "rtbci.decoders.classifiers:FisherDiscriminant",
        "lda": "rtbci.decoders.classifiers:ShrinkageLda",
        "linear-svm": "rtbci.decoders.classifiers:LinearSvm",
        "rbf-svm": "rtbci.decoders.classifiers:RbfSvm",
        "logistic": "rtbci.decoders.classifiers:Logistic",
    },
)
