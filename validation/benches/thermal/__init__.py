"""Benches of the thermal layers, the surface and the SiC Schottky diode."""
