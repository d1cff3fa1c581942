"""The declared units agree through every equation."""

from __future__ import annotations

from collections.abc import Iterator

from modelspec.dimensions import dimension_findings
from validation.checks import Check
from validation.lab import Lab
from validation.qa.findings import verdict


def dimensions(lab: Lab) -> Iterator[Check]:
    declaration = lab.model.declaration
    count = len(declaration.definitions) + len(declaration.branches)
    findings = dimension_findings(declaration)
    yield verdict("Dimensions agree", findings, "The declared units", f"{count} equations.")
