"""Prints IR expressions as NumPy functions, with the work that needs no bias hoisted out."""

from __future__ import annotations

import keyword
import re
import textwrap
from collections.abc import Sequence

from codegen import ir
from codegen.emit.text import ATOM, Namer, Printed, arithmetic, real_literal, wrapped
from codegen.ir import Expr
from codegen.passes.analyse import guards, use_counts
from codegen.passes.routines import bodies_in
from modelspec.functions import BY_NAME
from modelspec.records import Declaration
from modelspec.routines import FORMAL_MARK

_RESERVED = [*keyword.kwlist, "np", "abs", "x", "p", "fixed", "temperature", "gmin"]
_LONGEST_STATEMENT, _FREED_TOGETHER = 10, 4
_CHEAP_CALLS = ("abs", "max", "min", "sign")


def listed_lines(
    opening: str, items: Sequence[str], closing: str = "", brackets: str = "()"
) -> list[str]:
    opening, closing = opening + brackets[0], brackets[1] + closing
    listed = ", ".join(items) + "," * (len(items) == 1)
    if len(opening + listed + closing) < 92:
        return [opening + listed + closing]
    # A space inside an item is no place to break the line.
    guarded = " ".join(f"{item},".replace(" ", "\0") for item in items)
    rows = textwrap.wrap(guarded, 88, break_long_words=False, break_on_hyphens=False)
    return [opening, *("    " + row.replace("\0", " ") for row in rows), closing]


def _function(signature: str, body: list[str]) -> list[str]:
    return ["", "", f"def {signature}:", *(f"    {line}" for line in body)]


def _with_deletions(statements: list[str], results: list[str]) -> list[str]:
    """Frees arrays soon after their last use, so that the next ones reuse memory in the cache."""
    words = [re.findall(r"\w+", line) for line in (*statements, " ".join(results))]
    last_use = {word: at for at, line in enumerate(words) for word in line}
    dying: dict[int, list[str]] = {}
    for name, *_ in words[:-1]:
        dying.setdefault(last_use[name], []).append(name)
    lines, dead = [], []
    for at, statement in enumerate(statements):
        lines.append(statement)
        dead += dying.get(at, [])
        if len(dead) >= _FREED_TOGETHER:
            lines.append(f"del {', '.join(dead)}")
            dead = []
    return lines


def _with_tests(expr: Expr, args: tuple[Expr, ...]) -> Expr:
    """Each select goes by a `test` of its condition, which all selects on it share."""
    if expr.op == "select":
        return ir.node("select", ir.node("test", args[0]), *args[1:])
    return ir.node(expr.op, *args, value=expr.value)


class Kernels:
    """Each kernel is a function of the node potentials `x` and the hoisted values `fixed`."""

    def __init__(self, declaration: Declaration, results: dict[str, list[Expr]]) -> None:
        self._declaration, self._namer = declaration, Namer(_RESERVED)
        for name in declaration.inputs:
            self._name(ir.node("parameter", value=name))
        tested = ir.rewrite((root for each in results.values() for root in each), _with_tests)
        self._results = {name: [tested[root] for root in each] for name, each in results.items()}
        roots = [root for each in self._results.values() for root in each]
        self._loops = {body: f"_loop{at}" for at, body in enumerate(bodies_in(roots))}
        self._helpers: dict[str, None] = {}
        moving = [expr for expr in ir.walk(roots) if not expr.static]
        used = [*roots, *(argument for expr in moving for argument in expr.args)]
        self._fixed = [e for e in dict.fromkeys(used) if e.static and e.op != "number"]

    def lines(self) -> list[str]:
        lines = _function("_prepare(p, temperature, gmin)", self._statements(self._fixed, None))
        shared = self._namer
        for name, roots in self._results.items():
            self._namer = shared.copy()
            lines += _function(f"_{name}(x, fixed)", self._kernel(roots))
        for body, name in self._loops.items():
            for ending, roots in (("goes_on", [body.condition]), ("pass", list(body.results))):
                self._namer = Namer(_RESERVED)
                tested = ir.rewrite(roots, _with_tests)
                head = listed_lines("", list(map(self._name, body.arguments)), " = x")
                steps = self._statements([tested[root] for root in roots], None)
                lines += _function(f"{name}_{ending}(x)", head + steps)
        return lines + [line for text in self._helpers for line in ["", *text.splitlines()]]

    def _kernel(self, roots: list[Expr]) -> list[str]:
        if not roots:
            return ["return ()"]
        needed = set(ir.walk(roots))
        known = {expr: self._name(expr) for expr in self._fixed if expr in needed}
        body = listed_lines("", [*(known.get(expr, "_") for expr in self._fixed), "_"], " = fixed")
        body += listed_lines(
            "", [self._node(node.name) for node in self._declaration.nodes], " = x"
        )
        return body + self._statements(roots, known)

    def _statements(self, roots: list[Expr], known: dict[Expr, str] | None) -> list[str]:
        """With `known` values from `_prepare`, only the work that depends on bias."""
        uses, needed_under = use_counts(roots), guards(roots)
        printed = {expr: ((name, ATOM), 0) for expr, name in (known or {}).items()}
        order = [e for e in ir.walk(roots) if known is None or not e.static or e.op == "number"]
        named = {e.args[0]: e for e in reversed(order) if e.op == "let"}
        lines = []
        for expr in order:
            args = [printed[argument] for argument in expr.args]
            if expr.op == "let" and named[expr.args[0]] is expr:
                printed[expr] = args[0]
                continue
            text = self._printed(expr, [each for each, _ in args])
            size = bool(args) + sum(size for _, size in args)
            # A costly function is skipped when no point takes its branch.
            is_costly = expr.op == "pow" or (expr.op == "call" and expr.value not in _CHEAP_CALLS)
            skips = needed_under[expr] if is_costly and known is not None else ()
            if tests := [f"_may({printed[test][0][0]}, {outcome})" for test, outcome in skips]:
                text = f"{text[0]} if {' and '.join(tests)} else _SKIPPED", 0
            is_input = expr.op == "parameter" or (expr.op == "probe" and len(expr.value) > 1)
            is_long = bool(args) and (uses[expr] > 1 or size >= _LONGEST_STATEMENT)
            if (
                expr in named
                or expr.op in ("let", "test", "routine")
                or is_input
                or is_long
                or skips
            ):
                name = self._name(named.get(expr, expr))
                lines.append(f"{name} = {text[0]}")
                text, size = (name, ATOM), 0
            printed[expr] = text, size
        results = listed_lines("return ", [printed[root][0][0] for root in roots])
        return (lines if known is None else _with_deletions(lines, results)) + results

    def _node(self, name: str) -> str:
        return self._namer(("node", name), f"x_{name}")

    def _name(self, expr: Expr) -> str:
        if expr.op in ("let", "parameter", "argument", "input"):
            return self._namer(expr, expr.value.partition(FORMAL_MARK)[0])
        if expr.op == "probe":
            return self._namer(expr, "v_" + "_".join(expr.value))
        return self._namer.numbered(expr, "c" if expr.op in {"test", *ir.CONDITIONS} else "t")

    def _printed(self, expr: Expr, args: list[Printed]) -> Printed:
        if printed := arithmetic(expr, args):
            return printed
        texts = [text for text, _ in args]
        if expr.op in ir.CONDITIONS:
            if expr in (ir.TRUE, ir.FALSE):
                return f"np.{expr is ir.TRUE}_", ATOM
            if expr.op == "not":
                return f"~{wrapped(args[0], ATOM)}", ATOM
            sign = {"and": "&", "or": "|"}.get(expr.op)
            sides = [wrapped(each, ATOM) for each in args] if sign else texts
            return f" {sign or expr.op} ".join(sides), 0
        match expr.op:
            case "let" | "limit":
                return args[0]
            case "parameter":
                return f'p["{expr.value}"]', ATOM
            case "argument" | "input":
                return self._name(expr), ATOM
            case "routine":
                name, body = self._loops[expr.value], expr.value
                sizes = f"{body.passes}, {len(body.results)}"
                return f"_loop({name}_goes_on, {name}_pass, {sizes}, {', '.join(texts)})", ATOM
            case "item":
                return f"{texts[0]}[{expr.value}]", ATOM
            case "constant":
                return f"np.float64({real_literal(expr.value[1])})", ATOM
            case "probe":
                return " - ".join(map(self._node, expr.value)), ATOM if len(expr.value) == 1 else 1
            case "ambient":
                return "temperature", ATOM
            case "gmin":
                return "gmin", ATOM
            case "test":
                return f"_test({texts[0]})", ATOM
            case "select":
                return f"_where({', '.join(texts)})", ATOM
            case "pow":
                return f"np.power({', '.join(texts)})", ATOM
        row = BY_NAME[expr.value]
        self._helpers |= dict.fromkeys(row.numpy_bodies)
        return row.numpy.format(*texts), ATOM
