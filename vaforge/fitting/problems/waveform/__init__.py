"""Waveforms on a test circuit."""
