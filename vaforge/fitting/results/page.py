"""`fit.html`: errors, data over model, residuals, convergence, intervals and correlations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from vaforge.fitting.problems.problem import CurveProblem
from vaforge.fitting.problems.traces import Figure
from vaforge.fitting.results.result import Fit
from vaforge.fitting.results.tables import error_rows, estimate_rows, note_lines
from validation import Curve, Plot
from validation.report.page import banner, page, table
from validation.report.plots import svg
from validation.simulation.analyses import Array

_MOST_OPEN_FILES = 6


def fit_plots(
    problem: CurveProblem, predicted: Array, floor: Array | None = None
) -> Iterator[tuple[str, Plot]]:
    return ((each.title, each.plot) for each in problem.figures(predicted))


def _table(rows: Sequence[Sequence[str]]) -> str:
    return table(
        [head.capitalize().replace("Rms", "RMS") for head in rows[0]],
        (list(map(escape, row)) for row in rows[1:]),
    )


def _files(fit: Fit, figures: Sequence[Figure]) -> Iterator[str]:
    for file in dict.fromkeys(each.file for each in fit.errors):
        errors = [each for each in fit.errors if each.file == file]
        is_poor = any(each.is_poor for each in errors)
        is_open = is_poor or len(fit.files) <= _MOST_OPEN_FILES or file == fit.errors[0].file
        worst = max(each.rms_relative for each in errors)
        yield (
            f"<details{' open' * is_open}><summary>{escape(file)}"
            f'<span class="measure">{100 * worst:.3g} % RMS</span></summary>'
        )
        for each in (each for each in figures if each.file == file):
            yield f"<h3>{escape(each.title)}</h3>{svg(each.plot, None, each.error_label)}"
        yield "</details>"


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


def fit_html(fit: Fit, problem: CurveProblem, predicted: Array, floor: Array | None = None) -> str:
    tone = "fail" if fit.is_poor or not fit.card_check.passed else "pass"
    headline = f"{fit.card}: a card for {fit.model}"
    body = [banner(tone, headline, f"{fit.summary} {fit.card_check.detail}")]
    body += [f"<p>{escape(text)}</p>" for text in fit.warnings]
    body += ["<h2>Errors</h2>", _table(error_rows(fit))]
    body.append(
        '<p class="note">RMS and worst are shares of the largest value on that size of device. '
        "The logarithmic error is the RMS of ln(model / data) above the noise floor.</p>"
    )
    body += ["<h2>Parameters</h2>", _table(estimate_rows(fit))]
    body.append(
        '<p class="note">The intervals assume independent errors. '
        "Where the residuals show a pattern, they are too narrow.</p>"
    )
    body += ["<h2>Curves</h2>", *_files(fit, list(problem.figures(predicted)))]
    body += ["<h2>What was read and assumed</h2>"]
    body += ['<p class="note lines">' + escape("\n".join(note_lines(fit))) + "</p>"]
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
