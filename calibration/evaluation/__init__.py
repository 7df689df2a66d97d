"""Chronological evaluation of methods over subjects. Light to import."""
