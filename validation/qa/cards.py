"""A card's values arrive in the simulator."""

from __future__ import annotations

import math
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import sympy

from codegen.driver import Generated, generated
from modelspec.records import Branch, Declaration, Definition, Probe, symbol
from validation.checks import Check, skipped
from validation.lab import Lab
from validation.qa.findings import verdict
from validation.simulation.engines import ngspice


def _echo(declaration: Declaration) -> Declaration:
    """A module with the same name and parameters, which reports each as an output.

    ngspice 44 takes a card's values, but cannot read them back from the card.
    """
    first, origin = declaration.terminals[0], declaration.origin
    probe, taken = Probe(first, None), "".join(declaration.parameters)
    stem = "e" * (1 + max(map(len, re.findall("e+", taken)), default=0))
    outputs = {
        f"{stem}{at}": Definition(f"{stem}{at}", symbol(name), "", name, origin, output=True)
        for at, name in enumerate(declaration.parameters)
    }
    return replace(
        declaration,
        nodes=(first,),
        settings={},
        probes={probe.symbol: probe},
        definitions=outputs,
        slopes=(),
        branches=(Branch(first, None, probe.symbol, sympy.S.Zero, (), origin),),
        collapses=(),
        rules=(),
    )


def cards_arrive(lab: Lab) -> Iterator[Check]:
    declaration, name = lab.model.declaration, "Card values arrive in ngspice"
    if not declaration.cards or not declaration.parameters:
        return
    if "ngspice" not in lab.simulators:
        yield skipped(name, "The card file is for ngspice, which this run does not use.")
        return
    echo = _echo(declaration)
    lines, wanted = ["cards", ".include cards.lib", "v a 0 0", "r a 0 1"], {}
    for at, card in enumerate(declaration.cards):
        lines.append(f"n{at} a {card}")
        values = declaration.values(card)
        for output, key in zip(echo.definitions, declaration.parameters, strict=True):
            wanted[f"@n{at}[{output}]"] = card, key, values[key]
    lines += [".control", "set num_threads=1", "set numdgt=16", "pre_osdi model.osdi", "op"]
    lines += [*(f"print {each}" for each in wanted), ".endc", ".end", ""]
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        folder = Path(scratch)
        shutil.copyfile(Generated(echo).compiled.path, folder / "model.osdi")
        (folder / "cards.lib").write_text(generated(lab.model).ngspice_cards, encoding="utf-8")
        (folder / "cards.cir").write_text("\n".join(lines), encoding="utf-8")
        log = ngspice.run_netlist(folder / "cards.cir", 60)
    arrived = dict(re.findall(r"^(@\S+) = (\S+)$", log, re.MULTILINE))
    findings = [
        f"{card}: {key} = {value:.12g} arrives as {arrived.get(vector, 'nothing')}."
        for vector, (card, key, value) in wanted.items()
        if not math.isclose(float(arrived.get(vector, "nan")), value, rel_tol=1e-13)
    ]
    searched = f"{len(wanted)} values of {len(declaration.cards)} cards were read back."
    yield verdict(name, findings, "The cards in the declaration", searched)
