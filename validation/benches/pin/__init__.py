"""Benches of the PiN diode."""
