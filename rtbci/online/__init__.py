"""LSL in and out, clock alignment and the acquisition loop."""
