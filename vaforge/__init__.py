"""What sits on top: the command line and extraction."""
