"""The outcome of a fit, and `fit.json`, which holds it."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from codegen.files import MARK
from validation.documents import read_document

FORMAT, FORMAT_VERSION = "vaforge-fit", 1
# RMS residuals above which a fit is no use.
_POOR = {"linear": 0.15, "log": 1.0}


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its 95 % interval, which is cut off at the parameter's bounds.

    One that is `held` stays at its start value, since the data fits as well with it.
    """

    value: float
    low: float
    high: float
    unit: str
    determined: bool
    on_bound: bool
    held: bool = False


@dataclass(frozen=True)
class FileError:
    """The error of one quantity in one file. `facts` holds its device's size and temperature.

    `rms_relative` and `worst` are shares of the device's largest value. `rms_logarithmic` is that
    of ln(model / data), over the points above the floor. `cost` is as the fit weighted it.
    """

    file: str
    quantity: str
    facts: dict[str, float]
    points: int
    rms_relative: float
    worst: float
    rms_logarithmic: float | None
    weighting: str
    cost: float

    @property
    def is_poor(self) -> bool:
        return self.cost > _POOR[self.weighting]


@dataclass(frozen=True)
class CardCheck:
    """The written card in a simulator. `deviation` is from the fit's own curve, of full scale."""

    simulator: str
    passed: bool
    detail: str
    deviation: float | None = None
    rms_relative: float | None = None


@dataclass(frozen=True)
class Fit:
    """`parameters` holds every parameter of the model, `given` names those on the card, and
    `estimates` holds the fitted ones.

    `rms_relative` is the RMS error over each device's largest measured value, `rms` is in `unit`,
    and `errors` holds those of each file.
    `history` holds (evaluations, best cost), and `runs` each repeated run's cost and values.
    """

    model: str
    structure: dict[str, Any]
    card: str
    kind: str
    files: list[str]
    parameters: dict[str, float]
    rms_relative: float
    rms: float | None
    unit: str
    points: int
    estimates: dict[str, Estimate]
    correlations: dict[str, dict[str, float]]
    notes: list[str]
    card_check: CardCheck
    optimiser: str
    weighting: str
    seed: int
    evaluations: int
    failed_evaluations: int
    interrupted: bool
    history: list[list[float]]
    runs: list[dict[str, Any]]
    errors: list[FileError] = field(default_factory=list)
    given: list[str] = field(default_factory=list)

    @property
    def summary(self) -> str:
        absolute = f"{self.rms:.4g} {self.unit}, or " if self.rms is not None else ""
        logarithmic = f" In the logarithm it is {self.history[-1][1]:.3g}." * (
            self.weighting == "log"
        )
        return (
            f"RMS error {absolute}{100 * self.rms_relative:.4g} % of the largest value, over "
            f"{self.points} points, after {self.evaluations} evaluations.{logarithmic}"
        )

    @property
    def is_poor(self) -> bool:
        if self.errors:
            return any(each.is_poor for each in self.errors)
        return self.history[-1][1] > _POOR[self.weighting]

    @property
    def warnings(self) -> list[str]:
        def named(is_so: Callable[[Estimate], bool]) -> str:
            return ", ".join(name for name, each in self.estimates.items() if is_so(each))

        held, loose = named(lambda e: e.held), named(lambda e: not e.determined and not e.held)
        poor = ", ".join(f"{each.quantity} in {each.file}" for each in self.errors if each.is_poor)
        found = [
            f"The data cannot determine: {held}. Each stays at its start value, and the other "
            "intervals rest on that."
        ] * bool(held)
        found += [f"The data determines only loosely: {loose}."] * bool(loose)
        found += [f"On a bound: {named(lambda e: e.on_bound)}."] * bool(named(lambda e: e.on_bound))
        found += [
            f"The model does not follow this data{f': {poor}' * bool(poor)}. Check its signs, "
            "units and temperature, or --select the range that the model is meant for."
        ] * self.is_poor
        found += ["The search was interrupted; this is its best so far."] * self.interrupted
        if self.failed_evaluations:
            found.append(f"{self.failed_evaluations} candidates could not be simulated.")
        return found


def fit_json(fit: Fit) -> str:
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "generator": MARK}
    return json.dumps(head | asdict(fit), indent=1, allow_nan=False, default=repr) + "\n"


def _read(stored: dict[str, Any]) -> Fit:
    fields = {k: v for k, v in stored.items() if k not in ("format", "format_version", "generator")}
    fields["estimates"] = {name: Estimate(**each) for name, each in stored["estimates"].items()}
    fields["errors"] = [FileError(**each) for each in stored.get("errors", [])]
    fields["card_check"] = CardCheck(**stored["card_check"])
    return Fit(**fields)


def read_fit(path: str | Path) -> Fit:
    """Open a stored `fit.json`."""
    return read_document(Path(path), FORMAT, FORMAT_VERSION, _read)
