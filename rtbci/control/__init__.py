"""The cursor task's rules, free of clocks and windows."""
