"""What can be seen in the declaration's text: its units, and lines that Python may misread."""

from __future__ import annotations

from collections.abc import Iterator

from modelspec.dimensions import dimension_findings
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.qa.findings import verdict


def dimensions(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    if declaration.is_read:
        yield skipped("Dimensions agree", "Verilog-A gives no units to its numbers and variables.")
        return
    count = len(declaration.definitions) + len(declaration.branches)
    findings = dimension_findings(declaration)
    yield verdict("Dimensions agree", findings, "The declared units", f"{count} equations.")


def doubts(lab: Lab) -> Iterator[Check]:
    if lab.model.declaration.original:
        return
    name = "Python and sympy read the declaration as it is meant"
    searched = "No `if`, `and` or `or` tests a symbol, and no calculus holds a voltage fixed."
    yield verdict(name, lab.model.declaration.doubts, "The declaration", searched)
