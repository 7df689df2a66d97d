"""Subcommands of the decoding package. They import heavy libraries only when run."""
