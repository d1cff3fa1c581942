"""Any model in a real simulator: against the reference solver, and in the variants of the Compact
Model Coalition's QA, over DC, AC, noise and temperature."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from validation.checks import Check, Curve, Plot, compare_curves, skipped
from validation.lab import DC_TOLERANCE, NOISE_TOLERANCE, Lab
from validation.qa.findings import furthest
from validation.qa.harness import Harness, full_sweep, working
from validation.qa.solved import unambiguous
from validation.simulation.analyses import Analysis, Noise, Sweep
from validation.simulation.engines import HOLDS_STATES, REFERENCE

_COPIES = 3
_CAUSES = {
    "polarity flip": "A voltage, current, charge or parameter does not turn with the polarity. "
    "Multiply each voltage by the polarity before use, and declare a threshold that changes sign "
    "with `flips=True`.",
    f"m = {_COPIES}": "Simulators apply the multiplier themselves. Leave it out of currents, "
    "charges and noise.",
    "pin flip": "A current, charge or noise source treats the two symmetric terminals differently.",
}


@dataclass(frozen=True)
class _Test:
    """Below `least`, a signal is rounding in the series resistors and the solver's tolerance."""

    title: str
    analysis: Analysis
    signals: Sequence[str]
    plot: Plot
    least: float
    tolerance: float = DC_TOLERANCE

    def curves(
        self, lab: Lab, harness: Harness, engine: str, label: str, group: str
    ) -> list[Curve]:
        analysis = self.analysis
        if isinstance(analysis, Sweep):
            ends = harness.sign * analysis.start, harness.sign * analysis.stop
            analysis = replace(analysis, start=ends[0], stop=ends[1])
        result = harness.run(lab, analysis, engine, signals=self.signals)
        sign = 1 if isinstance(analysis, Noise) else -harness.sign
        return [
            Curve(label, self.analysis.axis, sign * result[signal], group=signal + group)  # type: ignore[attr-defined]
            for signal in self.signals
        ]

    def compare(
        self, name: str, pairs: list[tuple[Curve, Curve]], source: str, harness: Harness
    ) -> Check:
        largest = max(np.abs(expected.y).max() for _, expected in pairs)
        check = compare_curves(
            f"{name}, {self.title}",
            pairs,
            tolerance=self.tolerance,
            source=source,
            plot=self.plot,
            floor=1e-3 if isinstance(self.analysis, Sweep) else 1e-6,
            least=max(self.least, 1e-6 * largest * (not isinstance(self.analysis, Noise))),
            detail=f"The sources are set to {harness.describe(with_temperature=False)}.",
        )
        located = furthest(check, pairs)
        mend = next((text for key, text in _CAUSES.items() if located.detail.startswith(key)), "")
        return furthest(check, pairs, mend)


def _tests(harness: Harness) -> list[_Test]:
    declaration, least, sweep = harness.model.declaration, harness.least, full_sweep(harness.model)
    first = declaration.driven_terminals[0]
    drive, flow = "K" if first.kind == "thermal" else "V", harness.flow_label
    spectrum = Plot("Frequency (Hz)", flow, log_x=True, log_y=True)
    tests = [
        _Test("DC", sweep, harness.currents, Plot(f"{first.name} ({drive})", flow), least),
        _Test("AC", harness.spectrum, harness.currents, spectrum, least),
    ]
    if any(branch.noise for branch in declaration.branches):
        noise = Noise(harness.spectrum.start, harness.spectrum.stop, 1, output=first.name)
        plot = replace(spectrum, y_label="V²/Hz")
        # ngspice puts a floor of 1e-38 under each source's density.
        tests.append(_Test("noise", noise, ["noise"], plot, 1e-32, NOISE_TOLERANCE))
    return tests


def _runnable(lab: Lab, harness: Harness, name: str) -> Iterator[tuple[_Test, list[str]] | Check]:
    """Each test with the simulators that can run it, or the reason why none can."""
    for test in _tests(harness):
        if not (simulators := lab.simulators_for(test.analysis)):
            yield skipped(f"{name}, {test.title}", HOLDS_STATES)
        elif isinstance(test.analysis, Sweep) or unambiguous(harness):
            yield test, simulators
        else:
            yield skipped(
                f"{name}, {test.title}", f"It has several states at {harness.describe()}."
            )


def simulators_agree(lab: Lab) -> Iterator[Check]:
    harness = working(lab)
    for each in _runnable(lab, harness, "Every terminal driven"):
        if isinstance(each, Check):
            yield each
            continue
        test, engines = each[0], [REFERENCE, *each[1]]
        expected, *found = (test.curves(lab, harness, engine, engine, "") for engine in engines)
        pairs = [pair for curves in found for pair in zip(curves, expected, strict=True)]
        yield test.compare(
            "Every terminal driven", pairs, f"The {REFERENCE} solver, on the NumPy module", harness
        )


def _variants(base: Harness) -> dict[str, Harness]:
    declaration = base.model.declaration
    found = {f"m = {_COPIES}": replace(base, multiplicities=(_COPIES,))}
    if pins := declaration.claims.symmetric:
        found["pin flip"] = replace(base, wiring={pins[0]: pins[1], pins[1]: pins[0]})
    if declaration.claims.polarity:
        mirrored = {**base.values, **declaration.mirrored(base.values)}
        found["polarity flip"] = replace(base, sign=-1, values=mirrored)
    return found


def coalition_variants(lab: Lab) -> Iterator[Check]:
    harness = working(lab)
    cold, hot = lab.model.declaration.operating_range.temperature
    if any(node.kind == "unknown" for node in lab.model.declaration.nodes):
        harness = replace(harness, own_ohms=harness.ohms)
    for each in _runnable(lab, harness, "Variants"):
        if isinstance(each, Check):
            yield each
            continue
        test, (simulator, *_) = each
        pairs: list[tuple[Curve, Curve]] = []
        for temperature in (cold, (cold + hot) / 2, hot):
            base, group = (
                replace(harness, temperature=temperature, multiplicities=(1,) * _COPIES),
                f" at {temperature:g} K",
            )
            expected = test.curves(lab, base, simulator, f"{_COPIES} in parallel", group)
            for label, variant in _variants(base).items():
                variant = replace(variant, title=f"{harness.title}, {label}")
                pairs += zip(
                    test.curves(lab, variant, simulator, label, group), expected, strict=True
                )
        source = f"{_COPIES} plain instances in parallel, in {simulator}"
        yield test.compare(f"Variants ({', '.join(_variants(harness))})", pairs, source, harness)
