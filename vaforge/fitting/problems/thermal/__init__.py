"""Heating and cooling curves."""
