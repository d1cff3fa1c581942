"""The PiN power diode in finite elements (Tavares 2013, Silva 2010)."""
