"""The parts of a page, and the drawing of them without pyplot, so that any thread may do it."""
