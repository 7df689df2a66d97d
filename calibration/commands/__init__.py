"""Subcommands of the calibration package."""
