"""What the participant is asked to do, and when. No clock, socket or Qt."""
