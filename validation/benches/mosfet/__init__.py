"""The benches of the n-th power MOSFETs."""
