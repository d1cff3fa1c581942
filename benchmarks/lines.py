"""One measured line of a benchmark, and how lines are timed and printed."""

from __future__ import annotations

import resource
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from vaforge.commands.options import print_table


@dataclass(frozen=True)
class Line:
    """`value` should be at most, or else at least, `target`. With no target it only informs."""

    work: str
    peer: str
    value: float
    target: float | None = None
    at_most: bool = True
    detail: str = ""

    @property
    def verdict(self) -> str:
        if self.target is None:
            return ""
        is_met = self.value <= self.target if self.at_most else self.value >= self.target
        return "met" if is_met else "MISSED"


def cpu_seconds(work: Callable[[], object]) -> float:
    """Processor time, that of child processes included."""

    def clock() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    start = clock()
    work()
    return clock() - start


def fastest(works: Iterable[Callable[[], object]], rounds: int = 5) -> list[float]:
    """Each work's least processor time. They take turns, so that a busy spell hits all alike."""
    works = list(works)
    times = [[cpu_seconds(work) for work in works] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def report(lines: Iterable[Line]) -> None:
    rows = [("WORK", "PEER", "VALUE", "TARGET", "", "DETAIL")]
    for line in lines:
        target = "" if line.target is None else f"{'<=' if line.at_most else '>='} {line.target:g}"
        rows.append((line.work, line.peer, f"{line.value:.3g}", target, line.verdict, line.detail))
    print_table(rows)
