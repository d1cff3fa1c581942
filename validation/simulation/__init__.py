"""Circuits, analyses and the engines that run them. Checks, fits and data sheets all use these."""
