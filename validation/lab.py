"""What a bench is, and what it gets to work with."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from modelspec import Model, VAForgeError
from validation.checks import Check, Curve, Plot, compare_curves
from validation.simulation.analyses import Ac, Analysis, Noise, Options, Result, Sweep, Transient
from validation.simulation.circuit import Circuit
from validation.simulation.engines import REFERENCE, can_run, simulate

DC_TOLERANCE, NOISE_TOLERANCE, TRANSIENT_TOLERANCE = 1e-6, 1e-5, 5e-3


def _axis_label(circuit: Circuit, analysis: Analysis) -> str:
    if isinstance(analysis, Sweep):
        return f"{analysis.source} ({'V' if circuit.source(analysis.source).kind == 'v' else 'A'})"
    if isinstance(analysis, Ac):
        return "Frequency (Hz)"
    return "Time (s)" if isinstance(analysis, Transient) else "Operating point"


@dataclass(frozen=True)
class Lab:
    """The model under test, and the simulators that this run uses."""

    model: Model
    simulators: Sequence[str]
    keep: Path | None = None

    @property
    def engines(self) -> list[str]:
        return [REFERENCE, *self.simulators]

    def simulators_for(self, analysis: Analysis) -> list[str]:
        return [each for each in self.simulators if can_run(each, analysis, [self.model])]

    def run(
        self,
        circuit: Circuit,
        analysis: Analysis,
        engine: str = REFERENCE,
        *,
        options: Options | None = None,
        signals: Sequence[str] | None = None,
    ) -> Result:
        return simulate(circuit, analysis, engine, options=options, signals=signals, keep=self.keep)

    def run_all(
        self,
        circuit: Circuit,
        analysis: Analysis,
        *,
        options: Options | None = None,
        signals: Sequence[str] | None = None,
    ) -> dict[str, Result]:
        """The result of every engine, the reference solver's first."""
        return {
            engine: self.run(circuit, analysis, engine, options=options, signals=signals)
            for engine in (REFERENCE, *self.simulators_for(analysis))
        }

    def agreement(
        self,
        name: str,
        circuit: Circuit,
        analysis: Analysis,
        signals: Sequence[str] | Mapping[str, str],
        *,
        label: str = "",
        options: Options | None = None,
        results: Mapping[str, Result] | None = None,
    ) -> Check:
        """Checks each simulator against the reference solver.

        `signals` may map each signal to its name in the legend. `results` reuses `run_all`'s.
        """
        names = signals if isinstance(signals, Mapping) else {each: each for each in signals}
        results = results or self.run_all(circuit, analysis, options=options, signals=list(names))
        pairs = []
        for signal, title in names.items():
            expected, *found = (
                Curve(engine, result.axis, result[signal], group=title)
                for engine, result in results.items()
            )
            pairs += [(actual, expected) for actual in found]
        is_spectrum = isinstance(analysis, Ac)
        tolerance, floor = DC_TOLERANCE, 1e-6 if is_spectrum else 1e-3
        if isinstance(analysis, Noise):
            tolerance = NOISE_TOLERANCE
        elif isinstance(analysis, Transient):
            tolerance, floor = TRANSIENT_TOLERANCE, 1.0
        y_label = label or ", ".join(names)
        return compare_curves(
            name,
            pairs,
            tolerance=tolerance,
            floor=floor,
            source="The reference solver, on the NumPy module",
            plot=Plot(
                _axis_label(circuit, analysis), y_label, log_x=is_spectrum, log_y=is_spectrum
            ),
        )


BenchFunction = Callable[[Lab], Iterable[Check] | Check]


@dataclass(frozen=True)
class Bench:
    model: str
    title: str
    function: BenchFunction


def bench(model: Model | str) -> Callable[[BenchFunction], Bench]:
    """Marks a function of a `Lab` that yields checks, to run when its model is validated."""
    if not isinstance(model, Model | str):
        raise VAForgeError("`bench` needs the model that it tests: write `@bench(model)`.")
    name = model.name if isinstance(model, Model) else model
    return lambda function: Bench(name, function.__name__.replace("_", " "), function)
