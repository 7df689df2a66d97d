"""Causal resampling, filters and reference, the same for files and streams."""
