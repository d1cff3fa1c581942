"""S-parameters over bias and frequency."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.stage import Setup
from vaforge.fitting.problems.steady import network_figures
from vaforge.fitting.problems.steady.admittance import AdmittanceProblem
from vaforge.fitting.problems.steady.bias import Bias, read_bias, selected_rows, terminals_of
from vaforge.fitting.problems.steady.capacitance import FREQUENCY_NAMES
from vaforge.fitting.problems.steady.networks import (
    OHMS,
    de_embedded,
    flipped,
    read_admittance,
    stem_of,
)
from vaforge.fitting.problems.steady.points import by_drive
from vaforge.fitting.problems.steady.solver import inverse
from vaforge.fitting.problems.steady.terminals import current_columns
from vaforge.fitting.problems.traces import Figure, Trace
from validation.simulation.analyses import Array

# An analyser's own error would rule the fit of a parameter that is smaller than this.
_LEAST_SCALE = 0.05


@dataclass(frozen=True)
class Network:
    """`point_of` holds each row's place in `bias`, and `output` the first terminal's DC current."""

    bias: Bias
    ports: tuple[str, ...]
    point_of: Array
    hertz: Array
    scattering: Array
    output: Array | None


def claims(sheet: Sheet, setup: Setup) -> bool:
    return stem_of(sheet) is not None


def _ports(sheet: Sheet, terminals: list[str], count: int) -> tuple[str, ...]:
    """A transistor has its control terminal at port 1, unless the user or the file says."""
    stated = sheet.table.settings.get("ports", "").lower().split()
    usual = [*terminals[1::-1], *terminals[2:]] if len(terminals) > 2 and count > 1 else terminals
    ports = [name.lower() for name in sheet.option("ports")]
    ports = ports or (stated if stated and set(stated) <= set(terminals) else usual)[:count]
    if len(set(ports) & set(terminals)) != count or len(ports) != count:
        raise sheet.refuse(
            f"it has {count} ports. Give --ports with one of {', '.join(terminals)} for each."
        )
    sheet.note(f"its ports are at {', '.join(ports)}, and other terminals are AC grounds.")
    return tuple(ports)


def read(sheet: Sheet, setup: Setup) -> Iterator[Network]:
    terminals = terminals_of(setup)
    bias = read_bias(sheet, setup, is_on=len(terminals) > 2)
    hertz, admittance = read_admittance(sheet)
    ports = _ports(sheet, terminals, admittance.shape[-1])
    kept = selected_rows(sheet, bias, dict.fromkeys(FREQUENCY_NAMES, hertz), "frequency")
    if (count := np.count_nonzero(kept & (hertz <= 0))) and (kept := kept & (hertz > 0)).any():
        sheet.note(f"{count} rows at 0 Hz are left out.")
    bias, hertz, admittance = bias.only(kept), hertz[kept], admittance[kept]
    scattering = flipped(OHMS * de_embedded(sheet, hertz, admittance))
    keys = np.array([bias.temperature, *bias.drives.values(), *bias.conditions.values()]).T
    _, firsts, point_of = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    column = current_columns(sheet, terminals).get(terminals[0])
    output = sheet.table.column(column)[kept][firsts] if column else None
    yield Network(bias.only(firsts), ports, point_of.ravel(), hertz, scattering, output)


class ScatteringProblem(AdmittanceProblem):
    """Each parameter at each bias is a curve: its real parts, and then its imaginary parts."""

    kind, unit = "scattering", ""

    def __init__(self, sets: Sequence[Network], setup: Setup) -> None:
        sweeps = [
            (each, at, np.flatnonzero(each.point_of == at))
            for each in sets
            for at in range(len(each.bias.temperature))
        ]
        longest, ports = max(len(rows) for *_, rows in sweeps), sets[0].ports
        hertz = [
            np.pad(each.hertz[rows], (0, longest - len(rows)), "edge") for each, _, rows in sweeps
        ]
        super().__init__(setup, [each.bias for each in sets], np.array(hertz), ports)
        terminals = terminals_of(setup)
        self.sets, self.is_transistor = (
            sets,
            len(terminals) > 2 and set(ports) == set(terminals[:2]),
        )
        self.is_reversed = ports[0] == terminals[0]
        self.ohms = OHMS * np.array([each.bias.multiplier for each, *_ in sweeps])
        self.traces, measured, scales, cells = [], [], [], []
        first = 0
        for (a, b), (point, (each, at, rows)) in product(
            np.ndindex(len(ports), len(ports)), enumerate(sweeps)
        ):
            values, count = each.scattering[rows, a, b], len(rows)
            measured += [values.real, values.imag]
            scales.append(np.full(2 * count, max(np.abs(values).max(), _LEAST_SCALE)))
            cells += [np.broadcast_arrays(point, np.arange(count), a, b, part) for part in (0, 1)]
            stepped = [f"{name} {v[at]:.3g}" for name, v in each.bias.drives.items() if np.ptp(v)]
            self.traces.append(
                Trace(
                    f"S{a + 1}{b + 1}",
                    "Frequency (Hz)",
                    "",
                    ", ".join(stepped),
                    each.hertz[rows],
                    first + np.arange(2 * count),
                    True,
                    each.bias.name,
                    each.bias.facts(np.array([at])),
                )
            )
            first += 2 * count
        self.traces.sort(key=lambda trace: [each.bias.name for each in sets].index(trace.file))
        self.measured, self.scale = np.concatenate(measured), np.concatenate(scales)
        self.floor = np.full(first, np.inf)
        *self.place_of, self.is_imaginary = np.concatenate(cells, axis=1)
        self.cell_of = self.place_of[0], self.place_of[1]

    def observed(self, admittance: Array) -> Array:
        y, identity = (
            np.moveaxis(admittance, -1, 0) * self.ohms[:, None, None, None],
            np.eye(len(self.ports)),
        )
        inverted = inverse(identity + y[0])
        slopes = -2 * np.einsum("pfai,kpfij,pfjb->kpfab", inverted, y[1:], inverted, optimize=True)
        found = np.concatenate([[2 * inverted - identity], slopes])[:, *self.place_of]
        return np.where(self.is_imaginary, found.imag, found.real).T

    def _cut_offs(self, predicted: Array) -> Iterator[network_figures.CutOff]:
        for each in self.sets if self.is_transistor else ():
            traces = [trace for trace in self.traces if trace.file == each.bias.name]
            yield from network_figures.cut_off(
                traces, self.measured, predicted, each.bias, each.output, self.is_reversed
            )

    def figures(self, predicted: Array) -> Iterator[Figure]:
        yield from (each.figure for each in self._cut_offs(predicted))
        yield from network_figures.bode(self.traces, self.measured, predicted)

    def remarks(self, predicted: Array) -> list[str]:
        return [each.remark for each in self._cut_offs(predicted)]


def problems(sets: Sequence[Network], setup: Setup) -> list[CurveProblem]:
    alike = {ports: [s for s in sets if s.ports == ports] for ports in (s.ports for s in sets)}
    return [ScatteringProblem(group, setup) for each in alike.values() for group in by_drive(each)]
