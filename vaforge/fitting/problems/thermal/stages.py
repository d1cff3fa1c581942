"""The stages of a thermal fit: Foster terms, their laws, and the nonlinear model itself."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modelspec import VAForgeError
from modelspec.nominal import nominal_kelvin
from vaforge.fitting.problems.stage import Request, Stage
from vaforge.fitting.problems.thermal.curves import ThermalCurve, thermal_curve
from vaforge.fitting.problems.thermal.foster import FosterProblem, step_circuit
from vaforge.fitting.problems.waveform.transient import Recording, TransientProblem
from vaforge.fitting.searching.space import Axis, Space

# Above this share of the ambient temperature, a curve bends with its own rise.
_SMALL_SIGNAL = 0.01


def is_thermal(request: Request) -> bool:
    """Curves with no test circuit, for a chain of thermal layers."""
    declaration = request.model.declaration
    return (
        all(node.kind == "thermal" for node in declaration.terminals)
        and {"k1", "c1", "mode"} <= set(declaration.parameters)
        and not any(sheet.measurement.circuit for sheet in request.sheets)
    )


def _axes(request: Request, problem: FosterProblem) -> list[Axis]:
    return [
        replace(a, low=span[0], high=span[1], limits=span)
        if (span := request.bounds.get(a.name))
        else a
        for a in problem.axes()
    ]


def _nonlinear(
    request: Request, laws: FosterProblem, values: Mapping[str, float], base: Mapping[str, float]
) -> Stage:
    card = {**base, **laws.card_values(values)}
    recordings = [
        Recording(
            c.name,
            c.time,
            {"v(hot)": c.rise - zero},
            step_circuit(c, c.power),
            [["hot", "0"]],
            {},
            True,
        )
        for c, zero in zip(laws.curves, laws.zeros(values), strict=True)
    ]
    axes = []
    # k and c stay, since scaling one is the same as scaling its law.
    for name in (f"{letter}{law}{q}" for q in laws.layers for law in "lc" for letter in "abd"):
        value, reach = card[name], max(1.0, abs(card[name]))
        limits = value - 10 * reach, value + 10 * reach
        axes.append(Axis(name, value - reach, value + reach, limits, False))
    space = Space(axes)
    problem = TransientProblem(request.model, recordings, card, space.names, request.simulator)
    problem.kind, problem.unit = "thermal", "K"
    problem.traces = laws.traces
    return Stage(problem, space, card, card)


def _is_large(curves: Sequence[ThermalCurve]) -> bool:
    rises = [np.ptp(curve.rise) / curve.ambient for curve in curves]
    return all(curve.is_power_known for curve in curves) and max(rises) > _SMALL_SIGNAL


def thermal_stage(request: Request) -> Stage:
    declaration = request.model.declaration
    if request.base:
        raise VAForgeError(
            "Start values have no effect on a thermal fit, which starts from the curves. "
            "Leave out --card and --start, and hold values with --set."
        )
    layers = sum(bool(re.fullmatch(r"k\d+", name)) for name in declaration.parameters)
    curves = [thermal_curve(sheet) for sheet in request.sheets]
    has_laws = len({curve.ambient for curve in curves}) > 1
    if has_laws and not {"al1", "dl1", "ac1", "dc1"} <= set(declaration.parameters):
        raise VAForgeError("Laws over ambient are fitted in the default form. Drop the other laws.")
    base = {
        name: value for name, value in request.fixed.items() if name in ("tnom", "tref", "dtemp")
    }
    fixed = {name: value for name, value in request.fixed.items() if name not in base}
    tnom = nominal_kelvin(declaration, base)
    names = [axis.name for axis in FosterProblem(curves, layers, tnom, has_laws, {}).axes()]
    if strangers := {*fixed, *request.bounds, *request.free} - set(names):
        raise VAForgeError(
            f"A thermal fit has no '{min(strangers)}'. It works on {', '.join(names)}."
        )
    if request.free or any(
        not 0 < low < high for name, (low, high) in request.bounds.items() if name[0] in "kt"
    ):
        raise VAForgeError(
            "In a thermal fit, hold values with --set, and give k and tau bounds above 0."
        )
    nearest = min(curves, key=lambda curve: abs(curve.ambient - tnom)).ambient
    plain = FosterProblem([c for c in curves if c.ambient == nearest], layers, tnom, False, fixed)
    space = Space(_axes(request, plain))
    # The time constants start spread evenly over the decades of the data.
    spread = [
        (int(name.lstrip("ktau")) - 0.5) / layers if name[0] == "t" else 0.6 for name in space.names
    ]

    def with_laws(values: dict[str, float]) -> Stage:
        laws = FosterProblem(curves, layers, tnom, True, fixed)
        start = {name: float(name[0] == "b") for name in names} | values
        last = (
            (lambda found: _nonlinear(request, laws, found, base))
            if _is_large(curves)
            else (lambda found: None)
        )
        return Stage(laws, Space(_axes(request, laws)), start, base, last)

    return Stage(
        plain,
        space,
        space.values(np.array(spread)),
        base,
        with_laws if has_laws else lambda values: None,
    )
