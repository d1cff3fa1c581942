"""Follows the declared units through every equation."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

import sympy
from sympy.core.relational import Relational

from modelspec.constants import Quantity
from modelspec.errors import Origin, short
from modelspec.functions import BY_SYMPY
from modelspec.records import AMBIENT, GMIN, Branch, Declaration
from modelspec.units import Dimension, dimension

PURE = Dimension()
_POTENTIALS = {"electrical": "V", "thermal": "K", "unknown": ""}
_FLOWS = {"electrical": "A", "thermal": "W"}
_MEND = 'Check the units, and write a constant that has one as `quantity(0.7, "V")`.'


class _Mismatch(Exception):
    pass


class _Inference:
    """None stands for a dimension that fits any other: that of zero, or of a faulty value."""

    def __init__(self, declaration: Declaration) -> None:
        self.findings: list[str] = []
        self.known: dict[str, Dimension | None] = {
            AMBIENT.name: dimension("K"),
            GMIN.name: dimension("S"),
            **{name: dimension(each.unit) for name, each in declaration.parameters.items()},
            **{
                s.name: dimension(_POTENTIALS[p.positive.kind])
                for s, p in declaration.probes.items()
            },
        }

    def expect(
        self, e: sympy.Basic, wanted: Dimension | None, owner: str, origin: Origin
    ) -> Dimension | None:
        try:
            found = self.of(e)
        except _Mismatch as problem:
            self.findings.append(f"{origin}: in {owner}, {problem}. {_MEND}")
            return wanted
        if found and wanted and found != wanted and not e.is_number:
            self.findings.append(
                f"{origin}: {owner} should be in {wanted}, but {short(e)} is in {found}. {_MEND}"
            )
        return wanted or found

    def shared(self, parts: Iterable[sympy.Basic], whole: sympy.Basic) -> Dimension | None:
        known = [(part, found) for part in parts if (found := self.of(part))]
        for part, found in known:
            if found != known[0][1]:
                raise _Mismatch(
                    f"{short(whole)} joins {short(known[0][0])}, in {known[0][1]}, "
                    f"with {short(part)}, in {found}"
                )
        return known[0][1] if known else None

    def among(self, parts: Iterable[sympy.Basic], whole: sympy.Basic) -> Dimension | None:
        """A bare number that is a threshold or a bound takes the unit of what stands beside it."""
        parts = list(parts)
        return self.shared([part for part in parts if not part.is_number] or parts, whole)

    def pure(self, part: sympy.Basic, whole: sympy.Basic) -> Dimension:
        if (found := self.of(part)) and found != PURE:
            raise _Mismatch(f"{short(whole)} needs a pure number, but {short(part)} is in {found}")
        return PURE

    def of(self, e: sympy.Basic) -> Dimension | None:
        if isinstance(e, sympy.Symbol):
            return dimension(e.unit) if isinstance(e, Quantity) else self.known[e.name]
        if isinstance(e, sympy.Expr) and e.is_number:
            return None if e.is_zero else PURE
        if e.is_Add:
            return self.shared(e.args, e)
        if e.is_Mul:
            product: Dimension | None = PURE
            for factor in map(self.of, e.args):
                product = product and factor and product * factor
            return product
        if e.is_Pow and e.exp.is_Number:
            base = self.of(e.base)
            return base and base ** Fraction(float(e.exp)).limit_denominator(1000)
        if isinstance(e, sympy.Piecewise):
            for _, condition in e.args:
                self.of(condition)
            return self.among((value for value, _ in e.args), e)
        if isinstance(e, Relational):
            self.among(e.args, e)
            return None
        if not isinstance(e, sympy.Expr):
            return next(filter(None, map(self.of, e.args)), None)
        rule = BY_SYMPY[e.func].units if e.func in BY_SYMPY else "none"
        if rule == "none":
            return [self.pure(argument, e) for argument in e.args][0]  # noqa: RUF015
        found = self.among(e.args, e)
        return found if rule == "same" else PURE

    def branch(self, branch: Branch) -> None:
        owner, second = f"({', '.join(branch.nodes)})", dimension("s")
        flow = dimension(_FLOWS[branch.positive.kind]) if branch.positive.kind in _FLOWS else None
        flow = self.expect(branch.static, flow, f"the flow of {owner}", branch.origin)
        self.expect(branch.stored, flow and flow * second, f"the store of {owner}", branch.origin)
        for noise in branch.noise:
            wanted = flow and flow * flow * (second if noise.exponent is None else PURE)
            self.expect(noise.density, wanted, f"the noise '{noise.name}'", branch.origin)


def dimension_findings(declaration: Declaration) -> list[str]:
    inference = _Inference(declaration)
    for name, each in declaration.definitions.items():
        declared = None if each.unit is None else dimension(each.unit)
        for voltage in each.limit or ():
            inference.expect(voltage, declared, f"the limit of '{name}'", each.origin)
        if not each.limit:
            declared = inference.expect(each.expression, declared, f"'{name}'", each.origin)
        inference.known[name] = declared
    for slope in declaration.slopes:
        of = inference.known[slope.of]
        found = of and of / dimension(_POTENTIALS[slope.node.kind])
        if found and found != dimension(slope.unit):
            inference.findings.append(
                f"{slope.origin}: '{slope.name}' is in {found}, not {slope.unit}."
            )
    for branch in declaration.branches:
        inference.branch(branch)
    return inference.findings
