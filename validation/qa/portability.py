"""The Verilog-A compiles with no warning, and a second, stricter front end accepts it."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from codegen.driver import generated
from codegen.openvaf import MISCOMPILED
from codegen.tools import fetched_folders, library_environment, run_tool
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.qa.findings import verdict


def find_adms() -> list[str] | None:
    """The command, with the folder of the standard headers if it was fetched."""
    for folder in fetched_folders("adms"):
        return [str(folder / "usr/bin/admsXml"), "-I", str(folder / "usr/include/adms")]
    return [found] if (found := shutil.which("admsXml")) else None


def adms_complaints(command: list[str], text: str) -> list[str]:
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        # Its stock rules lack this function of the standard. Each simulator's own rules add it.
        Path(scratch, "model.va").write_text(text.replace("$mfactor", "1.0"), encoding="utf-8")
        environment = library_environment("adms")
        code, log = run_tool([*command, "model.va"], Path(scratch), 120, environment)
    complaints = [line for line in log.splitlines() if line.startswith(("[fatal", "[error"))]
    return complaints or ([f"admsXml exited with {code}: {log[-300:]}"] if code else [])


def portability(lab: Lab) -> Iterator[Check]:
    files = generated(lab.model)
    warnings = [files.compiled.warnings.strip()] if files.compiled.warnings else []
    note = "" if files.compiled.is_direct else MISCOMPILED.format(lab.model.name)
    yield verdict(
        "OpenVAF gives no warning", warnings, "OpenVAF's own lints", f"It gave none. {note}".strip()
    )
    name = "ADMS accepts the Verilog-A"
    if command := find_adms():
        complaints = adms_complaints(command + files.veriloga.include_flags, files.veriloga.text)
        yield verdict(name, complaints, "admsXml, an independent front end", "It did.")
    else:
        yield skipped(name, "There is no admsXml on PATH. Debian's package is adms.")
