"""What a fit gives: its record, the checked card, the page and the files."""
