"""The named datasets. Each entry takes a folder or None and the wanted subjects or None."""

from rtbci.tables import Table

DATASETS = Table(
    "dataset",
    {
        "physionet": "calibration.evaluation.datasets.physionet:left_against_right",
        "physionet-feet": "calibration.evaluation.datasets.physionet:hands_against_feet",
        "bci-iii-iva": "calibration.evaluation.datasets.iva:iva_subjects",
    },
)
