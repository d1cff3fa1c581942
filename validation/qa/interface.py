"""Checks an existing or hand-edited Verilog-A file against a declaration."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from codegen import compile_model
from codegen.driver import generated
from codegen.openvaf import compile_source, original_source, read_source
from modelspec import Model, VAForgeError
from modelspec.rules import admits
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.osdi import OsdiDevice, load_osdi
from validation.qa.findings import verdict


def with_veriloga(model: Model, file: str | Path) -> Model:
    """A copy of the model whose compiled form is that file's, under that file's module name."""
    source = read_source(file)
    module = load_osdi(compile_source(model.name, source).path)
    if len(module.terminals) != len(model.declaration.terminals):
        raise VAForgeError(
            f"{file} has the terminals {', '.join(module.terminals)}, and {model.name} has "
            f"{len(model.declaration.terminals)}. Check that they are the same device."
        )
    copy = model.derive(model.name)
    copy.name = module.name.lower()
    generated(copy).veriloga = source
    return copy


def with_original(model: Model) -> Model:
    """A copy of a model that was read, which simulators run as its original file."""
    original = model.declaration.original
    assert original
    copy = model.derive(model.name)
    copy.name = original.module.lower()
    generated(copy).veriloga = original_source(original)
    return copy


def interface(lab: Lab) -> Iterator[Check]:
    declaration, module = lab.model.declaration, load_osdi(compile_model(lab.model))
    if not admits(declaration, {}):
        yield skipped(
            "The compiled interface is the declared one", "The model refuses its defaults."
        )
        return
    device, findings = OsdiDevice(module, {}, 300.0), []
    for name, each in declaration.parameters.items():
        if name not in module.variables:
            if name not in ("dtemp", "tnom", "tref"):
                findings.append(f"{each.origin}: the Verilog-A has no parameter '{name}'.")
        elif not math.isclose(found := device.read(name), each.default, rel_tol=1e-12):
            findings.append(f"{each.origin}: '{name}' defaults to {found:g}, not {each.default:g}.")
    ours = [declaration.spelled(node.name) for node in declaration.terminals]
    if set(ours) == set(module.terminals) and ours != module.terminals:
        findings.append(f"The terminals stand in the order {', '.join(module.terminals)}.")
    searched = f"{len(ours)} terminals and {len(declaration.parameters)} defaults."
    yield verdict(
        "The compiled interface is the declared one", findings, "The declaration", searched
    )
