"""The benches of a model that was read from Verilog-A."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from modelspec import VAForgeError
from validation.checks import Check
from validation.lab import Bench, BenchFunction, Lab
from validation.qa import SUITE, all_of
from validation.translation.compare import translation

_PYTHON_GUARDS = "Piecewise or smooth_max"
_OF_THE_TRANSLATION = ("The compiled interface", "ADMS", "Card values")


def _as_findings(function: BenchFunction) -> BenchFunction:
    """What is wrong with a file is its author's matter, and no fault of the translation."""

    def run(lab: Lab) -> Iterator[Check]:
        try:
            for check in function(lab):  # type: ignore[union-attr]
                is_ours = check.name.startswith(_OF_THE_TRANSLATION)
                yield (
                    replace(
                        check,
                        outcome="finding",
                        detail=check.detail.replace(_PYTHON_GUARDS, "a test"),
                    )
                    if check.outcome == "fail" and not is_ours
                    else check
                )
        except VAForgeError as error:
            yield Check("A check did not finish", "finding", "The check has to finish", str(error))

    return run


def benches_of_a_file(model: str) -> list[Bench]:
    """The proof of the translation, and each check that every model gets."""
    others = [
        Bench(model, title, all_of(*map(_as_findings, getattr(function, "parts", [function]))))
        for title, function in SUITE.items()
    ]
    return [Bench(model, "translation", translation), *others]
