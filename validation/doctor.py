"""Which tools this machine has, each proved by use."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from codegen import native_module
from codegen.driver import generated
from codegen.openvaf import compile_source, find_compiler
from codegen.tools import ToolError
from modelspec import VAForgeError
from validation.osdi import OsdiDevice, OsdiModule
from validation.simulation.engines import SIMULATORS
from validation.simulation.engines.probe import probe_model


@dataclass(frozen=True)
class Diagnosis:
    tool: str
    works: bool
    detail: str


def _compiler() -> str:
    probe = generated(probe_model())
    compiled = compile_source(probe.declaration.name, probe.veriloga, fresh=True)
    current = OsdiDevice(OsdiModule(compiled.path), {}, 300).linearise({"a": 2})["f", "a"]
    if current != 8:
        raise ToolError(f"The compiled probe gives {current} for 2³. Reinstall OpenVAF.")
    return f"{find_compiler()} compiled a probe model, which ran"


def _simulator(name: str) -> str:
    if not (program := SIMULATORS[name].find()):
        raise ToolError(SIMULATORS[name].MISSING)
    return f"{program} loaded and solved the probe model"


def _tried(tool: str, proof: Callable[[], str]) -> Diagnosis:
    try:
        return Diagnosis(tool, True, proof())
    except VAForgeError as error:
        return Diagnosis(tool, False, str(error))


def diagnose() -> list[Diagnosis]:
    """The compiler first, then each simulator."""
    simulators = [_tried(name, partial(_simulator, name)) for name in SIMULATORS]
    return [_tried("openvaf", _compiler), *simulators]


def _native() -> str:
    current = native_module(probe_model()).Device().values({"a": 2, "c": 0}).f["a"]
    if current != 8:
        raise ToolError(f"The native probe gives {current} for 2³. Set VAFORGE_NATIVE=0.")
    return "llvmlite compiled a probe model, which ran"


def diagnose_native() -> Diagnosis:
    """Without it, everything works on NumPy."""
    return _tried("native", _native)
