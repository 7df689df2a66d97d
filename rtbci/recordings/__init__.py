"""Readers, the XDF writer, channel names and units."""

from rtbci.recordings.reading import read_recording
from rtbci.recordings.recording import Channel, Event, Recording

__all__ = ["Channel", "Event", "Recording", "read_recording"]
