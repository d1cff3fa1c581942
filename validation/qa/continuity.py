"""Crosses every branch boundary in mpmath, and compares the derivatives on its two sides."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import mpmath
import scipy.optimize

from modelspec.records import Declaration
from validation.boundaries import Boundary, thresholds
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.oracle import DIGITS, Oracle, formula
from validation.qa.findings import UNSTATED, short, verdict
from validation.sampling import FULL_EFFORT, Point, afforded, sample, spread

_FAR, _NEAR, _BISECTIONS = "1e-10", "1e-15", 70
_SEGMENTS, _MOST = 24, 100
# Constants rounded to doubles leave a step this small, relative to the value and to its slope.
_ROUNDING, _SHIFT = 1e-9, 1e-13


class _Segment:
    """A straight path in bias between two points, at the first one's parameters."""

    def __init__(self, declaration: Declaration, start: Point, end: Point, reach: float) -> None:
        self.declaration, self.start = declaration, start
        self.oracle = Oracle(declaration, start.parameters, start.temperature)
        self.ends = {n: (reach * start.x[n], reach * end.x[n]) for n in start.x}
        self.at_ends = [self.oracle.named(self.x(share)) for share in (0, 1)]

    def x(self, share: Any) -> dict[str, Any]:
        return {node: a + (mpmath.mpf(b) - a) * share for node, (a, b) in self.ends.items()}

    def changes_sign(self, boundary: Boundary) -> bool:
        first, last = map(formula(boundary.level), self.at_ends)
        return bool(first * last < 0)

    def crossing(self, boundary: Boundary) -> Any:
        level, needed = formula(boundary.level), self.oracle.needed_by(boundary.level)
        sign = mpmath.sign(level(self.at_ends[0]))
        bracket = [(mpmath.mpf(share), sign * level(self.at_ends[share])) for share in (0, 1)]

        def narrowed(share: Any) -> float:
            if share in (0, 1):
                return float(sign * level(self.at_ends[int(share)]))
            found = sign * level(self.oracle.named(self.x(share), only=needed))
            if bracket[0][0] < share < bracket[1][0]:
                bracket[not found > 0] = mpmath.mpf(share), found
            return float(found)

        # Brent's method in doubles and one secant save most steps, each of which may be costly.
        with suppress(ValueError, RuntimeError):
            scipy.optimize.brentq(narrowed, 0, 1, xtol=1e-15, maxiter=20)
        (low, above), (high, below) = bracket
        width = mpmath.mpf(2) ** -_BISECTIONS
        if mpmath.isfinite(secant := low + (high - low) * above / (above - below)):
            narrowed(secant - width / 3)
            narrowed(secant + width / 3)
        while bracket[1][0] - bracket[0][0] > width:
            narrowed((bracket[0][0] + bracket[1][0]) / 2)
        return bracket[0][0]

    def derivatives(self, root: Any, offset: Any, order: int) -> list[list[Any]]:
        """For each order, the derivative of every branch's two terms, on one side of the root."""
        step = offset / 8
        rows = [
            self.oracle.terms(
                self.oracle.named(self.x(root + offset + k * step), only=self.declaration.in_flows)
            )
            for k in range(order + 1)
        ]
        found = []
        while rows:
            found.append(rows[0])
            rows = [[(b - a) / step for a, b in zip(*pair, strict=True)] for pair in pairwise(rows)]
        return found

    def jump(self, root: Any, order: int) -> tuple[int, int] | None:
        """The lowest order and the term whose gap does not close as the sides draw together."""
        far, near = (
            [self.derivatives(root, side * mpmath.mpf(offset), order + extra) for side in (-1, 1)]
            for offset, extra in ((_FAR, 1), (_NEAR, 0))
        )
        for k in range(order + 1):
            for term, (left, right) in enumerate(zip(near[0][k], near[1][k], strict=True)):
                slope = max(abs(side[k + 1][term]) for side in far)
                slope = min(slope, *(abs(side[k + 1][term]) or slope for side in far))
                allowed = _ROUNDING * min(abs(left), abs(right)) + _SHIFT * slope
                # A derivative that is exactly 0 on both sides leaves only rounding.
                size = max(abs(side[0][term]) for side in far)
                allowed += size * mpmath.mpf(10) ** (20 - DIGITS) / mpmath.mpf(_NEAR) ** k
                wider = abs(far[0][k][term] - far[1][k][term])
                if abs(left - right) > max(0.9 * wider, allowed):
                    return k, term
        return None


def _finding(segment: _Segment, boundary: Boundary, root: Any, order: int, term: int) -> str:
    declaration = segment.declaration
    branch = declaration.branches[term // 2]
    what = f"the {('flow', 'store')[term % 2]} of ({', '.join(branch.nodes)})"
    what = f"derivative {order} of {what}" if order else what
    point = replace(segment.start, x={node: float(v) for node, v in segment.x(root).items()})
    return (
        f"{boundary.origin}: {what} jumps at {short(boundary.cause)}, in {boundary.owner}. "
        f"At {point.describe(declaration)}. Make the sides meet, or claim less."
    )


def continuity(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.claims.are_stated:
        yield skipped("Continuous across branch boundaries", UNSTATED)
        return
    order, boundaries = declaration.claims.continuity, thresholds(declaration)
    if not boundaries:
        return
    points, count = sample(declaration, _SEGMENTS + 1), len(boundaries)
    most = count if declaration.size <= FULL_EFFORT else afforded(declaration, _MOST, 6)
    findings = []
    with mpmath.workdps(DIGITS):
        # Later segments have varied parameters and reach further, for a boundary out of range.
        reaches = [1.0] * (_SEGMENTS - 6) + [10.0, 100.0, 1000.0] * 2
        segments = [
            _Segment(declaration, *each) for each in zip(points, points[1:], reaches, strict=False)
        ]
        segments.sort(key=lambda each: points.index(each.start) % 4)
        changing = [each for each in boundaries if any(s.changes_sign(each) for s in segments)]
        for boundary in (crossed := spread(changing, min(most, len(changing)))):
            paths = [each for each in segments if each.changes_sign(boundary)]
            for segment in paths[: max(1, min(6, 48 // count))]:
                if jump := segment.jump(root := segment.crossing(boundary), order):
                    findings.append(_finding(segment, boundary, root, *jump))
                    break
    done = "Each of those was" if len(crossed) == len(changing) else f"{len(crossed)} of those were"
    yield verdict(
        f"Continuous to order {order} across branch boundaries",
        findings,
        "The model's own claim",
        f"Of {count} conditions, corners and divisors, {len(changing)} change sign on "
        f"{_SEGMENTS} paths through the bias space. {done} crossed.",
    )
