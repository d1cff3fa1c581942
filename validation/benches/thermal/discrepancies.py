"""Where Hapka's thesis disagrees with its own coefficients."""

from validation import Discrepancy

ANNEX_ENTRIES = Discrepancy(
    "Single entries of annex I",
    "The annex fits each ambient temperature alone, and tables 6.5 to 6.8 fit all at once. "
    "The sums of the resistances agree; their shares among the layers do not.",
)
MEASURED_RISES = Discrepancy(
    "Tables 6.3 and 6.4",
    "Their rises over their powers are 1.75 to 5 times the resistances that the thesis fits to "
    "the same diodes. The cards follow the fit, and nothing is tuned to these tables.",
)
BUCK_CURRENTS = Discrepancy(
    "Diode currents in the buck converter",
    "The thesis gives no end time, and its schematic was not available. With the stated values, "
    "even the isothermal current is higher than printed. The order of the three is the same.",
)
