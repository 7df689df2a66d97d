"""A calibration session without its window: the amplifier, the runs and the folder."""
