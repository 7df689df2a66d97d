"""Boards read through BrainFlow, and published over LSL like any other amplifier."""
