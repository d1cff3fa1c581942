"""Catches what Python and sympy would get wrong in a declaration before the model sees it.

`n == 1` is Python's False, so Piecewise drops its arm, and `diff`, `integrate` and `subs` take a
`let` for a constant. Neither leaves a trace in the expression, so the sympy methods are wrapped.
They act only on the symbols of the model being declared, and only for a caller outside sympy and
VAForge's own machinery. Everything else gets sympy's own behaviour.
"""

from __future__ import annotations

import dis
import sys
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from types import FrameType, SimpleNamespace
from typing import Any, Protocol

import sympy
from sympy.core.relational import Relational

from modelspec.errors import DeclarationError, DeclarationWarning, caller
from modelspec.records import Definition, Probe, symbol
from modelspec.routines import FORMAL_MARK

_MACHINERY = ("sympy", "mpmath", "numpy", "modelspec", "codegen", "validation", "vaforge")
_CALCULUS = {"diff", "integrate", "limit", "series", "subs", "jacobian", "hessian"}
_COMPARES, _CONTAINS = dis.opmap["COMPARE_OP"], dis.opmap["CONTAINS_OP"]
_BRANCHING = "Python cannot branch on a symbol, whose value comes later, from a card or the bias."
_OTHER_USES = (
    "Join conditions with `&` and `|`. To ask whether a value is an expression at all, use "
    "`isinstance(value, sympy.Basic)`."
)


class _Tables(Protocol):
    _symbols: set[sympy.Symbol]
    _definitions: dict[str, Definition]
    _parameters: dict[str, Any]
    _probes: dict[sympy.Symbol, Probe]
    _doubts: list[str]
    _finished: Any


_latest: Callable[[], _Tables | None] = lambda: None  # noqa: E731
# Stands in while a function is declared before any model.
_NO_MODEL: Any = SimpleNamespace(_definitions={}, _parameters={}, _probes={}, _doubts=[])
_open: weakref.WeakSet[Any] = weakref.WeakSet()


def watch(model: _Tables) -> None:
    """Marks the model that is being declared."""
    global _latest
    _latest = weakref.ref(model)
    _open.add(model)


def _owner(*expressions: Any) -> _Tables | None:
    """The model that declared every symbol in these: the latest, or else an unfinished one."""
    parts = (each.free_symbols for each in expressions if isinstance(each, sympy.Basic))
    # A quantity is a symbol that belongs to no model.
    symbols = {each for part in parts for each in part if type(each) is sympy.Symbol}
    formals = {each for each in symbols if FORMAL_MARK in each.name}
    if formals and not (symbols := symbols - formals):
        return _latest() or _NO_MODEL
    models = filter(None, (_latest(), *(each for each in _open if each._finished is None)))
    return next((model for model in models if symbols and symbols <= model._symbols), None)


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__", "")).partition(".")[0]


def _is_users(frame: FrameType) -> bool:
    return _package(frame) not in _MACHINERY


def _doubt(model: _Tables, problem: str) -> None:
    """For what may be meant, and so still builds. Validation fails on it."""
    model._doubts.append(f"{caller()}: {problem}")
    model._finished = None
    warnings.warn(model._doubts[-1], DeclarationWarning, stacklevel=3)


class _Asked:
    """What `==` or `!=` gives: the comparison for Piecewise, and a refusal for Python's `if`."""

    args: tuple[sympy.Expr, ...]
    rel_op: str

    def __bool__(self) -> bool:
        left, right = self.args
        model = _owner(left, right)
        if model and _is_users(sys._getframe(1)):
            problem = f"{_BRANCHING} Write `Piecewise((a, Eq({left}, {right})), (b, True))`."
            parameter = model._parameters.get(str(left))
            if (right.is_number and not right.is_zero) or (parameter and parameter.integer):
                raise DeclarationError(problem)
            # `if offset != 0` may just as well ask whether there is an expression at all.
            _doubt(model, f"{problem} {_OTHER_USES}")
        return self.rel_op == "!="


class _Equal(_Asked, sympy.Eq):
    func = sympy.Eq


class _Unequal(_Asked, sympy.Ne):
    func = sympy.Ne


def _asked(left: sympy.Basic, right: Any, frame: FrameType, is_equal: bool) -> Any:
    """The comparison that the user's line means, or None where Python's answer is the right one."""
    is_number = isinstance(right, int | float | sympy.Number)
    operation = frame.f_code.co_code[frame.f_lasti]
    if not (operation == _COMPARES or (operation == _CONTAINS and is_number)):
        return None
    if not (is_number or isinstance(right, sympy.Expr)) or not _owner(left, right):
        return None
    if isinstance(left, Relational | sympy.And | sympy.Or | sympy.Not):
        is_truth = is_number and float(right) in (0, 1)
        return (left if bool(right) == is_equal else ~left) if is_truth else None
    if not isinstance(left, sympy.Expr):
        return None
    right = sympy.sympify(int(right) if isinstance(right, bool) else right)
    return (_Equal if is_equal else _Unequal)(left, right, evaluate=False)


def _comparing(method: Callable[[Any, Any], Any], is_equal: bool) -> Callable[[Any, Any], Any]:
    def compare(left: sympy.Basic, right: Any) -> Any:
        answer = method(left, right)
        if answer is not is_equal and _is_users(frame := sys._getframe(1)):
            asked = _asked(left, right, frame, is_equal)
            return answer if asked is None else asked
        return answer

    return compare


def _truth(tested: sympy.Symbol) -> bool:
    if _is_users(sys._getframe(1)) and (model := _owner(tested)):
        problem = f"{_BRANCHING} Write `Piecewise((a, Ne({tested}, 0)), (b, True))`."
        if (parameter := model._parameters.get(tested.name)) and parameter.integer:
            raise DeclarationError(problem)
        _doubt(model, f"{problem} {_OTHER_USES}")
    return True


def _hiding(model: _Tables, expression: sympy.Basic, variables: set[Any]) -> tuple[Any, Any] | None:
    """A `let` in the expression that rests on one of the variables, and that variable."""
    behind = {each: each for each in variables}
    for name, each in model._definitions.items():
        found = sorted(each.expression.free_symbols & behind.keys(), key=str)
        if found:
            behind.setdefault(symbol(name), behind[found[0]])
    hidden = sorted(expression.free_symbols & behind.keys() - variables, key=str)
    return (hidden[0], behind[hidden[0]]) if hidden else None


def _implied(model: _Tables, expression: sympy.Basic, variables: set[Any]) -> Any:
    """A variable that is the sum or difference of other voltages in the expression."""
    held = set(expression.free_symbols)
    for name, each in reversed(model._definitions.items()):
        if symbol(name) in held:
            held |= each.expression.free_symbols
    if (held := held & model._probes.keys()) <= variables:
        return None
    for variable in sorted(variables & model._probes.keys(), key=str):
        links = [{model._probes[e].positive, model._probes[e].negative} for e in held - {variable}]
        reached: set[Any] = {model._probes[variable].positive}
        for _ in links:
            reached = reached.union(*(link for link in links if link & reached))
        if model._probes[variable].negative in reached:
            return variable
    return None


def _variables(arguments: Iterable[Any]) -> set[Any]:
    heads = (
        each[0] if isinstance(each, tuple | list | sympy.Tuple) else each for each in arguments
    )
    return {each for each in heads if isinstance(each, sympy.Symbol)}


def _substituted(arguments: tuple[Any, ...]) -> set[Any]:
    is_table = len(arguments) == 1 and isinstance(arguments[0], Mapping | list | tuple | set)
    return _variables(arguments[0] if is_table else arguments[:1])


def _check_calculus(expression: Any, variables: set[Any]) -> None:
    entry = frame = sys._getframe(1)
    while frame.f_back and (frame is entry or _package(frame) == "sympy"):
        entry, frame = frame, frame.f_back
    operation = entry.f_code.co_name if _package(entry) == "sympy" else "subs"
    if operation not in _CALCULUS or not _is_users(frame) or not hasattr(expression, "atoms"):
        return
    if not (model := _owner(*variables)):
        return
    if found := _hiding(model, expression, variables):
        raise DeclarationError(
            f"sympy would take '{found[0]}' for a constant here, though it depends on {found[1]}: "
            f"it cannot see through `let`. Hold the equation of '{found[0]}' in a Python variable "
            "and work on that, or use `derivative` or `slope`."
        )
    if variable := _implied(model, expression, variables):
        _doubt(
            model,
            f"sympy holds the other voltages here fixed, though together they make up {variable}. "
            "Write the expression in independent voltages, or use `slope`.",
        )


def _checking(method: Any, first: int, variables: Callable[[Any], set[Any]]) -> Any:
    """The method, whose argument number `first` is the expression."""

    @wraps(method)
    def checked(*arguments: Any, **options: Any) -> Any:
        if len(arguments) > first + 1:
            _check_calculus(arguments[first], variables(arguments[first + 1 :]))
        return method(*arguments, **options)

    return checked


def _install() -> None:
    sympy.Basic.__eq__ = _comparing(sympy.Basic.__eq__, is_equal=True)
    sympy.Basic.__ne__ = _comparing(sympy.Basic.__ne__, is_equal=False)
    sympy.Symbol.__bool__ = _truth
    sympy.Basic.subs = _checking(sympy.Basic.subs, 0, _substituted)
    sympy.Expr.series = _checking(sympy.Expr.series, 0, lambda rest: _variables(rest[:1]))
    for kind in (sympy.Derivative, sympy.Integral):
        kind.__new__ = staticmethod(_checking(kind.__new__, 1, _variables))
    limit = _checking(sympy.Limit.__new__, 1, lambda rest: _variables(rest[:1]))
    sympy.Limit.__new__ = staticmethod(limit)


_install()
