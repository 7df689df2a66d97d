"""Every analysis, by its title in the report. Each turns a `Study` into a `Finding`."""

from rtbci.tables import Table

ANALYSES = Table(
    "analysis",
    {
        "ERD/ERS curves": "calibration.analysis.erd_curves:explain",
        "ERD/ERS topographies": "calibration.analysis.erd_topographies:explain",
        "Signed r²": "calibration.analysis.r_squared:explain",
        "Resting rhythm": "calibration.analysis.aptitude:explain",
        "Early-training indicator": "calibration.analysis.early_erd:explain",
        "Spectral perturbation (ERSP)": "calibration.analysis.ersp:explain",
        "Inter-trial coherence": "calibration.analysis.coherence:explain",
        "Evoked responses": "calibration.analysis.evoked:explain",
        "Time-frequency CSP": "calibration.analysis.csp_patterns:explain",
        "Connectivity (wPLI)": "calibration.analysis.wpli:explain",
    },
)
