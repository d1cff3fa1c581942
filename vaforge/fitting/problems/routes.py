"""Which kind of problem a request is."""

from __future__ import annotations

from vaforge.fitting.problems.electrical import electrical_stage
from vaforge.fitting.problems.stage import Request, Stage
from vaforge.fitting.problems.thermal.stages import is_thermal, thermal_stage


def first_stage(request: Request) -> Stage:
    return thermal_stage(request) if is_thermal(request) else electrical_stage(request)
