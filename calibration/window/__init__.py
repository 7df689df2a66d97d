"""The calibration window and the participant's screen."""
