"""A pass per file, named by its verb."""
