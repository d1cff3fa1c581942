"""A check's record, and the comparisons that make one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from modelspec import VAForgeError

Outcome = Literal["pass", "fail", "differs", "skipped", "finding"]


@dataclass(frozen=True)
class Curve:
    """Curves with one `group` share a colour. Complex values are compared, and drawn by size."""

    label: str
    x: Any
    y: Any
    style: Literal["line", "dashes", "points"] = "line"
    group: str = ""


@dataclass(frozen=True)
class Plot:
    """`ticks` names the x positions 0, 1, 2 … when they are cases and not a quantity."""

    x_label: str
    y_label: str
    curves: Sequence[Curve] = ()
    log_x: bool = False
    log_y: bool = False
    errors: Sequence[Curve] = ()
    ticks: Sequence[str] = ()


@dataclass(frozen=True)
class Check:
    """`source` says where the expected value comes from. `values` holds (ours, expected) pairs."""

    name: str
    outcome: Outcome
    source: str
    detail: str = ""
    error: float | None = None
    tolerance: float | None = None
    plot: Plot | None = None
    values: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    model: str = ""
    bench: str = ""


def judged(name: str, error: float, tolerance: float, source: str, **more: Any) -> Check:
    """A NaN fails, since it is not below any tolerance."""
    outcome: Outcome = "pass" if error <= tolerance else "fail"
    return Check(name, outcome, source, error=float(error), tolerance=tolerance, **more)


def holds(name: str, is_true: bool, *, source: str, detail: str, plot: Plot | None = None) -> Check:
    """A statement that is true or false. `detail` should give the numbers behind it."""
    return Check(name, "pass" if is_true else "fail", source, detail, plot=plot)


def skipped(name: str, reason: str) -> Check:
    return Check(name, "skipped", "", reason)


def worst(errors: Sequence[Any]) -> float:
    return float(np.max([np.max(each) for each in errors]))


def relative_error(actual: Any, expected: Any, scale: Any) -> Any:
    difference = np.abs(np.asarray(actual) - expected)
    with np.errstate(all="ignore"):
        return np.where(difference == 0, 0.0, difference / scale)


def _error_curve(expected: Curve, actual: Curve, floor: float, least: float) -> Curve:
    wanted, at = np.asarray(expected.y), np.asarray(expected.x, dtype=float)
    x, found = np.asarray(actual.x, dtype=float), np.asarray(actual.y)
    if not len(at) or not len(x):
        raise VAForgeError(f"'{expected.label}' or '{actual.label}' is empty. Give it points.")
    margin = 1e-9 * max(np.ptp(at), np.abs(at).max())
    if x.shape != at.shape or not np.allclose(x, at, rtol=1e-9, atol=margin * 1e-3):
        order = np.argsort(x, kind="stable")
        is_covered = (at >= x.min() - margin) & (at <= x.max() + margin)
        found = np.where(is_covered, np.interp(at, x[order], found[order]), np.nan)
    scale = np.maximum(np.abs(wanted), max(floor * np.abs(wanted).max(), least))
    style: Any = "points" if expected.style == "points" else "line"
    return Curve(actual.label, at, relative_error(found, wanted, scale), style, actual.group)


def compare_curves(
    name: str,
    pairs: Sequence[tuple[Curve, Curve]],
    *,
    tolerance: float,
    source: str,
    plot: Plot,
    floor: float = 1.0,
    least: float = 0.0,
    detail: str = "",
) -> Check:
    """Compares each (actual, expected) pair at the expected curve's points.

    The error is relative to the expected value, but at least to `floor` times its largest: 1 means
    full scale and 0 means point by point. It is never relative to less than `least`. `plot` gives
    the axes, and any curves to draw besides.
    """
    if not pairs:
        raise VAForgeError(f"The check '{name}' has no curves to compare. Give it a pair.")
    errors = [_error_curve(expected, actual, floor, least) for actual, expected in pairs]
    wanted = {id(expected): expected for _, expected in pairs}.values()
    found = [replace(a, style="dashes") if e.style == a.style == "line" else a for a, e in pairs]
    basis = {0: "each value", 1: "full scale"}.get(
        floor, f"each value above {floor:g} of full scale"
    )  # type: ignore[call-overload]
    basis += f", and to no less than {least:.2g}" if least else ""
    return judged(
        name,
        worst([curve.y for curve in errors]),
        tolerance,
        source,
        detail=f"{detail} The error is relative to {basis}.".strip(),
        plot=replace(plot, curves=[*wanted, *found, *plot.curves], errors=errors),
    )


def _cases(values: Mapping[str, tuple[float, float]], label: str) -> tuple[Plot, float]:
    if not values:
        raise VAForgeError("A check has no values to compare. Give it at least one.")
    ours, expected = np.array(list(values.values()), dtype=float).T
    at = np.arange(len(ours))
    errors = relative_error(ours, expected, np.abs(expected))
    curves = [Curve("expected", at, expected, "points"), Curve("ours", at, ours, "points")]
    is_wide = bool(expected.min() > 0 and expected.max() > 100 * expected.min())
    error_curve = Curve("ours", at, errors, "points")
    return Plot("", label, curves, False, is_wide, [error_curve], list(values)), worst([errors])


def compare_values(
    name: str,
    values: Mapping[str, tuple[float, float]],
    *,
    tolerance: float,
    source: str,
    label: str = "Value",
    detail: str = "",
) -> Check:
    """Compares each case's (actual, expected) pair, relative to the expected value."""
    plot, error = _cases(values, label)
    pairs = {case: (float(ours), float(wanted)) for case, (ours, wanted) in values.items()}
    return judged(name, error, tolerance, source, detail=detail, plot=plot, values=pairs)


@dataclass(frozen=True)
class Discrepancy:
    """A known difference from a publication. `title` is its heading in the documentation."""

    title: str
    reason: str


def differs(
    name: str,
    values: Mapping[str, tuple[float, float]],
    *,
    recorded: Mapping[str, float],
    drift: float,
    discrepancy: Discrepancy,
    source: str,
    label: str = "Value",
) -> Check:
    """Reports (ours, published) pairs that are known to disagree.

    It fails if any of our values has moved from its `recorded` one by more than `drift`.
    """
    if not (discrepancy.title.strip() and discrepancy.reason.strip()) or set(recorded) != set(
        values
    ):
        raise VAForgeError(
            f"'{name}' can differ only with a documented reason and a recorded value for each case."
        )
    check = compare_values(name, values, tolerance=0, source=source, label=label)
    moved = [
        f"{case} is {ours:.6g}, recorded as {recorded[case]:.6g}"
        for case, (ours, _) in values.items()
        if not abs(ours - recorded[case]) <= drift * abs(recorded[case])
    ]
    if moved:
        detail = f"Our own value has moved by more than {drift:g}: {'; '.join(moved)}."
        return replace(check, outcome="fail", detail=detail, tolerance=None)
    detail = f"{discrepancy.title}: {discrepancy.reason} Ours is held to {drift:g} of its record."
    return replace(check, outcome="differs", detail=detail, tolerance=None)
