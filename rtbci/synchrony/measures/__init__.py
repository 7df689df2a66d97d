"""One file a measure, and the parts that several share."""
