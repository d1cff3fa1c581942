"""What a kind of problem is given, and what it hands to the search."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from codegen.portable import Portable
from modelspec import Model, VAForgeError
from modelspec.records import Span
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import MAX_POINTS, CurveProblem
from vaforge.fitting.searching.space import Space


@dataclass(frozen=True)
class Request:
    """`base` holds the values from the card and the start values. `notes` gathers assumptions."""

    model: Model
    sheets: Sequence[Sheet]
    base: dict[str, float]
    fixed: Mapping[str, float]
    free: Sequence[str]
    bounds: Mapping[str, Span]
    simulator: str
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Setup:
    """For the kinds of electrical data. `values` holds every parameter at the start.

    Those in `settled` are fixed or free, so no file can give them. `guessed` gathers what one
    kind of data tells the next, such as the polarity.
    """

    model: Model
    values: Mapping[str, float]
    settled: Mapping[str, float]
    free: Sequence[str]
    simulator: str
    guessed: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    modules: dict[tuple[str, bool], Portable] = field(default_factory=dict)


@dataclass(frozen=True)
class Stage:
    """`then` gives a further stage, which starts from this one's result.

    With `is_seeded`, the start values mean something, and are worth falling back on.
    """

    problem: CurveProblem
    space: Space
    start: Mapping[str, float]
    base: Mapping[str, float]
    then: Callable[[dict[str, float]], Stage | None] = lambda values: None
    is_seeded: bool = False

    def __post_init__(self) -> None:
        if not self.space.names:
            raise VAForgeError("No parameter is left to fit. Free one with --free, or fix fewer.")
        check_size(self.problem)


def check_size(problem: CurveProblem) -> None:
    if not problem.scale.all():
        raise VAForgeError("A measured column is all zeros. Choose another with --column.")
    if len(problem.measured) > MAX_POINTS:
        raise VAForgeError(
            f"A fit takes at most {MAX_POINTS:,} points. Thin the data, or --select."
        )
