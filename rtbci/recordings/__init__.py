"""Readers, the XDF writer, channel names and units."""
