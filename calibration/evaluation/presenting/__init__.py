"""The results as text, files and a plot."""
