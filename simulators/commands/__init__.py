"""Subcommands of the simulators package."""
