"""Samples and cues in, decisions out. No clock, socket, thread or window."""

from rtbci.engine.engine import Engine, decode_recording
from rtbci.engine.options import EngineOptions
from rtbci.engine.results import Decision, Estimate, Score

__all__ = ["Decision", "Engine", "EngineOptions", "Estimate", "Score", "decode_recording"]
