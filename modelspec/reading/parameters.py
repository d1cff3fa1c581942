"""A file's parameters as the language's records, with the rules that their ranges need."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial, reduce

import mpmath
import sympy

from modelspec.evaluation import formula, names_in
from modelspec.parameters import Parameter
from modelspec.reading import terms
from modelspec.reading.formulas import operation
from modelspec.reading.interface import Declared, Span
from modelspec.reading.terms import Term, apply
from modelspec.units import read_unit

Leaf = Callable[[Term], sympy.Expr]
_LONGEST_DEFAULT = 2000


def _expression(term: Term, leaf: Leaf, declared: Declared) -> sympy.Expr:
    count = 0

    def written(part: Term) -> sympy.Basic:
        nonlocal count
        if (count := count + 1) > _LONGEST_DEFAULT:
            raise declared.place.refuse(
                f"'{declared.name}' has over {_LONGEST_DEFAULT} terms in a default or a bound."
            )
        return leaf(part) if part.op == "input" else operation(part, list(map(written, part.args)))

    return written(Term("as", (term,)))


def _inside(value: Term, span: Span) -> Term:
    above = apply(">" if span.low_open else ">=", value, span.low) if span.low else terms.ONE
    below = apply("<" if span.high_open else "<=", value, span.high) if span.high else terms.ONE
    return terms.joined("and", above, below)


def _is_plain(span: Span) -> bool:
    return span.low is not None and span.low is span.high and span.low.op == "number"


def further_refusals(declared: Declared) -> Iterator[Term]:
    """Conditions for what one range and single excluded numbers cannot say."""
    given = terms.test_of(Term("input", (), ("given", declared.name), True))
    tests = [_inside(declared.term, each) for each in declared.outside if not _is_plain(each)]
    if len(declared.within) > 1:
        allowed = (_inside(declared.term, each) for each in declared.within)
        tests.append(terms.negation(reduce(partial(terms.joined, "or"), allowed)))
    return (terms.joined("and", given, each) for each in tests)


def record(declared: Declared, leaf: Leaf, defaults: dict[str, float]) -> Parameter:
    """`defaults` holds those of the earlier parameters and of the simulator's options."""
    span = declared.within[0] if len(declared.within) == 1 else Span(None, None, True, True)
    ends = [
        _expression(end, leaf, declared) if end else None
        for end in (declared.default, span.low, span.high)
    ]
    fixed = [end is not None and end.is_Number for end in ends]
    assert ends[0] is not None
    default = float(
        formula(ends[0])(
            {n: mpmath.mpf(defaults.get(n, 0)) for n in names_in(ends[0]) | {"$temperature"}}
        )
    )
    if not math.isfinite(default):
        raise declared.place.refuse(f"the default of '{declared.name}' is not a finite number.")
    attributes, name = declared.attributes, declared.name.lower()
    unit = attributes.get("units") or attributes.get("unit") or ""
    return Parameter(
        name,
        int(default) if declared.term.is_integer else default,
        read_unit(unit) or "",
        attributes.get("desc") or attributes.get("info") or "",
        declared.place.origin,
        integer=declared.term.is_integer,
        instance=attributes.get("type") == "instance",
        low=float(ends[1] or 0) if fixed[1] else -math.inf,
        high=float(ends[2] or 0) if fixed[2] else math.inf,
        low_open=span.low_open or not span.low,
        high_open=span.high_open or not span.high,
        exclude=tuple(each.low.value for each in declared.outside if each.low and _is_plain(each)),
        has_unit=False,
        unit_text=unit,
        written=declared.name * (declared.name != name),
        aliases=tuple(dict.fromkeys(a.lower() for a in declared.aliases if a.lower() != name)),
        default_by=None if fixed[0] else ends[0],
        low_by=None if fixed[1] else ends[1],
        high_by=None if fixed[2] else ends[2],
    )
