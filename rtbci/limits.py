"""Sizes beyond which input is refused. Each is well above real use."""

MAX_CHANNELS = 1024
MAX_SFREQ = 50_000.0
MAX_MARKER_LENGTH = 4096
MAX_MARKERS_PER_SECOND = 1000
MAX_CLASSES = 16
MAX_MODEL_BYTES = 256 * 2**20
MAX_MODEL_TEXT_BYTES = 8 * 2**20
MAX_MODEL_VALUES = 500_000  # In its JSON. A training trial adds about 20.
MAX_TRIAL_VALUES = 2**23  # Bands times channels times samples.
