"""Any model in time: an operating point has to hold, and a large swing has to match."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from validation.checks import Check, Curve, Plot, compare_curves, judged, skipped
from validation.lab import TRANSIENT_TOLERANCE, Lab
from validation.qa.findings import furthest
from validation.qa.harness import Harness, switched_on, working
from validation.qa.solved import Solved, solve
from validation.simulation.analyses import Array, Options, Result, SimulationError, Transient
from validation.simulation.engines import REFERENCE, simulate_quietly
from validation.simulation.waveforms import Sine

DRIFT = 1e-4
# 20 V through 100 Ω takes any junction past the limiter's reach in both directions.
_DEEP, _OHMS = 20.0, 100.0
_SWING = "A large-signal transient"
_STEPS, _WINDOWS = (800, 6400), 40
_SLOWEST_MODE = 100.0
# Gear's method does not ring where a sine sets in.
_OPTIONS = Options(reltol=1e-6, method="gear", time_limit=60)


def _simulated(lab: Lab, harness: Harness, analysis: Transient, engine: str) -> Result:
    """A model need not converge at a tolerance that tight, only at one that designers use."""
    tight = replace(_OPTIONS, abstol=max(_OPTIONS.abstol, harness.precise.abstol), time_limit=15)
    try:
        return simulate_quietly(harness.circuit(), analysis, engine, tight, None)
    except SimulationError:
        usual = replace(_OPTIONS, reltol=1e-4, abstol=max(1e-10, 10 * harness.precise.abstol))
        return harness.run(lab, analysis, engine, usual)


def _holding_time(solved: Solved) -> float:
    """Short enough for a wrong charge to show, and for an unstable point not to have left."""
    static, stored = (np.abs(np.diag(each)) for each in solved.jacobians)
    nodes = solved.harness.model.declaration.nodes
    places = [solved.equations.instances["x0"].index[n.name] for n in nodes if n.kind != "unknown"]
    lags = [stored[at] / static[at] for at in places if at >= 0 and static[at] and stored[at]]
    decays = -solved.rates.real[solved.rates.real < 0]
    growth = solved.rates.real.max(initial=1e-9)
    lag = max(lags) if lags else 1 / decays.max() if len(decays) else 1e-7
    return min(float(np.clip(10 * lag, 1e-10, 1.0)), 3 / growth)


def _drifts(lab: Lab, solved: Solved) -> list[tuple[float, str, Curve]]:
    harness, stop, found = solved.harness, _holding_time(solved), []
    # An unknown on which no charge depends follows the rest, and may be a rate that magnifies it.
    places, stored = solved.equations.instances["x0"].index, solved.jacobians[1]
    followers = {
        f"v(x0.{node.name})"
        for node in harness.model.declaration.nodes
        if node.kind == "unknown" and not stored[:, places[node.name]].any()
    }
    for engine in lab.simulators:
        result = _simulated(lab, harness, Transient(stop, stop / 20), engine)
        shares = {
            name: np.abs(values - values[0]) / (abs(values[0]) + 1)
            for name, values in result.signals.items()
            if name.startswith("v(") and name not in followers
        }
        name = max(shares, key=lambda each: shares[each].max())
        start, end = result[name][[0, shares[name].argmax()]]
        text = f"In {engine}, {name} leaves {start:.6g} for {end:.6g}, at {harness.describe()}."
        found.append((shares[name].max(), text, Curve(engine, result.axis / stop, shares[name])))
    return found


def _held_biases(lab: Lab, base: Harness) -> Iterator[list[Harness]]:
    """Each case, as a deep bias and then one inside the stated range to fall back on."""
    declaration = lab.model.declaration
    driven = declaration.driven_terminals
    for harness in switched_on(base):
        yield [harness]
        for node in driven if len(driven) > 2 else driven[:1]:
            low, high = declaration.span_of(node)
            deep = (
                (min(low, -_DEEP), max(high, _DEEP)) if node.kind == "electrical" else (low, high)
            )
            for levels in zip(deep, (low, high), strict=True):
                yield [replace(harness, bias={node.name: each}, ohms=_OHMS) for each in levels]


def holds_in_time(lab: Lab) -> Iterator[Check]:
    if lab.model.declaration.has_held_state:
        # Such a state is meant to leave its initial value, which has a check of its own.
        return
    name, drifts = "An operating point holds in time", []
    for attempts in _held_biases(lab, working(lab)):
        for solved in filter(None, map(solve, attempts)):
            try:
                drifts += _drifts(lab, solved)
                break
            except SimulationError:
                if solved.harness is attempts[-1]:
                    raise
    if not drifts:
        yield skipped(name, "The reference solver found none of the operating points.")
        return
    drifts.sort(key=lambda each: each[0])
    error, text, _ = drifts[-1]
    detail = (
        f"{len(drifts)} runs from forward and deep reverse bias on each terminal. The drift is "
        "relative to a node's potential plus 1."
    )
    plot = Plot(
        "Share of the run", "Drift in the four worst runs", [curve for _, _, curve in drifts[-4:]]
    )
    found = f"{text} {detail}" if error > DRIFT else detail
    yield judged(name, error, DRIFT, "Constant sources", detail=found, plot=plot)


def _state_rates(points: list[Solved]) -> Iterator[float]:
    """At this, a state with an initial value moves by part of its span. Driven further, it would
    rest on an edge, and rounding would decide when it leaves."""
    declaration = points[0].harness.model.declaration
    for each in points:
        for node in (b.positive for b in declaration.branches if b.initial is not None):
            rate = each.equations.values(each.x)[0][each.equations.instances["x0"].index[node.name]]
            yield 4 * abs(rate) / np.ptp(declaration.span_of(node))


def _frequency(harness: Harness) -> float:
    """The lower of two: that of the slowest mode, and that at which charges match currents."""
    declaration = harness.model.declaration
    first = declaration.driven_terminals[0]
    ends = (
        replace(harness, bias={**harness.bias, first.name: v}) for v in declaration.span_of(first)
    )
    if not (points := list(filter(None, map(solve, (*ends, replace(harness, bias={})))))):
        return 1e3
    rates = np.abs(np.concatenate([each.rates for each in points]))
    angular = 0.3 * rates[rates > 1 / _SLOWEST_MODE].min(initial=np.inf)
    rows = [points[0].equations.nodes[node.name] for node in declaration.driven_terminals]
    flows = max(np.abs(each.x[each.equations.potentials :]).max() for each in points)
    with np.errstate(all="ignore"):
        charges = [each.equations.values(each.x)[1][rows] for each in points]
    swing = np.ptp(charges, axis=0).max()
    if swing and flows > 1e-7:
        angular = min(angular, flows / swing)
    angular = max(filter(np.isfinite, [angular, *_state_rates(points)]), default=0) or np.inf
    return float(angular / (2 * np.pi)) if np.isfinite(angular) else 1e3


def _swinging(harness: Harness, hertz: float) -> Harness:
    """Every terminal but the last crosses the whole range, each at a frequency of its own."""
    declaration = harness.model.declaration
    driven = declaration.driven_terminals
    spans = {node.name: declaration.span_of(node) for node in driven[:-1] or driven}
    waves = {
        name: Sine((low + high) / 2, (high - low) / 2, (at + 1) * hertz)
        for at, (name, (low, high)) in enumerate(spans.items())
    }
    return replace(harness, waves=waves, bias={})


def _means(result: Result, signal: str, edges: Array) -> Array:
    """A current may jump, and each engine takes its own steps across that. Its charge is smooth."""
    charge = cumulative_trapezoid(-result[signal], result.axis, initial=0)
    return np.diff(np.interp(edges, result.axis, charge)) / np.diff(edges)


def _compared(lab: Lab, harness: Harness, analysis: Transient, wanted: Result) -> Check:
    edges = np.linspace(0, analysis.stop, _WINDOWS + 1)
    times = (edges[1:] + edges[:-1]) / 2
    results = [_simulated(lab, harness, analysis, engine) for engine in lab.simulators]
    pairs = []
    for signal in harness.currents:
        expected, *found = (
            Curve(each.engine, times, _means(each, signal, edges), group=signal)
            for each in (wanted, *results)
        )
        pairs += [(each, expected) for each in found]
    largest = max(np.abs(expected.y).max() for _, expected in pairs)
    check = compare_curves(
        _SWING,
        pairs,
        tolerance=TRANSIENT_TOLERANCE,
        source=f"The {REFERENCE} solver, on the NumPy module",
        plot=Plot("Time (s)", harness.flow_label),
        least=max(0.1 * largest, 10 * harness.least),
        detail=f"Means over {_WINDOWS} parts of one period, with {harness.describe()}.",
    )
    return furthest(check, pairs)


def large_signal(lab: Lab) -> Iterator[Check]:
    if lab.model.declaration.claims.negative_capacitance:
        yield skipped(_SWING, "A negative capacitance is unstable behind a resistor.")
        return
    base = switched_on(working(lab))[0]
    # The second attempt is for a node that would jump, on a negative resistance or with a current.
    for ohms, loading in ((10 * base.ohms if base.ohms > 1 else 1.0, 0), (base.ohms, 2e-4)):
        hertz = _frequency(harness := replace(base, ohms=ohms))
        harness = replace(_swinging(harness, hertz), farads=loading / (hertz * ohms))
        try:
            # A difference that goes with finer steps is the integrators', not the model's.
            for steps in _STEPS:
                analysis = Transient(1 / hertz, 1 / hertz / steps)
                circuit, signals = harness.circuit(), harness.currents
                wanted = simulate_quietly(circuit, analysis, REFERENCE, _OPTIONS, signals)
                if (check := _compared(lab, harness, analysis, wanted)).outcome == "pass":
                    break
        except SimulationError as error:
            problem = str(error)
        else:
            yield check
            return
    for engine in lab.simulators:
        _simulated(lab, harness, analysis, engine)
    yield skipped(_SWING, f"The simulators finish it, but the reference solver fails: {problem}.")
