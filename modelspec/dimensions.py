"""Follows the declared units through every equation."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import sympy
from sympy.core.relational import Relational

from modelspec.constants import CELSIUS_ZERO, Quantity
from modelspec.errors import Origin, short
from modelspec.functions import BY_SYMPY
from modelspec.records import AMBIENT, GMIN, Branch, Declaration
from modelspec.routines import Call, inlined
from modelspec.units import CELSIUS, Dimension, dimension

PURE = Dimension()
_POTENTIALS = {"electrical": "V", "thermal": "K", "unknown": ""}
_FLOWS = {"electrical": "A", "thermal": "W"}
_MEND = 'Check the units, and write a constant that has one as `quantity(0.7, "V")`.'
_CONVERT = "`model.si(parameter)` gives a parameter in plain SI."
_KELVIN, _CELSIUS = dimension("K"), dimension(CELSIUS)


class _Mismatch(Exception):
    pass


class _Inference:
    """None stands for a dimension that fits any other: that of zero, or of a faulty value."""

    def __init__(self, declaration: Declaration) -> None:
        self.findings: list[str] = []
        units = {p.unit for p in declaration.parameters.values() if p.name != "tref"}
        is_scaled = any(dimension(each) != dimension(each).si for each in units)
        self.mend = f"{_MEND} {_CONVERT}" if is_scaled else _MEND
        self.uses_celsius = CELSIUS in units | {d.unit for d in declaration.definitions.values()}
        self.known: dict[str, Dimension | None] = {
            AMBIENT.name: dimension("K"),
            GMIN.name: dimension("S"),
            **{
                name: dimension(each.unit) if each.has_unit else None
                for name, each in declaration.inputs.items()
            },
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
            self.findings.append(f"{origin}: in {owner}, {problem}. {self.mend}")
            return wanted
        if found and wanted and found != wanted and not e.is_number:
            self.findings.append(
                f"{origin}: {owner} should be in {wanted}, but {short(e)} is in {found}. "
                f"{self.mend}"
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
        if isinstance(e, Call):
            return self.loop(e) if e.routine.passes else self.of(inlined(e))
        if e.is_Add:
            return self.on_a_scale(e) or self.shared(e.args, e)
        if e.is_Mul:
            product: Dimension | None = PURE
            for factor in map(self.of, e.args):
                product = product and factor and product * factor
            # A power of ten that cancels the units' prefixes is the author's own conversion.
            size = abs(float(e.args[0])) if e.args[0].is_Number else 1
            is_converted = product and math.isclose(size, 10.0 ** float(product.decade))
            return product.si if product and product.decade and is_converted else product
        if e.is_Pow and e.exp.is_Number:
            if (base := self.of(e.base)) == _CELSIUS and not (e.exp.is_Integer and e.exp > 0):
                raise _Mismatch(f"{short(e)} needs an absolute temperature, and not one in °C")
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

    def on_a_scale(self, total: sympy.Expr) -> Dimension | None:
        """A sum with a temperature in °C, or with 273.15. Each counts the zeros that it shifts."""
        shifts, is_celsius = 0.0, False
        for term in total.args:
            factor, rest = term.as_coeff_Mul()
            is_zero = isinstance(rest, Quantity) and rest.unit == "K"
            number = float(factor) * (rest.value if is_zero else rest == 1)
            if abs(abs(number) - CELSIUS_ZERO) < 0.2:
                shifts -= math.copysign(1, number)
            elif (found := self.of(term)) == _CELSIUS:
                shifts, is_celsius = shifts + float(factor), True
            elif found != _KELVIN:
                return None
        # T − 273.15 is in °C only for a model that uses that unit. Others call it K.
        is_shifted = is_celsius or (shifts and self.uses_celsius)
        if not is_shifted or not (shifts == 0 or math.isclose(shifts, 1)):
            return None
        return _CELSIUS if shifts else _KELVIN

    def loop(self, e: Call) -> Dimension | None:
        """A state keeps the unit that it starts with. A bare number says nothing of that."""
        routine, outside = e.routine, self.known
        given = [None if each.is_number else self.of(each) for each in e.args]
        self.known = {
            formal.name: unit for formal, unit in zip(routine.arguments, given, strict=True)
        }
        try:
            for name, value in routine.locals:
                self.known[name.name] = self.of(value)
            state, result = routine.arguments[e.index], routine.results[e.index]
            return self.among([state, result], result)
        finally:
            self.known = outside

    def branch(self, branch: Branch) -> None:
        owner, second = f"({', '.join(branch.nodes)})", dimension("s")
        flow = dimension(_FLOWS[branch.positive.kind]) if branch.positive.kind in _FLOWS else None
        flow = self.expect(branch.static, flow, f"the flow of {owner}", branch.origin)
        self.expect(branch.stored, flow and flow * second, f"the store of {owner}", branch.origin)
        for noise in branch.noise:
            wanted = flow and flow * flow * (second if noise.exponent is None else PURE)
            self.expect(noise.density, wanted, f"the noise '{noise.name}'", branch.origin)


def dimension_findings(declaration: Declaration) -> list[str]:
    if declaration.is_read:
        return []
    inference = _Inference(declaration)
    for name, each in declaration.definitions.items():
        declared = None if each.unit is None else dimension(each.unit)
        for voltage in each.limit or ():
            inference.expect(voltage, declared, f"the limit of '{name}'", each.origin)
        if not each.limit:
            declared = inference.expect(each.expression, declared, f"'{name}'", each.origin)
        inference.known[name] = declared
    for name, parameter in declaration.parameters.items():
        for formula in parameter.formulas:
            owner = f"the default or a bound of '{name}'"
            inference.expect(formula, inference.known[name], owner, parameter.origin)
    for slope in declaration.slopes:
        of = inference.known[slope.of]
        found = of and of / dimension(_POTENTIALS[slope.node.kind])
        if found and slope.unit is not None and found != dimension(slope.unit):
            inference.findings.append(
                f"{slope.origin}: '{slope.name}' is in {found}, not {slope.unit}."
            )
    for branch in declaration.branches:
        inference.branch(branch)
    return inference.findings
