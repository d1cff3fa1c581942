"""Data taken at operating points, with a file for each kind."""
