"""The named datasets. Each entry takes a folder or None and the wanted subjects or None."""

from rtbci.tables import Table

DATASETS = Table(
    "dataset",
    {
        "physionet": "calibration.evaluation.physionet:left_against_right",
        "physionet-feet": "calibration.evaluation.physionet:hands_against_feet",
        "bci-iii-iva": "calibration.evaluation.iva:iva_subjects",
    },
)
