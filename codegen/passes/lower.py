"""From sympy to the IR. Factors and terms that depend on parameters alone are grouped."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce

import mpmath
import sympy
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom

from codegen import ir
from codegen.ir import Body, Contribution, Expr, NoiseTerm, Program
from codegen.passes.magnitudes import Magnitudes
from codegen.passes.products import Decade, Power, product
from codegen.passes.stabilise import LOG_COSH, X, safe_reciprocal, stabilise
from modelspec.constants import PHYSICAL_CONSTANTS, Quantity
from modelspec.functions import BY_SYMPY
from modelspec.records import AMBIENT, GMIN, Branch, Declaration, symbol
from modelspec.routines import Call, Routine
from modelspec.rules import all_rules


def _sum(terms: list[Expr]) -> Expr:
    def total(group: Iterable[Expr]) -> Expr:
        return reduce(ir.add, sorted(group, key=ir.is_negated), ir.ZERO)

    return ir.add(total(t for t in terms if not t.static), total(t for t in terms if t.static))


class Lowering:
    """Lowers expressions over a table of symbols. `as_written` leaves out `stabilise`.

    While `is_literal` is set, operations also keep their order, as those read from Verilog-A do.
    """

    def __init__(
        self,
        symbols: Mapping[sympy.Basic, Expr],
        as_written: bool = False,
        defaults: Mapping[str, float] | None = None,
    ) -> None:
        self.known, self._as_written = dict(symbols), as_written
        self.is_literal = False
        self._bodies: dict[tuple[Routine, tuple[bool, ...]], Body] = {}
        self._decade: Decade = (lambda expr: 0.0) if as_written else Magnitudes(defaults or {})

    def __call__(self, expression: sympy.Basic) -> Expr:
        if (
            expression not in self.known
            and self.is_literal
            and (found := self._literal(expression))
        ):
            self.known[expression] = found
        if expression not in self.known:
            self.known[expression] = self._lowered(
                expression if self._as_written or self.is_literal else stabilise(expression)
            )
        return self.known[expression]

    def _literal(self, e: sympy.Basic) -> Expr | None:
        if e.is_Add:
            return reduce(ir.add, map(self, e.args))
        if e.is_Pow:
            return ir.power(self(e.base), self(e.exp))
        if not e.is_Mul:
            return None
        found = ir.ONE
        for factor in e.args:
            is_divisor = factor.is_Pow and factor.exp is sympy.S.NegativeOne
            found = ir.div(found, self(factor.base)) if is_divisor else ir.mul(found, self(factor))
        return found

    def _lowered(self, e: sympy.Basic) -> Expr:
        if isinstance(e, Quantity):
            if e in PHYSICAL_CONSTANTS:
                return ir.node("constant", value=(PHYSICAL_CONSTANTS[e][0], e.value))
            return ir.number(e.value)
        if isinstance(e, BooleanAtom):
            return ir.TRUE if e else ir.FALSE
        if isinstance(e, sympy.Expr) and e.is_number:
            return ir.number(float(e if e.is_Number else e.evalf(30)))
        if e.is_Add:
            return _sum([self(term) for term in e.args])
        if e.is_Mul or (e.is_Pow and e.exp.is_Number):
            return self._factors(sympy.Mul.make_args(e))
        if e.func is sympy.log and e.args[0].func is sympy.cosh and not self._as_written:
            return self._applied(LOG_COSH, e.args[0].args[0])
        if e.is_Pow:
            return ir.power(self(e.base), self(e.exp))
        if isinstance(e, sympy.Piecewise):
            result = self(e.args[-1].expr)
            for value, condition in reversed(e.args[:-1]):
                result = ir.select(self(condition), self(value), result)
            return result
        args = [self(argument) for argument in e.args]
        if isinstance(e, Call):
            called = ir.node("routine", *args, value=self._body(e.routine, args))
            return ir.node("item", called, value=e.index)
        if isinstance(e, Relational):
            return ir.node(e.rel_op, *args)
        if isinstance(e, sympy.Not):
            return ir.node("not", *args)
        if isinstance(e, sympy.ITE):
            unless = ir.node("and", ir.node("not", args[0]), args[2])
            return ir.node("or", ir.node("and", args[0], args[1]), unless)
        if isinstance(e, sympy.And | sympy.Or):
            return reduce(lambda a, b: ir.node(type(e).__name__.lower(), a, b), args)
        row = BY_SYMPY[e.func]
        if row.name not in ("max", "min"):
            return ir.call(row.name, *args)
        # With the bound last, a tie takes the bound's slope of zero.
        return reduce(lambda a, b: ir.call(row.name, a, b), sorted(args, key=lambda a: a.static))

    def _body(self, routine: Routine, args: list[Expr]) -> Body:
        """A function serves all its calls, so it takes each of its own arguments to move."""
        own = len(routine.results) if routine.passes else routine.own
        is_fixed = bool(routine.passes) and all(each.static for each in args)
        fixed = (*[is_fixed] * own, *(each.static for each in args[own:]))
        if (routine, fixed) not in self._bodies:
            leaves = {
                formal: ir.node("input" if is_static else "argument", value=formal.name)
                for formal, is_static in zip(routine.arguments, fixed, strict=True)
            }
            inner = Lowering(leaves, self._as_written)
            inner._bodies, inner.is_literal = self._bodies, routine.origin.is_read
            for name, value in routine.locals:
                inner.known[name] = ir.let(name.name, inner(value))
            results, condition = tuple(map(inner, routine.results)), inner(routine.condition)
            body = Body(routine.name, tuple(leaves.values()), results, condition, routine.passes)
            self._bodies[routine, fixed] = body
        return self._bodies[routine, fixed]

    def _applied(self, formula: sympy.Expr, argument: sympy.Expr) -> Expr:
        return Lowering({X: self(argument)}, as_written=True)(formula)

    def _factors(self, factors: Iterable[sympy.Expr]) -> Expr:
        constant, powers = mpmath.mpf(1), list[Power]()
        for factor in factors:
            is_power = factor.is_Pow and factor.exp.is_Number and not factor.is_number
            base, order = (factor.base, float(factor.exp)) if is_power else (factor, 1.0)
            if factor.is_Number:
                constant *= factor._to_mpmath(mpmath.mp.prec)
            elif order < 0 and not self._as_written and (safe := safe_reciprocal(base)):
                powers.append((self._applied(*safe), -order))
            else:
                powers.append((self(base), order))
        return product(constant, powers, self._decade)


def _limited(voltage: Expr, vt: Expr, critical: Expr) -> Expr:
    if voltage.op != "select":
        return ir.node("limit", voltage, vt, critical)
    return ir.select(voltage.args[0], *(_limited(arm, vt, critical) for arm in voltage.args[1:]))


def _contribution(declaration: Declaration, branch: Branch, lowered: Lowering) -> Contribution:
    collapse, lowered.is_literal = declaration.collapse_of(branch), branch.origin.is_read
    nodes = collapse.nodes if collapse else branch.nodes
    sign = ir.ONE if nodes == branch.nodes else ir.MINUS_ONE
    noise = tuple(
        NoiseTerm(n.name, lowered(n.density), None if n.exponent is None else lowered(n.exponent))
        for n in branch.noise
    )
    static, stored = ir.mul(sign, lowered(branch.static)), ir.mul(sign, lowered(branch.stored))
    condition = lowered(collapse.when) if collapse else None
    initial = None if branch.initial is None else lowered(branch.initial)
    return Contribution(nodes, static, stored, noise, condition, branch.origin, initial)


def lower(declaration: Declaration) -> Program:
    inputs = {symbol(name): ir.node("parameter", value=name) for name in declaration.inputs}
    plainly = Lowering(inputs, as_written=True)
    plainly.is_literal = declaration.is_read
    formulas = {
        (name, role): plainly(formula)
        for name, each in declaration.parameters.items()
        for role, formula in (
            ("default", each.default_by),
            ("low", each.low_by),
            ("high", each.high_by),
        )
        if formula is not None
    }
    lowered = Lowering(
        {AMBIENT: ir.node("ambient"), GMIN: ir.node("gmin")}
        | inputs
        | {key: ir.node("probe", value=probe.nodes) for key, probe in declaration.probes.items()},
        defaults=declaration.values(),
    )
    for each in declaration.definitions.values():
        lowered.is_literal = each.origin.is_read
        value = lowered(each.expression)
        if each.slope_by:
            value = ir.ZERO if value.static else ir.node("ddx", value, value=each.slope_by.name)
        if each.limit:
            value = _limited(value, *map(lowered, each.limit))
        lowered.known[symbol(each.name)] = ir.let(each.name, value)
    outputs = [lowered(symbol(e.name)) for e in declaration.definitions.values() if e.output]
    for slope in declaration.slopes:
        derivative = ir.node("ddx", lowered(symbol(slope.of)), value=slope.node.name)
        outputs.append(ir.let(slope.name, derivative))
    return Program(
        declaration,
        tuple(_contribution(declaration, branch, lowered) for branch in declaration.branches),
        tuple((each.nodes, lowered(each.when)) for each in declaration.collapses),
        tuple(outputs),
        tuple((rule, lowered(rule.when)) for rule in all_rules(declaration)),
        formulas,
    )
