"""Reads Verilog-A: preprocess, parse, run the analog block on symbols, and declare the result."""
