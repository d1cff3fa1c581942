"""The page: given against achieved, and the card's curves through the given points."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from html import escape

import numpy as np

from modelspec import Model
from modelspec.recipe import Part, Test
from vaforge.datasheet.figures import celsius, conditions
from vaforge.datasheet.measuring import Bench, Reading
from vaforge.datasheet.result import HEADS, DatasheetFit
from validation import Curve, Plot
from validation.report.page import banner, page, table
from validation.report.plots import svg
from validation.simulation.recovery import TAIL

_POINTS, _MOST_TEMPERATURES = 40, 8
# For each quantity: the title, the condition that is swept, the axes, and the scale of the second.
_CURVES = {
    "vf": ("Forward voltage", "current", Plot("Current (A)", "Voltage (V)"), 1),
    "capacitance": ("Capacitance", "voltage", Plot("Reverse voltage (V)", "pF", log_y=True), 1e12),
    "leakage": ("Leakage", "voltage", Plot("Reverse voltage (V)", "µA", log_y=True), 1e6),
}


def _swept(test: Test, level: float) -> Test:
    return test._replace(current=level) if test.current else test._replace(voltage=level)


def _static_plots(part: Part, bench: Bench) -> Iterator[tuple[str, Plot]]:
    for quantity, (title, swept, axes, scale) in _CURVES.items():
        if not (given := part.given(quantity)):
            continue
        top = 1.1 * max(getattr(each.test, swept) for each in given)
        top = max(top, part.vrrm or 10) if swept == "voltage" else top
        x, curves = top * np.linspace(0.02, 1, _POINTS) ** 2, []
        for temperature in sorted({each.test.temperature for each in given})[:_MOST_TEMPERATURES]:
            here, group = (
                [f for f in given if f.test.temperature == temperature],
                celsius(temperature),
            )
            tests = [_swept(here[0].test, each) for each in x.tolist()]
            readings = bench.measure([(test, {}) for test in tests])
            y = np.array([each.values.get(quantity, np.nan) for each in readings])
            points = np.array([(getattr(each.test, swept), scale * each.value) for each in here])
            curves.append(Curve("card", x, scale * y, "line", group))
            curves.append(Curve("given", points[:, 0], points[:, 1], "points", group))
        yield title, Plot(axes.x_label, axes.y_label, curves, log_y=axes.log_y)


def _recovery_plot(part: Part, test: Test, reading: Reading) -> Plot:
    """The given figures are marked as the peak and the end of the tail."""
    given = {each.quantity: each.value for each in part.figures if each.test == test}
    irm, time = given.get("irm", reading.values["irm"]), reading.time
    shown = time > -reading.values["trr"]
    curves = [Curve("card", 1e9 * time[shown], reading.current[shown])]
    if "irm" in given:
        curves.append(Curve("given Irm", [1e9 * time[reading.current.argmin()]], [-irm], "points"))
    if "trr" in given:
        curves.append(Curve("given trr", [1e9 * given["trr"]], [-TAIL * irm], "points"))
    return Plot("Time from the reversal (ns)", "Current (A)", curves)


def datasheet_html(
    result: DatasheetFit, part: Part, model: Model, bench: Bench, readings: Mapping[Test, Reading]
) -> str:
    title = f"{result.card}: a card for {result.model}"
    body = [banner("pass" if result.passed else "fail", title, result.summary)]
    body += [f"<p><b>{escape(text)}</b></p>" for text in result.problems]
    rows = (
        [escape(cell) if each.met else f"<b>{escape(cell)}</b>" for cell in each.cells]
        for each in result.figures
    )
    body += [table(HEADS, rows), *(f'<p class="note">{escape(text)}</p>' for text in result.notes)]
    plots = list(_static_plots(part, bench))
    plots += [
        (f"Recovery at {conditions(test)}", _recovery_plot(part, test, reading))
        for test, reading in readings.items()
        if len(reading.time)
    ]
    for heading, plot in plots:
        body += [f"<h2>{escape(heading)}</h2>", svg(plot)]
    known = model.declaration.parameters
    values = (
        (name, f"{value:g}", escape(known[name].unit), escape(known[name].description))
        for name, value in result.parameters.items()
    )
    body += ["<h2>The card</h2>", table(("Parameter", "Value", "Unit", ""), values)]
    return page(f"VAForge data sheet: {result.card}", body)
