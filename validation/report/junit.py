"""`junit.xml`. JUnit has no third outcome, so a known difference shows there as skipped."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import groupby
from xml.etree import ElementTree

from codegen.files import MARK
from validation.checks import Check
from validation.report.record import Report, measure

_PREFIXES = {"differs": "Differs from the publication: ", "finding": "A finding in the file: "}


def _totals(checks: Sequence[Check]) -> dict[str, str]:
    outcomes = [check.outcome for check in checks]
    aside = outcomes.count("skipped") + outcomes.count("differs") + outcomes.count("finding")
    counts = {
        "tests": len(checks),
        "failures": outcomes.count("fail"),
        "errors": 0,
        "skipped": aside,
    }
    return {name: str(count) for name, count in counts.items()}


def report_junit(report: Report) -> str:
    root = ElementTree.Element("testsuites", _totals(report.checks), time=f"{report.seconds:.1f}")
    for model, group in groupby(report.checks, lambda check: check.model):
        checks = list(group)
        suite = ElementTree.SubElement(root, "testsuite", _totals(checks), name=model)
        for check in checks:
            case = ElementTree.SubElement(suite, "testcase", classname=model, name=check.name)
            message = ". ".join(filter(None, [measure(check), check.detail]))
            if check.outcome != "pass":
                tag = "failure" if check.outcome == "fail" else "skipped"
                prefix = _PREFIXES.get(check.outcome, "")
                ElementTree.SubElement(case, tag, message=prefix + message)
            numbers = [f"{k}: ours {a:.7g}, expected {b:.7g}" for k, (a, b) in check.values.items()]
            lines = [message, f"Expected from: {check.source}", *numbers]
            ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    ElementTree.indent(root)
    text = re.sub(r"[\x00-\x08\x0b-\x1f]", " ", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n<!-- {MARK} -->\n{text}\n'
