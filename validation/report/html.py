"""`report.html`: the verdict first, then every check."""

from __future__ import annotations

from collections import Counter
from html import escape
from itertools import groupby

from validation.checks import Check
from validation.report.page import banner, page, table
from validation.report.plots import svg
from validation.report.record import OUTCOME_WORDS, Report, measure


def _section(index: int, check: Check) -> str:
    parts = [
        f'<details open id="check-{index}" class="{check.outcome}"><summary>'
        f'<span class="badge">{check.outcome}</span>{escape(check.name)}'
        f'<span class="measure">{measure(check)}</span></summary>',
        f'<p class="note">Expected from: {escape(check.source)}.</p>' if check.source else "",
        f"<p>{escape(check.detail)}</p>" if check.detail else "",
        svg(check.plot, check.tolerance) if check.plot else "",
    ]
    if check.values:
        rows = [(escape(case), f"{a:.7g}", f"{b:.7g}") for case, (a, b) in check.values.items()]
        is_open = " open" if check.outcome != "pass" else ""
        numbers = table(
            ("Case", "Ours", "Published" if check.outcome == "differs" else "Expected"), rows
        )
        parts.append(
            f'<details{is_open}><summary class="note">Numbers</summary>{numbers}</details>'
        )
    return "".join(parts) + "</details>"


def _attention(report: Report) -> list[str]:
    lines = []
    for outcome in ("fail", "finding", "differs", "skipped"):
        lines += [
            f'<div class="{outcome}"><span class="badge">{outcome}</span>'
            f'<a href="#check-{index}">{escape(check.model)}: {escape(check.name)}</a>'
            f'<p class="note">{escape(check.detail * (outcome in ("fail", "finding")))}</p></div>'
            for index, check in enumerate(report.checks)
            if check.outcome == outcome
        ]
    return lines


def report_html(report: Report) -> str:
    verdict = "Passed" if report.passed else "Failed" if report.failures else "Interrupted"
    overview, sections = [], []
    for model, group in groupby(enumerate(report.checks), lambda pair: pair[1].model):
        members, name = list(group), escape(model)
        counts = Counter(str(check.outcome) for _, check in members)
        overview.append([f'<a href="#{name}">{name}</a>', *(str(counts[o]) for o in report.counts)])
        sections += [f'<h2 id="{name}">{name}</h2>', *(_section(*each) for each in members)]
    top = [
        banner("pass" if report.passed else "fail", verdict, report.summary),
        table(["Model", *(OUTCOME_WORDS[each].capitalize() for each in report.counts)], overview),
    ]
    return page(f"VAForge validation: {verdict.lower()}", top + _attention(report) + sections)
