"""The outcome of a validation run."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from validation.checks import Check

INTERRUPTED = "The run was interrupted before this bench had finished."
OUTCOME_WORDS = {
    "fail": "failed",
    "pass": "passed",
    "differs": "differ from the publication",
    "skipped": "skipped",
    "finding": "findings in the file",
}


@dataclass(frozen=True)
class Report:
    """`only` is the filter on bench titles, if the run was a partial one."""

    checks: tuple[Check, ...]
    simulators: tuple[str, ...]
    seconds: float
    only: str = ""

    @property
    def interrupted(self) -> bool:
        return any(check.detail == INTERRUPTED for check in self.checks)

    @property
    def failures(self) -> list[Check]:
        return [check for check in self.checks if check.outcome == "fail"]

    @property
    def passed(self) -> bool:
        return not self.failures and not self.interrupted

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(str(check.outcome) for check in self.checks)
        return {
            outcome: found[outcome]
            for outcome in OUTCOME_WORDS
            if found[outcome] or outcome != "finding"
        }

    @property
    def summary(self) -> str:
        counts = ", ".join(f"{count} {OUTCOME_WORDS[name]}" for name, count in self.counts.items())
        part = f" Only the benches with '{self.only}' in their title ran." if self.only else ""
        part += " The run was interrupted." * self.interrupted
        return f"{counts}. Simulated with {' and '.join(self.simulators)}.{part}"


def measure(check: Check) -> str:
    """The worst error and the tolerance in words, where the check has them."""
    parts = [] if check.error is None else [f"worst error {check.error:.3g}"]
    return ", ".join(
        parts + ([] if check.tolerance is None else [f"tolerance {check.tolerance:g}"])
    )
