"""Parameter extraction: measured files in, a checked card out."""

from vaforge.fitting.driver import fit
from vaforge.fitting.job import read_job
from vaforge.fitting.measurement import Measurement
from vaforge.fitting.result import Fit, read_fit

__all__ = ["Fit", "Measurement", "fit", "read_fit", "read_job"]
