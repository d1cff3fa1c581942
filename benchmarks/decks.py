"""Runs whole ngspice netlists, such as those in circuits/, beside the libraries that they name."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from benchmarks.lines import cpu_seconds
from codegen.driver import generated
from codegen.tools import ToolTimeout
from modelspec import load_model
from validation.simulation.analyses import Array, SimulationError
from validation.simulation.engines.ngspice import run_netlist
from validation.simulation.engines.rawfile import read_raw

# From a module's name to its compiled file and the text of its cards.
Library = Callable[[str], tuple[Path, str]]


@dataclass(frozen=True)
class Outcome:
    """`seconds` is processor time. Without a `failure`, `signals` holds those that were saved."""

    log: str
    seconds: float
    failure: str
    signals: dict[str, Array]

    def number(self, name: str) -> float:
        """What `meas`, `print` or `rusage` gave under that name."""
        if not (found := re.search(rf"(?m)^{re.escape(name)}\s*=\s*(\S+)", self.log)):
            raise SimulationError(f"ngspice printed no '{name}'")
        return float(found[1])


def circuit(name: str) -> str:
    return (Path(__file__).parent / "circuits" / f"{name}.cir").read_text(encoding="utf-8")


@cache
def current(module: str) -> tuple[Path, str]:
    product = generated(load_model(module))
    return product.compiled.path, product.ngspice_cards


def run_deck(
    text: str, saved: Sequence[str] = (), library: Library = current, limit: float = 300
) -> Outcome:
    """`saved` names vectors as ngspice does, such as `a`, `vd#branch` or `@nd[qs]`."""
    if saved:
        # The netlist's own measurements may need vectors that are then not kept.
        text = re.sub(r"(?m)^(meas|let) .*\n", "", text)
        settings = f"set no_mem_check\nset filetype=binary\nsave {' '.join(saved)}"
        text = text.replace("\ntran ", f"\n{settings}\ntran ")
        text = text.replace("\n.endc", f"\nwrite result.raw {' '.join(saved)}\n.endc")
    with tempfile.TemporaryDirectory(prefix="vaforge-") as scratch:
        folder, logs = Path(scratch), []
        for module in re.findall(r"pre_osdi (\w+)\.osdi", text):
            compiled, cards = library(module)
            shutil.copy(compiled, folder / f"{module}.osdi")
            (folder / f"{module}.lib").write_text(cards, encoding="utf-8")
        (deck := folder / "deck.cir").write_text(text, encoding="utf-8")
        try:
            seconds = cpu_seconds(lambda: logs.append(run_netlist(deck, limit)))
        except ToolTimeout as error:
            return Outcome(error.log, limit, str(error), {})
        # A netlist with its analysis in .control always ends in "incomplete or empty netlist".
        pattern = r"doAnalyses:.*|Transient op started|Error(?!: incomplete).*"
        if trouble := re.search(pattern, logs[0]):
            return Outcome(logs[0], seconds, " ".join(trouble[0].split()), {})
        columns = read_raw(folder / "result.raw").values() if saved else ()
        return Outcome(logs[0], seconds, "", dict(zip(("time", *saved), columns, strict=False)))
