"""What a declaration works out beyond a formula: its derivatives and its roots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import mpmath
import numpy as np
import sympy

from codegen.driver import Generated
from modelspec.records import Declaration, Definition, Derivation, Node
from validation.checks import Check
from validation.lab import Lab
from validation.landmarks import at_rest
from validation.oracle import DIGITS, Oracle, formula
from validation.qa.findings import verdict
from validation.sampling import GMIN, Cloud, Point, sample

_POINTS, _ROOTS = 20, 2000
# An iteration's own tolerance enters here, though squared.
_TOLERANCE = 1e-7


def _differences(
    declaration: Declaration, each: Derivation, point: Point
) -> tuple[float, list[float]]:
    """The declared value, and the difference quotient on each side."""
    oracle = Oracle(declaration, point.parameters, point.temperature, GMIN)
    values, of, sides = oracle.named(point.x), formula(each.of), []
    for step in (mpmath.mpf("1e-70"), mpmath.mpf("-1e-70")):
        if isinstance(each.by, Node):
            level = point.x[each.by.name] + step / formula(each.scale)(values)
            moved = oracle.named({**point.x, each.by.name: level}, values)
        else:
            moved = oracle.named(point.x, values, held={str(each.by): values[str(each.by)] + step})
        sides.append(float((of(moved) - of(values)) / step))
    return float(values[each.name]), sides


def declared_derivatives(lab: Lab) -> Iterator[Check]:
    declaration, findings = lab.model.declaration, []
    own = [each for each in declaration.derivations if each.by is not None]
    if not own:
        return
    count = max(4, min(_POINTS, 20_000 // (len(own) * len(declaration.definitions))))
    points = [*at_rest(declaration, 2), *sample(declaration, count)]
    for each in own:
        with mpmath.workdps(DIGITS):
            rows = [(point, *_differences(declaration, each, point)) for point in points]
        scale = max((abs(found) for _, found, _ in rows if np.isfinite(found)), default=0.0)
        for point, found, sides in rows:
            slack = _TOLERANCE * abs(found) + 1e-14 * scale
            if not min(sides) - slack <= found <= max(sides) + slack:
                findings.append(
                    f"{declaration.definitions[each.name].origin}: '{each.name}' is {found:.9g}, "
                    f"and the slope {sides[0]:.9g}, at {point.describe(declaration)}. On a corner, "
                    "let one side's formula cover the point."
                )
                break
    searched = f"{len(own)} derivatives at {len(points)} points."
    yield verdict(
        "Declared derivatives are the slopes", findings, "Difference quotients in mpmath", searched
    )


def roots_converge(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if not declaration.solved:
        return
    named = {name: replace(each, output=False) for name, each in declaration.definitions.items()}
    for name, condition in declaration.solved.items():
        flag = sympy.Piecewise((1, condition), (0, True))
        named[f"{name} "] = Definition(f"{name} ", flag, None, "", named[name].origin, output=True)
    bare = replace(declaration, definitions=named, slopes=(), branches=(), collapses=())
    cloud = Cloud.of([*at_rest(declaration, 4), *sample(declaration, _ROOTS)])
    flags = cloud.device(Generated(bare).module).outputs(cloud.x)
    findings = [
        f"{named[name].origin}: '{name.strip()}' has not converged at {np.sum(flag == 0)} points, "
        f"such as {cloud.point(int(flag.argmin())).describe(declaration)}. Start nearer, or give "
        "`largest_step`, more `times` or a `tolerance` that doubles can reach."
        for name, flag in flags.items()
        if not flag.all()
    ]
    searched = f"{len(flags)} roots at {len(cloud.temperature)} points of the range."
    yield verdict("Each root is found", findings, "The size of Newton's last step", searched)
