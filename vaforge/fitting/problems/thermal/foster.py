"""Foster terms from thermal curves, and their laws over ambient temperature (Hapka §5.4, §6.2).

Layer q has the resistance kq and the time constant tauq at tnom. Each law is written as
1 + s·((T/tnom)^b − 1)/b, whose slope s and bend b are nearly independent, unlike the a, b and d of
the card.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vaforge.fitting.problems.problem import CurveProblem, Runner
from vaforge.fitting.problems.thermal.curves import ThermalCurve
from vaforge.fitting.problems.traces import Trace
from vaforge.fitting.searching.space import Axis
from validation import Circuit, Options, Pwl, Transient
from validation.simulation.analyses import Array

_LAWS = ("l", "c")
_OPTIONS = Options(reltol=1e-6, vntol=1e-10, abstol=1e-14)
_COMPLEX_STEP = 1e-30


def step_circuit(curve: ThermalCurve, power: float) -> Circuit:
    """The power step into the node `hot`."""
    circuit, edge = Circuit(curve.ambient), max(curve.time[0] / 1000, curve.time[-1] * 1e-10)
    before, after = (power, 0.0) if curve.is_cooling else (0.0, power)
    circuit.current_source("p", "0", "hot", Pwl([(0, before), (edge, after)]))
    return circuit


class FosterProblem(CurveProblem):
    """The small-signal response, which has a closed form at each ambient temperature."""

    kind, unit, tolerance = "thermal", "K", 5e-3

    def __init__(
        self,
        curves: Sequence[ThermalCurve],
        layers: int,
        tnom: float,
        has_laws: bool,
        fixed: Mapping[str, float],
    ) -> None:
        self.curves, self.layers, self.tnom = curves, range(1, layers + 1), tnom
        self.has_laws, self.fixed = has_laws, fixed
        self.measured = np.concatenate([curve.rise for curve in curves])
        self.scale = np.full(len(self.measured), np.abs(self.measured).max())
        self.floor = 1e-3 * self.scale
        firsts = np.cumsum([0, *(len(curve.time) for curve in curves)])
        self.traces = [
            Trace(
                "Step response",
                "Time (s)",
                "Rise (K)",
                "",
                c.time,
                at + np.arange(len(c.time)),
                True,
                c.name,
                {"temperature": c.ambient},
            )
            for c, at in zip(curves, firsts, strict=False)
        ]

    def axes(self) -> list[Axis]:
        total = max(np.ptp(curve.rise) / curve.power for curve in self.curves)
        first, last = min(c.time[0] for c in self.curves), max(c.time[-1] for c in self.curves)
        found = []
        for q in self.layers:
            found.append(Axis(f"k{q}", total / 50, total, (total * 1e-5, total * 30), True, "K/W"))
            found.append(Axis(f"tau{q}", first, last, (first / 30, last * 30), True, "s"))
            for law in _LAWS * self.has_laws:
                found.append(Axis(f"s{law}{q}", -2, 2, (-30, 30), False))
                found.append(Axis(f"b{law}{q}", -3, 3, (-10, 10), False))
        return [axis for axis in found if axis.name not in self.fixed]

    def in_order(self, values: Mapping[str, float]) -> dict[str, float]:
        """The fastest layer first, since the junction is at layer 1."""
        if self.fixed:
            return dict(values)
        order = sorted(self.layers, key=lambda q: values[f"tau{q}"])
        stems = {name.rstrip("0123456789") for name in values}
        return {f"{s}{new}": values[f"{s}{old}"] for new, old in enumerate(order, 1) for s in stems}

    def _law(self, values: Mapping[str, Any], name: str, kelvin: float) -> Any:
        if not self.has_laws:
            return 1.0
        slope, bend = values[f"s{name}"], values[f"b{name}"] + 1e-9
        law = 1 + slope * np.expm1(bend * np.log(kelvin / self.tnom)) / bend
        return np.where(np.real(law) > 0, law, np.nan)

    def _term(self, values: Mapping[str, Any], curve: ThermalCurve, q: int) -> Array:
        conduction, storage = (self._law(values, f"{law}{q}", curve.ambient) for law in _LAWS)
        left = np.exp(-curve.time * conduction / (values[f"tau{q}"] * storage))
        term = curve.power * values[f"k{q}"] / conduction * (left if curve.is_cooling else 1 - left)
        return term - term.mean(axis=-1, keepdims=True) if curve.has_offset else term

    def _response(self, values: Mapping[str, Any]) -> Array:
        """An unknown zero is the one that makes the mean error vanish."""
        values = {**values, **self.fixed}
        parts = [
            sum(self._term(values, c, q) for q in self.layers) + c.has_offset * c.rise.mean()
            for c in self.curves
        ]
        return np.concatenate(parts, axis=-1)

    def zeros(self, values: Mapping[str, float]) -> list[float]:
        """Where each curve's rise is really zero."""
        values, found = {**values, **self.fixed}, []
        for curve in self.curves:
            true = sum(self._term(values, replace(curve, has_offset=False), q) for q in self.layers)
            found.append(curve.has_offset * float(np.mean(curve.rise - true)))
        return found

    def predict(self, values: Mapping[str, Array]) -> Array:
        return self._response({name: column[:, None] for name, column in values.items()})

    def linearise(self, values: Mapping[str, float]) -> tuple[Array, Array]:
        """A complex step gives a closed form's derivative to the last bit."""
        slopes = []
        for name, value in values.items():
            moved, q = (
                {**values, **self.fixed, name: value + 1j * _COMPLEX_STEP},
                int(name.lstrip("abcklstu")),
            )
            slopes.append(np.concatenate([self._term(moved, c, q).imag for c in self.curves]))
        return self._response(values), np.array(slopes).T / _COMPLEX_STEP

    def card_values(self, values: Mapping[str, float]) -> dict[str, float]:
        values, card = {**values, **self.fixed}, {"mode": 2.0 * self.has_laws}
        for q in self.layers:
            card |= {f"k{q}": values[f"k{q}"], f"c{q}": values[f"tau{q}"] / values[f"k{q}"]}
            for law in _LAWS * self.has_laws:
                bend = values[f"b{law}{q}"] + 1e-9
                factor = values[f"s{law}{q}"] / bend
                card |= {f"a{law}{q}": factor, f"b{law}{q}": bend, f"d{law}{q}": 1 - factor}
        if self.has_laws:
            reached = [c.ambient + np.ptp(c.rise) * c.is_power_known for c in self.curves]
            card |= {"tmin": min(c.ambient for c in self.curves), "tmax": float(max(reached))}
        return card

    def simulated(self, run: Runner, values: Mapping[str, float]) -> tuple[Array, Array]:
        found = []
        for curve, zero in zip(self.curves, self.zeros(values), strict=True):
            # A hundredth of a kelvin keeps the nonlinear model in its small-signal range.
            share = 0.01 / np.ptp(curve.rise)
            circuit = step_circuit(curve, share * curve.power)
            run.place(circuit, "dut", ["hot", "0"], {})
            result = run(circuit, Transient(float(curve.time[-1])), ["v(hot)"], _OPTIONS)
            found.append(result.at("v(hot)", curve.time) / share + zero)
        return np.arange(len(self.measured)), np.concatenate(found)
