"""A model that was read from Verilog-A, against that file as OpenVAF compiles it."""
