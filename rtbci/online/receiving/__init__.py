"""What works behind a `Source`: from an amplifier and its markers to blocks and a file."""
