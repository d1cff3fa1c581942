"""Lines of Verilog-A, each with the declaration's line behind it, and statements made of them."""

from __future__ import annotations

import re
import textwrap

from codegen import ir
from codegen.emit.text import ascii_line, comment
from codegen.emit.veriloga_expressions import Printer
from codegen.passes.statements import Assign, Branching, Report, Statement, merged
from modelspec.errors import Origin

INDENT = "    "
Line = tuple[str, Origin | None]

_WIDTH = 88


def indented(lines: list[Line]) -> list[Line]:
    return [(INDENT + text if text else "", origin) for text, origin in lines]


def plain(*texts: str) -> list[Line]:
    return [(text, None) for text in texts]


def string(text: str) -> str:
    # ADMS's preprocessor looks inside strings, so these go as octal escapes.
    escaped = re.sub(r'[\\"`]|(?<=/)[/*]|(?<=\*)[/)]', lambda m: f"\\{ord(m[0]):03o}", text)
    return f'"{escaped}"'


def listed(keyword: str, names: list[str]) -> list[Line]:
    rows = textwrap.wrap(", ".join(names), _WIDTH, break_long_words=False)
    return plain(*(f"{keyword} {row.rstrip(',')};" for row in rows))


def wrapped_line(text: str, origin: Origin | None) -> list[Line]:
    """A long statement breaks before an operator, the one in the fewest brackets that is near."""
    lines, start, depth, breaks = list[Line](), 0, 0, list[tuple[int, int]]()
    # A limiter keeps to one line, so that it is easy to strip for a simulator that lacks it.
    is_whole = len(text) <= _WIDTH or "$limit" in text
    for found in re.finditer(r"[()]|$| (?=[-+*/?:] |&&|\|\|)|(?<=,) ", "" if is_whole else text):
        if found.start() - start > _WIDTH and breaks:
            near = [each for each in breaks if each[1] > start + _WIDTH // 3] or breaks
            cut = min(near, key=lambda each: (each[0], -each[1]))[1]
            lines.append((INDENT * bool(lines) + text[start:cut], origin))
            start, breaks = cut + 1, [each for each in breaks if each[1] > cut]
        depth += (found[0] == "(") - (found[0] == ")")
        if found[0] == " ":
            breaks.append((2 * depth + (text[found.end()] in "*/"), found.start()))
    return [*lines, (INDENT * bool(lines) + text[start:], origin)]


def if_else(opening: Line, then: list[Line], otherwise: list[Line]) -> list[Line]:
    middle = plain("end else begin") + indented(otherwise) if otherwise else []
    return [*wrapped_line(*opening), *indented(then), *middle, *plain("end")]


def _message(text: str) -> str:
    """OpenVAF prints an escape as it stands, so what would need one is respelled."""
    safe = ascii_line(text).translate(str.maketrans('"`\\', "''/")).replace("%", "%%")
    return string(re.sub(r"(?<=/)(?=[/*])|(?<=\*)(?=[/)])", " ", safe))


class Statements:
    """Prints scheduled blocks, and gathers the variables that they assign."""

    def __init__(self, printer: Printer) -> None:
        self.printer = printer
        self.variables: dict[str, None] = {}
        self._conditional: dict[str, None] = {}

    @property
    def cleared(self) -> list[Line]:
        """What only some paths assign starts at zero, so that no state is hidden in it."""
        return plain(
            *(f"{name} = 0.0;" for name in self._conditional), *[""] * bool(self._conditional)
        )

    def __call__(
        self, block: list[Statement], nested: bool, results: tuple[ir.Expr, ...] = ()
    ) -> list[Line]:
        """`results` are what the if-block around these statements assigns on every path."""
        lines: list[Line] = []
        printer = self.printer
        for statement in merged(block):
            origin = None
            for target in statement.targets:
                self.variables[printer(target)] = None
                definition = printer.declaration.definitions.get(target.value)
                origin = origin or (definition.origin if definition else None)
                if target not in results:
                    if nested:
                        self._conditional[printer(target)] = None
                    if definition and not definition.output:
                        lines += plain(*comment("//", definition.description))
            match statement:
                case Assign(target, value):
                    lines += wrapped_line(f"{printer(target)} = {printer(value)};", origin)
                case Branching(condition, then, otherwise, targets):
                    arms = (self(arm, True, targets) for arm in (then, otherwise))
                    lines += if_else((f"if ({printer(condition)}) begin", origin), *arms)
                case Report(condition, rule):
                    # Not every simulator stops on $error or $finish.
                    task = "$fatal(1, " if rule.is_error else "$warning("
                    said = [(f"{task}{_message(rule.message)});", rule.origin)]
                    lines += if_else((f"if ({printer(condition)}) begin", rule.origin), [*said], [])
        return lines
