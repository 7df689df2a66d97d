"""What a participant's EEG does around the cues, whatever model is trained on it."""
