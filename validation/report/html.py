"""`report.html`: the verdict, what needs attention, and then each model's checks, folded."""

from __future__ import annotations

from collections import Counter
from html import escape
from itertools import groupby

from validation.checks import Check
from validation.report.page import banner, page, table
from validation.report.plots import svg
from validation.report.record import OUTCOME_WORDS, Report, measure

_NEED_ATTENTION = ("fail", "finding", "differs", "skipped")
# More open checks than this would bury the models' sections.
_MOST_OPEN = 8
_LEADING_PLOTS = 2
_OWN, _IN_CIRCUITS, _GENERAL, _ROUNDING = _PARTS = (
    "Device curves and circuits",
    "In the simulators",
    "Checks that every model gets",
    "Generated code against exact arithmetic",
)
_PART_OF = {"qa simulators": _IN_CIRCUITS, "qa time": _IN_CIRCUITS}
_PART_OF |= {"three paths": _ROUNDING, "translation": _ROUNDING}


def _part(check: Check) -> str:
    return _PART_OF.get(check.bench, _GENERAL if check.bench.startswith("qa ") else _OWN)


def _has_curves(check: Check) -> bool:
    return check.plot is not None and not check.plot.ticks


def _section(index: int, check: Check, is_open: bool, prefix: str = "") -> str:
    parts = [
        f'<details{" open" * is_open} id="check-{index}" class="check {check.outcome}" '
        f'data-model="{escape(check.model)}"><summary>'
        f'<span class="badge">{check.outcome}</span>{escape(prefix + check.name)}'
        f'<span class="measure">{measure(check)}</span></summary>',
        f'<p class="note">Expected from: {escape(check.source)}.</p>' if check.source else "",
        f"<p>{escape(check.detail)}</p>" if check.detail else "",
        svg(check.plot, check.tolerance) if check.plot else "",
    ]
    if check.values:
        rows = [(escape(case), f"{a:.7g}", f"{b:.7g}") for case, (a, b) in check.values.items()]
        numbers = table(
            ("Case", "Ours", "Published" if check.outcome == "differs" else "Expected"), rows
        )
        parts.append(f'<details><summary class="note">Numbers</summary>{numbers}</details>')
    return "".join(parts) + "</details>"


def _attention(report: Report) -> list[str]:
    found = [
        (index, check)
        for outcome in _NEED_ATTENTION
        for index, check in enumerate(report.checks)
        if check.outcome == outcome
    ]
    sections = [
        _section(index, check, at < _MOST_OPEN and check.outcome != "skipped", f"{check.model}: ")
        for at, (index, check) in enumerate(found)
    ]
    opening = '<section id="attention" class="group"><h2>Needs attention</h2>'
    return [opening, *sections, "</section>"] if found else []


def _model(name: str, members: list[tuple[int, Check]], is_open: bool) -> list[str]:
    """What needs attention stands further up, and here is only a link."""
    counts = Counter(str(check.outcome) for _, check in members)
    tally = ", ".join(f"{counts[o]} {words}" for o, words in OUTCOME_WORDS.items() if counts[o])
    worst = next((each for each in _NEED_ATTENTION if counts[each]), "pass")
    lines = [
        f'<details{" open" * is_open} id="model-{escape(name)}" class="model group {worst}">'
        f'<summary>{escape(name)}<span class="measure">{tally}</span></summary>'
    ]
    lines += [
        f'<p class="link {check.outcome}"><span class="badge">{check.outcome}</span>'
        f'<a href="#check-{index}">{escape(check.name)}</a></p>'
        for index, check in members
        if check.outcome != "pass"
    ]
    passed = [(index, check) for index, check in members if check.outcome == "pass"]
    passed.sort(key=lambda pair: (_PARTS.index(_part(pair[1])), not _has_curves(pair[1])))
    leading = [i for i, c in passed if _has_curves(c) and _part(c) != _ROUNDING][:_LEADING_PLOTS]
    for part, group in groupby(passed, lambda pair: _part(pair[1])):
        sections = (_section(index, check, index in leading) for index, check in group)
        lines += [f'<section class="group"><h3>{part}</h3>', *sections, "</section>"]
    return [*lines, "</details>"]


def _navigation(report: Report, models: list[str]) -> str:
    links = ['<a href="#">Verdict</a>']
    links += ['<a href="#attention">Attention</a>'] * (report.counts["pass"] < len(report.checks))
    links += [f'<a href="#model-{escape(name)}">{escape(name)}</a>' for name in models]
    outcomes = "".join(f"<option>{name}</option>" for name, count in report.counts.items() if count)
    return (
        '<nav><div class="filter"><input id="words" type="search" placeholder="Filter the checks" '
        'aria-label="Filter the checks"><select id="outcome" aria-label="Outcome">'
        f'<option value="">all outcomes</option>{outcomes}</select>'
        f'<output id="count" class="note"></output></div><div>{" ".join(links)}</div></nav>'
    )


def report_html(report: Report) -> str:
    verdict = "Passed" if report.passed else "Failed" if report.failures else "Interrupted"
    models: dict[str, list[tuple[int, Check]]] = {}
    for index, check in enumerate(report.checks):
        models.setdefault(check.model, []).append((index, check))
    body = [
        banner("pass" if report.passed else "fail", verdict, report.summary),
        _navigation(report, list(models)),
        *_attention(report),
        '<section class="group"><h2>Models</h2>',
        *(line for name, own in models.items() for line in _model(name, own, len(models) == 1)),
        "</section>",
    ]
    return page(f"VAForge validation: {verdict.lower()}", body, "report.js")
