"""Prints IR expressions as Verilog-A."""

from __future__ import annotations

import copy
from collections.abc import Iterable

from codegen import ir
from codegen.emit.text import ATOM, PRODUCT, SUM, Namer, Printed, arithmetic, real_literal, wrapped
from codegen.ir import Body, Expr
from modelspec.functions import BY_NAME
from modelspec.names import FOREIGN_WORDS, VERILOGA_WORDS
from modelspec.records import Declaration
from modelspec.routines import FORMAL_MARK

_LOOSEST = 0


def _is_flag(expr: Expr) -> bool:
    return expr.op == "parameter" and expr.value.startswith(("$param_given", "$port_connected"))


class Printer:
    """Also gathers the functions and constants that the printed text needs."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.functions: set[str] = set()
        self.constants: set[tuple[str, float]] = set()
        self._thermal = {node.name for node in declaration.nodes if node.kind == "thermal"}
        self._outputs = {output.name for output in declaration.outputs}
        public = [*declaration.parameters, *(node.name for node in declaration.nodes)]
        own = [declaration.name, *(f"f_{name}" for name in BY_NAME)]
        self._words = [*VERILOGA_WORDS, *FOREIGN_WORDS, *own]
        spelled = map(declaration.spelled, [*public, *self._outputs])
        self._namer = Namer([*self._words, *spelled, *declaration.aliases])
        self._routines: dict[Body, str] = {}
        # Users' names are handed out before any temporary's.
        for name in sorted(declaration.definitions, key=lambda each: each != each.lower()):
            self._variable(name)

    def __call__(self, expr: Expr) -> str:
        return self._printed(expr)[0]

    def routine_name(self, body: Body) -> str:
        if body not in self._routines:
            self._routines[body] = self._namer(body, body.name)
        return self._routines[body]

    def inside(self) -> Printer:
        """For a function, whose names are its own. Name all that it calls first."""
        inner = copy.copy(self)
        inner._namer, inner._outputs = Namer([*self._words, *self._routines.values()]), set()
        return inner

    def listed(self, nodes: Iterable[str]) -> str:
        return ", ".join(map(self.declaration.spelled, nodes))

    def potential(self, nodes: tuple[str, ...]) -> str:
        return f"{'Temp' if nodes[0] in self._thermal else 'V'}({self.listed(nodes)})"

    def flow(self, nodes: tuple[str, ...]) -> str:
        return f"{'Pwr' if nodes[0] in self._thermal else 'I'}({self.listed(nodes)})"

    def _variable(self, key: str) -> str:
        if key in self._outputs:
            return self.declaration.spelled(key)
        return self._namer(key, key.partition(FORMAL_MARK)[0].replace(", ", " ").rstrip(")"))

    def _is_integer(self, expr: Expr) -> bool:
        if expr.op == "neg":
            return self._is_integer(expr.args[0])
        if expr.op != "parameter":
            return False
        return _is_flag(expr) or self.declaration.inputs[expr.value].integer

    def _input(self, name: str) -> str:
        task, _, inner = name.removesuffix(")").partition("(")
        if task == "$simparam":
            return f'{task}("{inner}", {real_literal(self.declaration.settings[name].default)})'
        return (
            f"{task}({self.declaration.spelled(inner)})"
            if inner
            else self.declaration.spelled(name)
        )

    def _arguments(self, expr: Expr) -> list[Printed]:
        """Makes an integer real wherever Verilog-A would go on in integer arithmetic."""
        args = [self._printed(argument) for argument in expr.args]
        whole = [self._is_integer(argument) for argument in expr.args]
        if expr.op in ("+", "-", "*", "/"):
            whole = [all(whole), False]
        elif expr.op == "neg" or expr.op in ir.COMPARISONS:
            return args
        return [
            (f"1.0 * {wrapped(each, ATOM)}", PRODUCT) if is_whole else each
            for each, is_whole in zip(args, whole, strict=True)
        ]

    def _printed(self, expr: Expr) -> Printed:
        args = self._arguments(expr)
        if printed := arithmetic(expr, args):
            return printed
        if expr.op in (">", "<=") and _is_flag(expr.args[0]) and expr.args[1] is ir.ZERO:
            return "!" * (expr.op == "<=") + args[0][0], ATOM
        if expr.op in ir.COMPARISONS:
            return f"{wrapped(args[0], SUM)} {expr.op} {wrapped(args[1], SUM)}", _LOOSEST
        match expr.op:
            case "and" | "or":
                sign = " && " if expr.op == "and" else " || "
                return sign.join(wrapped(each, ATOM) for each in args), _LOOSEST
            case "select":
                then, otherwise = (wrapped(each, SUM) for each in args[1:])
                return f"({args[0][0]}) ? {then} : {otherwise}", _LOOSEST
        return self._atom(expr, args), ATOM

    def _atom(self, expr: Expr, args: list[Printed]) -> str:
        listed = ", ".join(text for text, _ in args)
        match expr.op:
            case "variable" | "argument" | "input":
                return self._variable(expr.value)
            case "parameter":
                return self._input(expr.value)
            case "routine":
                return f"{self.routine_name(expr.value)}({listed})"
            case "item":
                return listed
            case "constant":
                self.constants.add(expr.value)
                return f"`{expr.value[0]}"
            case "probe":
                return self.potential(expr.value)
            case "ambient":
                return "$temperature"
            case "gmin":
                return '$simparam("gmin", 0.0)'
            case "not":
                return f"!({listed})"
            case "pow":
                return f"pow({listed})"
            case "ddx":
                return f"ddx({listed}, {self.potential((expr.value,))})"
            case "limit":
                return f'$limit({args[0][0]}, "pnjlim", {args[1][0]}, {args[2][0]})'
        self.functions.add(expr.value)
        return f"{BY_NAME[expr.value].veriloga or 'f_' + expr.value}({listed})"
