"""Figures that no diode could meet together, even at the ends of their tolerances."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from modelspec.recipe import Figure, Part
from vaforge.datasheet.figures import QUANTITIES, amount, conditions, described

# The conditions with which each quantity rises (+1) or falls (−1), whatever the diode.
_TRENDS = {
    "vf": {"current": 1},
    "capacitance": {"voltage": -1},
    "leakage": {"voltage": 1, "temperature": 1},
    "irm": {"current": 1, "slope": 1},
    "qrr": {"current": 1},
}


def _least(figure: Figure) -> float:
    return figure.value * QUANTITIES[figure.quantity].low


def _most(figure: Figure) -> float:
    return figure.value * QUANTITIES[figure.quantity].high


def _against_the_trend(larger: Figure, smaller: Figure) -> str | None:
    if larger.quantity != smaller.quantity or _least(larger) <= _most(smaller):
        return None
    trends = _TRENDS.get(larger.quantity, {})
    first, second = larger.test._asdict(), smaller.test._asdict()
    changed = [name for name in first if first[name] != second[name]]
    if not all(trends.get(name, 0) * (second[name] - first[name]) > 0 for name in changed):
        return None
    laws = [f"{'rises' if trends[name] > 0 else 'falls'} with the {name}" for name in changed]
    reason = f"it {' and '.join(laws)}" if laws else "the test is the same"
    return f"{described(larger)} contradicts {described(smaller)}: {reason}."


def _recovery(row: dict[str, Figure]) -> Iterator[str]:
    """The current falls no faster than the slope, and stays between zero and Irm."""
    irm, trr, qrr = map(row.get, ("irm", "trr", "qrr"))
    slope = next(iter(row.values())).test.slope
    if irm and trr and _least(irm) / slope > _most(trr):
        yield f"trr is shorter than the {amount(irm.value / slope, 's')} it takes to reach Irm"
    if irm and qrr and _least(irm) ** 2 / (2 * slope) > _most(qrr):
        charge = amount(irm.value**2 / (2 * slope), "C")
        yield f"Qrr is less than the {charge} that flows before Irm is reached"
    if irm and trr and qrr and _least(qrr) > _most(irm) * _most(trr):
        yield f"Qrr is more than Irm·trr, which is {amount(irm.value * trr.value, 'C')}"
    elif trr and qrr and _least(qrr) > slope * _most(trr) ** 2 / 2:
        charge = amount(slope * trr.value**2 / 2, "C")
        yield f"Qrr is more than the {charge} that this slope can draw within trr"


def contradictions(part: Part) -> list[str]:
    pairs = (sorted(pair, key=lambda each: -each.value) for pair in combinations(part.figures, 2))
    found = list(filter(None, (_against_the_trend(*pair) for pair in pairs)))
    for test in dict.fromkeys(figure.test for figure in part.figures):
        row = {each.quantity: each for each in part.figures if each.test == test}
        where = f"In the {test.kind} test at {conditions(test)}"
        found += [f"{where}, {reason}." for reason in _recovery(row)]
        if part.vrrm and test.voltage > part.vrrm:
            found.append(f"{where}, the voltage is above vrrm = {part.vrrm:g} V.")
    return found
