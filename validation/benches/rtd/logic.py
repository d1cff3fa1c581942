"""What every logic circuit is held to: the right levels, whatever the engine and the step."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from validation import Check, Circuit, Curve, Lab, Options, Plot, Result, Transient, compare_curves

LEVEL_TOLERANCE = 3e-3
# An RTD snaps within picoseconds, and a small shift in time is then a large error in volts.
SHARP_EDGES = Options(reltol=1e-6)
METHODS: tuple[Literal["trap", "gear"], ...] = ("trap", "gear")


@dataclass(frozen=True)
class Logic:
    """`levels` gives each output node's title, and the voltage that it has at each of `times`.

    `trials` holds the pairs of longest step and `reltol` at which the levels have to be the same.
    """

    title: str
    circuit: Circuit
    analysis: Transient
    inputs: Mapping[str, str]
    times: Sequence[float]
    levels: Mapping[str, tuple[str, Sequence[float]]]
    trials: Sequence[tuple[float, float]]
    source: str

    def checks(self, lab: Lab) -> Iterator[Check]:
        outputs = {f"v({node})": title for node, (title, _) in self.levels.items()}
        signals = {f"v({node})": title for node, title in self.inputs.items()} | outputs
        results = lab.run_all(
            self.circuit, self.analysis, signals=list(signals), options=SHARP_EDGES
        )
        yield lab.agreement(
            f"{self.title}, waveforms",
            self.circuit,
            self.analysis,
            signals,
            label="V",
            results=results,
        )
        runs = {"reference": results["reference"]}
        for simulator, (step, reltol), method in product(lab.simulators, self.trials, METHODS):
            runs[f"{simulator}, {method}, {step * 1e12:.4g} ps"] = lab.run(
                self.circuit,
                replace(self.analysis, step=step),
                simulator,
                options=Options(reltol=reltol, method=method),
                signals=list(outputs),
            )
        tried = ", ".join(f"{step * 1e12:.4g} ps at {reltol:g}" for step, reltol in self.trials)
        detail = f"Both integration methods, with these longest steps and reltol: {tried}."
        yield self._levels(runs, detail)

    def _levels(self, results: Mapping[str, Result], detail: str) -> Check:
        pairs = []
        for node, (title, levels) in self.levels.items():
            expected = Curve("load line", self.times, levels, "points", title)
            pairs += [
                (Curve(label, result.axis, result[f"v({node})"], "dashes", title), expected)
                for label, result in results.items()
            ]
        return compare_curves(
            f"{self.title}, logic levels at several time steps",
            pairs,
            tolerance=LEVEL_TOLERANCE,
            source=self.source,
            plot=Plot("Time (s)", "V"),
            detail=detail,
        )
