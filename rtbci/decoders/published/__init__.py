"""Methods from papers and theses, one a file, to compare with fusion."""
