"""The smooth MOSFET: its curves, symmetry, charges and noise, and analog circuits."""
