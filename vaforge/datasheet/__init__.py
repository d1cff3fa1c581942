"""From a power diode's data sheet to a checked card."""

from vaforge.datasheet.driver import fit_datasheet
from vaforge.datasheet.result import DatasheetFit

__all__ = ["DatasheetFit", "fit_datasheet"]
