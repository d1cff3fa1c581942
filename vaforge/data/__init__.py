"""Reads measured files as people really save them."""
