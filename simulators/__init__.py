"""Stand-ins for an amplifier and a participant."""
