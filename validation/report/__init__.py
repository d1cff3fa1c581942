"""The report: one page for people, and the same in JSON and JUnit for programs."""

from __future__ import annotations

from pathlib import Path

from codegen.files import write_files
from validation.report.html import report_html
from validation.report.junit import report_junit
from validation.report.record import Report
from validation.report.stored import read_report, report_json

__all__ = ["FILES", "Report", "read_report", "write_report"]

FILES = {"report.html": report_html, "report.json": report_json, "junit.xml": report_junit}


def write_report(report: Report, folder: Path, force: bool = False) -> None:
    write_files({folder / name: render(report) for name, render in FILES.items()}, force)
