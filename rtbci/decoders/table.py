"""Every method and classifier, by the name that users and model files know it by."""

from rtbci.tables import Table

DEFAULT_METHOD = "fusion"

METHODS = Table(
    "method",
    {
        "fusion": "rtbci.decoders.fusion.decoder:FusionDecoder",
        "triplet": "rtbci.decoders.triplet:TripletDecoder",
        "lag": "rtbci.decoders.lag:LagDecoder",
        "cluster": "rtbci.decoders.cluster:ClusterDecoder",
        "entropy": "rtbci.decoders.entropy:EntropyDecoder",
        "csp-ar": "rtbci.decoders.csp_ar:CspArDecoder",
        "csp": "rtbci.decoders.csp:CspDecoder",
        "cssp": "rtbci.decoders.cssp:CsspDecoder",
        "ar": "rtbci.decoders.ar:ArDecoder",
        "mvar": "rtbci.decoders.mvar:MvarDecoder",
        "wavelet-stats": "rtbci.decoders.wavelet_stats:WaveletStatsDecoder",
        "tangent": "rtbci.decoders.tangent:TangentDecoder",
        "erp-csp": "rtbci.decoders.erp_csp:ErpCspDecoder",
        "tf-csp": "rtbci.decoders.tf_csp:TfCspDecoder",
        "erd-entropy": "rtbci.decoders.erd_entropy:ErdEntropyDecoder",
    },
)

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
