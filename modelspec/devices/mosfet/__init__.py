"""The n-th power MOSFETs (Pezhman, Rashedi and Hakimi 2014)."""
