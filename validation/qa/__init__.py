"""Checks that follow from a declaration alone."""
