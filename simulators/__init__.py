"""Stand-ins for an amplifier and a participant."""

DEFAULT_SKILL = 0.8
