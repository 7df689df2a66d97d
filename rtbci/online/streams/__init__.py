"""LSL itself: loading it, and finding, reading and publishing single streams."""
