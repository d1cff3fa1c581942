"""Measured curves, and the plots that lay the model over them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from validation import Curve, Plot
from validation.simulation.analyses import Array

SHARE_OF_SCALE, LOGARITHM = "Model − data (% of largest)", "ln(model / data)"


@dataclass(frozen=True)
class Trace:
    """One measured curve. `rows` picks its points, and traces with one `title` share a plot.

    `facts` holds the size and the temperature of the device in `file`. `slope_label` names the
    curve's slope, if that is worth a plot.
    """

    title: str
    x_label: str
    y_label: str
    label: str
    x: Array
    rows: Array
    log_x: bool = False
    file: str = ""
    facts: Mapping[str, float] = field(default_factory=dict)
    slope_label: str = ""

    @property
    def unit(self) -> str:
        return self.y_label.rpartition("(")[2].rstrip(")")


@dataclass(frozen=True)
class Figure:
    file: str
    title: str
    plot: Plot
    error_label: str = SHARE_OF_SCALE


def by_title(traces: Sequence[Trace]) -> Iterator[list[Trace]]:
    return (list(group) for _, group in groupby(traces, lambda t: (t.file, t.title)))


def overlay(
    x_label: str,
    y_label: str,
    lines: Sequence[tuple[str, Array, Array, Array, Array]],
    log_x: bool = False,
    log_y: bool = False,
) -> Plot:
    """Each line is its label, x, the data, the model and their difference."""
    curves = [
        Curve(name, x, y, style, label)  # type: ignore[arg-type]
        for label, x, data, model, _ in lines
        for name, y, style in (("data", data, "points"), ("model", model, "line"))
    ]
    errors = [Curve("data", x, gap, "points", label) for label, x, _, _, gap in lines]
    return Plot(x_label, y_label, curves, log_x, log_y, errors)


def _slopes(traces: Sequence[Trace], measured: Array, predicted: Array) -> Plot | None:
    """Both by the same differences, so that a coarse sweep blunts the two alike."""
    lines = []
    for trace in traces:
        x, first = np.unique(trace.x, return_index=True)
        if len(x) > 2:
            data, model = (np.gradient(y[trace.rows[first]], x) for y in (measured, predicted))
            lines.append((trace.label, x, data, model))
    largest = max((np.abs(data).max() for _, _, data, _ in lines), default=0)
    if not largest:
        return None
    whole = [(*line, 100 * (line[3] - line[2]) / largest) for line in lines]
    return overlay(traces[0].x_label, traces[0].slope_label, whole)


def _gummel_plots(
    traces: Sequence[Trace], data: Array, model: Array, gap: Array
) -> Iterator[Figure]:
    """For a file that is one sweep with two currents."""
    for file, own in groupby(traces, lambda trace: trace.file):
        currents = [trace for trace in own if trace.unit == "A"]
        if len(currents) == 2 == len({trace.y_label for trace in currents}):
            lines = [(t.title, t.x, data[t.rows], model[t.rows], gap[t.rows]) for t in currents]
            plot = overlay(currents[0].x_label, "Current (A)", lines, log_y=True)
            yield Figure(file, "Gummel plot", plot, LOGARITHM)


def figures_of(
    traces: Sequence[Trace], measured: Array, predicted: Array, scale: Array
) -> Iterator[Figure]:
    """On a linear axis, on a logarithmic one, and as slopes."""
    with np.errstate(all="ignore"):
        sizes = np.abs(measured), np.abs(predicted), np.log(np.abs(predicted / measured))
    views = {False: (measured, predicted, 100 * (predicted - measured) / scale), True: sizes}
    yield from _gummel_plots(traces, *sizes)
    for group in by_title(traces):
        first = group[0]
        for is_log, (data, model, gap) in views.items():
            lines = [(t.label, t.x, data[t.rows], model[t.rows], gap[t.rows]) for t in group]
            yield Figure(
                first.file,
                first.title + ", logarithmic" * is_log,
                overlay(first.x_label, first.y_label, lines, first.log_x, is_log),
                LOGARITHM if is_log else SHARE_OF_SCALE,
            )
        if first.slope_label and (plot := _slopes(group, measured, predicted)):
            yield Figure(first.file, f"{first.title}, {first.slope_label.partition(' ')[0]}", plot)
