"""Nonlinear thermal layers and the SiC Schottky diode (Hapka 2009)."""
