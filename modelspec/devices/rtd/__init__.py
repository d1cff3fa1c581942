"""Resonant tunnelling diodes (Bandeira 2009)."""
