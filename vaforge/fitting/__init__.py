"""Parameter extraction: measured files in, a checked card out."""

from modelspec.moved import forward
from vaforge.fitting.driver import fit
from vaforge.fitting.inputs.job import read_job
from vaforge.fitting.inputs.measurement import Measurement, Step
from vaforge.fitting.results.result import Fit, read_fit

__all__ = ["Fit", "Measurement", "Step", "fit", "read_fit", "read_job"]

_ROOMS = {
    "inputs": "calibration job start_values",
    "problems.thermal": "foster",
    "problems.waveform": "netlist sensitivity transient",
    "searching": "objective optimisers run search space uncertainty workers",
    "results": "card_check page result",
}
forward(
    __name__,
    {name: f"{room}.{name}" for room, names in _ROOMS.items() for name in names.split()}
    | {
        "measurement": "inputs.measurement inputs.sheet",
        "problem": "problems.problem problems.traces",
        "stages": "problems.electrical problems.stage",
        "dc": "released problems.steady.dc problems.problem",
        "bias_points": "released problems.steady.bias",
        "bias_solver": "problems.steady.solver",
        "thermal_curves": "problems.thermal.curves",
        "thermal_stages": "problems.thermal.stages released",
    },
)
