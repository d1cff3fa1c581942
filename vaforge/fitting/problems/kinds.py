"""The kinds of electrical data. A new kind is one module, and a line here."""

from __future__ import annotations

from collections.abc import Sequence

from modelspec import VAForgeError
from vaforge.fitting.inputs.sheet import NothingSelected, Sheet
from vaforge.fitting.problems.joint import JointProblem
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.stage import Setup, check_size
from vaforge.fitting.problems.steady import capacitance, dc, resistance, scattering
from vaforge.fitting.problems.waveform import transient

# Each has `claims(sheet, setup)`, `read(sheet, setup)` and `problems(readings, setup)`.
# A file goes to the first that claims it. DC takes the rest, and says what they lack.
KINDS = (transient, scattering, capacitance, resistance, dc)


def problem_of(sheets: Sequence[Sheet], setup: Setup) -> CurveProblem:
    owners = [next(kind for kind in KINDS if kind.claims(sheet, setup)) for sheet in sheets]
    pairs = list(zip(sheets, owners, strict=True))
    pairs += [(s, dc) for s, kind in pairs if kind is capacitance and dc.has_current(s, setup)]
    parts, empty = list[CurveProblem](), list[str]()
    # DC goes first, since it tells the polarity best.
    for kind in reversed(KINDS):
        readings = []
        for sheet in (sheet for sheet, owner in pairs if owner is kind):
            try:
                readings += kind.read(sheet, setup)
            except NothingSelected as error:
                empty.append(str(error))
        parts += kind.problems(readings, setup) if readings else []
    if not parts:
        raise VAForgeError(f"{empty[0]} Widen the range.")
    setup.notes.extend(f"{text} It is left out." for text in empty)
    problem = parts[0] if len(parts) == 1 else JointProblem(parts)
    check_size(problem)
    return problem
