"""What builds, but needs a word: unit errors, and names that some tool takes for its own."""

from __future__ import annotations

from collections.abc import Iterator

from modelspec.dimensions import dimension_findings
from modelspec.names import FOREIGN_WORDS, HELPERS
from modelspec.records import Declaration

_RESERVED = "is reserved in C++, which Xyce translates to, or in Verilog-AMS 2023"


def cautions(declaration: Declaration) -> Iterator[str]:
    yield from dimension_findings(declaration)
    yield from declaration.original.notes if declaration.original else ()
    if declaration.name in FOREIGN_WORDS:
        yield f"{declaration.origin}: the name '{declaration.name}' {_RESERVED}. Rename the model."
    for name, each in declaration.parameters.items():
        if name in FOREIGN_WORDS:
            yield (
                f"{each.origin}: '{name}' {_RESERVED}. The Verilog-A calls it "
                f"'{declaration.spelled(name)}', with '{name}' as an alias. Better rename it."
            )
    for output in (each for each in declaration.outputs if each.name in declaration.respelled):
        name = output.name
        reason = _RESERVED if name in FOREIGN_WORDS else "is an instance's own setting in ngspice"
        reason = "names a function of the Verilog-A" if name in HELPERS else reason
        yield (
            f"{output.origin}: '{name}' {reason}, so simulators report this output as "
            f"'{declaration.spelled(name)}'. Better rename it."
        )
