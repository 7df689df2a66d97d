"""What every subcommand shares: discovery, options and output."""
