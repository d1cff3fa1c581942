"""`fit.html`: data over model, residuals, convergence, intervals and correlations."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from itertools import groupby

import numpy as np

from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.results.result import Fit
from validation import Curve, Plot
from validation.analyses import Array
from validation.report.page import banner, page, table
from validation.report.plots import svg

_MOST_CURVES = 14


def fit_plots(
    problem: CurveProblem, predicted: Array, floor: Array | None
) -> Iterator[tuple[str, Plot]]:
    for title, group in groupby(problem.traces, lambda trace: trace.title):
        traces = list(group)
        shown = traces[:: -(-len(traces) // _MOST_CURVES)]
        curves, errors = [], []
        for trace in shown:
            measured, model = problem.measured[trace.rows], predicted[trace.rows]
            gap = 100 * (model - measured) / problem.scale[trace.rows]
            if floor is not None:
                gap = np.arcsinh(model / floor[trace.rows]) - np.arcsinh(
                    measured / floor[trace.rows]
                )
                measured, model = np.abs(measured), np.abs(model)
            curves.append(Curve("data", trace.x, measured, "points", trace.label))
            curves.append(Curve("model", trace.x, model, "line", trace.label))
            errors.append(Curve("data", trace.x, gap, "points", trace.label))
        first = traces[0]
        part = f" ({len(shown)} of {len(traces)} curves)" if len(shown) < len(traces) else ""
        yield (
            title + part,
            Plot(first.x_label, first.y_label, curves, first.log_x, floor is not None, errors),
        )


def _estimates(fit: Fit) -> str:
    rows = [
        (
            name,
            f"{each.value:.6g}",
            f"{each.low:.4g} to {each.high:.4g}",
            escape(each.unit),
            ", ".join(["not determined"] * (not each.determined) + ["on a bound"] * each.on_bound),
        )
        for name, each in fit.estimates.items()
    ]
    return table(("Parameter", "Value", "95 % interval", "Unit", ""), rows)


def _correlations(fit: Fit) -> str:
    def cell(value: float) -> str:
        return f"<b>{value:.2f}</b>" if abs(value) > 0.95 else f"{value:.2f}"

    rows = [
        (name, *(cell(value) if k < at else "" for k, value in enumerate(row.values())))
        for at, (name, row) in enumerate(fit.correlations.items())
    ]
    return f'<div style="overflow-x:auto">{table(("", *fit.correlations), rows)}</div>'


def _runs(fit: Fit) -> list[str]:
    if len(fit.runs) < 2:
        return []
    columns = {"cost": [run["cost"] for run in fit.runs]}
    columns |= {name: [run["values"][name] for run in fit.runs] for name in fit.runs[0]["values"]}
    rows = [
        (n, *(f"{f(v):.4g}" for f in (np.mean, np.std, np.min, np.max))) for n, v in columns.items()
    ]
    return [
        f"<h2>Over {len(fit.runs)} runs</h2>",
        table(("", "Mean", "Deviation", "Least", "Most"), rows),
    ]


def fit_html(fit: Fit, problem: CurveProblem, predicted: Array, floor: Array | None) -> str:
    tone = "fail" if not fit.card_check.passed else "differs" if fit.is_poor else "pass"
    body = [
        banner(
            tone, f"{fit.card}: a card for {fit.model}", f"{fit.summary} {fit.card_check.detail}"
        )
    ]
    body += [f"<p>{escape(text)}</p>" for text in (*fit.warnings, *fit.notes)]
    body += ["<h2>Parameters</h2>", _estimates(fit)]
    body.append(
        '<p class="note">The intervals assume independent errors. '
        "Where the residuals show a pattern, they are too narrow.</p>"
    )
    for title, plot in fit_plots(problem, predicted, floor):
        body += [
            f"<h2>{escape(title)}</h2>",
            svg(
                plot,
                None,
                "ln(model / data)" if floor is not None else "Model − data (% of largest)",
            ),
        ]
    spent, costs = np.array([*fit.history, (fit.evaluations, fit.history[-1][1])]).T
    steps = Curve(fit.optimiser, np.repeat(spent, 2)[1:], np.repeat(costs, 2)[:-1])
    body += [
        "<h2>Convergence</h2>",
        svg(Plot("Evaluations", "Best RMS residual", [steps], log_y=True)),
    ]
    return page(
        f"VAForge fit: {fit.card}",
        [*body, "<h2>Correlations</h2>", _correlations(fit), *_runs(fit)],
    )
