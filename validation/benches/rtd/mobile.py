"""MOBILE: two RTDs in series, whose middle node has one equilibrium or several."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from validation import (
    Check,
    Circuit,
    Curve,
    Lab,
    OperatingPoint,
    Plot,
    Pulse,
    Pwl,
    Result,
    Sweep,
    Transient,
    compare_values,
    holds,
)
from validation.benches.rtd.family import (
    FAMILY,
    SCHULMAN,
    Equilibrium,
    Rtd,
    bench_of,
    crossings,
    driven,
    equilibria,
)
from validation.benches.rtd.logic import Logic

SUPPLIES = (2.0, 2.4, 3.0)
CAPACITANCE = 0.1e-12
NUDGE = 2e-3
# For `rtd_ingaas`, by a separate script. At 2.4 V it gave the pattern, and symmetry the middle.
COMPUTED: Mapping[float, Sequence[tuple[float | None, bool]]] = {
    2.0: [(1.0, True)],
    2.4: [(None, True), (None, False), (1.2, True), (None, False), (None, True)],
    3.0: [(0.7151, True), (1.5, False), (2.2849, True)],
}


def _direct(
    rtd: Rtd, supply: float, driver: float = 1, load: float = 1, injected: float = 0
) -> list[Equilibrium]:
    def outflow(v: Any) -> Any:
        return driver * rtd.current(v) - load * rtd.current(supply - v) - injected

    return equilibria(outflow, supply)


def _expected(rtd: Rtd, supply: float) -> list[Equilibrium]:
    found = _direct(rtd, supply)
    if rtd is not SCHULMAN:
        return found
    return [
        Equilibrium(solved.voltage if voltage is None else voltage, is_stable)
        for solved, (voltage, is_stable) in zip(found, COMPUTED[supply], strict=True)
    ]


def _add_pair(
    lab: Lab, rtd: Rtd, circuit: Circuit, middle: str, driver: float = 1, load: float = 1
) -> None:
    """The load hangs from the node `top`. Each RTD has a capacitor, so a ramp favours neither."""
    for role, anode, cathode, size in (
        ("load", "top", middle, load),
        ("driver", middle, "0", driver),
    ):
        rtd.add(lab, circuit, f"{role}_{middle}", anode, cathode, size)
        circuit.capacitor(f"c_{role}_{middle}", anode, cathode, CAPACITANCE)


def _pairs(lab: Lab, rtd: Rtd, supply: float, count: int) -> Circuit:
    circuit = Circuit()
    circuit.voltage_source("supply", "top", "0", supply)
    for index in range(count):
        _add_pair(lab, rtd, circuit, f"m{index}")
    return circuit


def _pattern(found: Sequence[Equilibrium]) -> str:
    return ", ".join(f"{at:.4f} V {'stable' if stable else 'unstable'}" for at, stable in found)


def _load_lines(curve: Result, supply: float, found: Sequence[Equilibrium]) -> Plot:
    v = np.linspace(0, supply, 400)
    curves = [
        Curve("driver", v, -curve.at("i(v)", v)),
        Curve("load", v, -curve.at("i(v)", supply - v)),
    ]
    for label, wanted in (("stable", True), ("unstable", False)):
        if at := [each.voltage for each in found if each.is_stable == wanted]:
            curves.append(Curve(label, at, -curve.at("i(v)", at), "points"))
    # The thermionic current at the rails would flatten the peaks.
    ceiling = -1.5 * curve.at("i(v)", 1.2)
    shown = [replace(each, y=np.where(each.y < ceiling, each.y, np.nan)) for each in curves]
    return Plot("Middle node (V)", "I (A)", shown)


def _equilibria(lab: Lab, rtd: Rtd, supply: float, curves: Mapping[str, Result]) -> Check:
    """Each engine finds the crossings on its own curve, then solves the circuit from each."""
    name, expected = f"MOBILE at {supply:g} V, load lines", _expected(rtd, supply)
    source = f"The roots of the load line of {rtd.basis}"
    if rtd is SCHULMAN:
        source += ", and the values of a separate script"
    v, values = np.linspace(0, supply, 1000), {}
    for engine, curve in curves.items():
        found = crossings(v, curve.at("i(v)", supply - v) - curve.at("i(v)", v))
        if [each.is_stable for each in found] != [each.is_stable for each in expected]:
            detail = f"{engine} gives {_pattern(found)}, for {_pattern(expected)}."
            return holds(name, False, source=source, detail=detail)
        guess = {f"m{index}": each.voltage for index, each in enumerate(found)}
        point = lab.run(_pairs(lab, rtd, supply, len(found)), OperatingPoint(guess=guess), engine)
        for index, wanted in enumerate(expected):
            values[f"{index + 1}, {engine}"] = point[f"v(m{index})"][0], wanted.voltage
    check = compare_values(
        name, values, tolerance=3e-3, source=source, detail=f"{_pattern(expected)}."
    )
    return replace(check, plot=_load_lines(curves["reference"], supply, expected))


def _nudged(lab: Lab, rtd: Rtd, supply: float) -> Iterator[tuple[str, tuple[float, float]]]:
    """Where the middle node ends, and where it should, from just above each equilibrium."""
    found = _direct(rtd, supply)
    start = {f"m{index}": each.voltage + NUDGE for index, each in enumerate(found)}
    circuit, analysis = _pairs(lab, rtd, supply, len(found)), Transient(5e-9, 5e-12, initial=start)
    for simulator in lab.simulators:
        result = lab.run(circuit, analysis, simulator, signals=[f"v({node})" for node in start])
        for index, each in enumerate(found):
            end = each if each.is_stable else found[index + 1]
            case = f"{supply:g} V, {index + 1}, {simulator}"
            yield case, (result[f"v(m{index})"][-1], end.voltage)


def mobile_load_lines(lab: Lab, rtd: Rtd) -> Iterator[Check]:
    sweep = Sweep("v", 0, max(SUPPLIES), 601)
    curves = lab.run_all(driven(lab, rtd.card), sweep, signals=["i(v)"])
    for supply in SUPPLIES:
        yield _equilibria(lab, rtd, supply, curves)
    yield compare_values(
        "MOBILE, stability of every equilibrium",
        {case: pair for supply in SUPPLIES for case, pair in _nudged(lab, rtd, supply)},
        tolerance=NUDGE / 4 / max(SUPPLIES),
        source="A node that is nudged upwards returns to a stable equilibrium, and leaves an "
        "unstable one for the next above it",
        label="Middle node after 5 ns (V)",
    )


def _safe_step(rtd: Rtd) -> float:
    """C/|g|. An implicit step that is much longer can turn a growing imbalance round.

    SPICE's default tolerances let such steps pass, and the latch then falls to either side.
    """
    v = np.linspace(1, 2, 501)
    return float(CAPACITANCE / -np.gradient(rtd.current(v), v).min())


def mobile_latch(lab: Lab, rtd: Rtd) -> Iterator[Check]:
    """The RTD with the smaller peak current switches, and takes most of the clock's voltage."""
    high, larger, data = max(SUPPLIES), 1.05, 0.2e-3
    circuit = Circuit()
    circuit.voltage_source("clock", "top", "0", Pulse(0, high, 1e-9, 1.5e-9, 1e-9, 4e-9, 0.3e-9))
    _add_pair(lab, rtd, circuit, "low", driver=larger)
    _add_pair(lab, rtd, circuit, "high", load=larger)
    _add_pair(lab, rtd, circuit, "data")
    # The data current reverses while the clock is high, which the latch has to ignore.
    turns = [(0, 0), (0.2, 1), (1.7, 1), (1.9, -1), (5.7, -1), (5.9, 1)]
    circuit.current_source("input", "0", "data", Pwl([(t * 1e-9, data * s) for t, s in turns]))
    held = [
        _direct(rtd, high, injected=-data)[-1].voltage,
        _direct(rtd, high, injected=data)[0].voltage,
    ]
    yield from Logic(
        "Clocked MOBILE",
        circuit,
        Transient(7e-9, 4e-12),
        {"top": "clock"},
        [2.7e-9, 6.7e-9],
        {
            "low": ("driver 5 % larger", [_direct(rtd, high, driver=larger)[0].voltage] * 2),
            "high": ("load 5 % larger", [_direct(rtd, high, load=larger)[-1].voltage] * 2),
            "data": ("input 1, then 0", held),
        },
        [(round(_safe_step(rtd), 13), 1e-3), (50e-12, 1e-5), (1e-9, 1e-5)],
        f"The larger peak current decides the side, and the load line of {rtd.basis} the level",
    ).checks(lab)


schulman_lines, neculoiu_lines, rbf_lines = (bench_of(rtd, mobile_load_lines) for rtd in FAMILY)
schulman_latch, neculoiu_latch, rbf_latch = (bench_of(rtd, mobile_latch) for rtd in FAMILY)
