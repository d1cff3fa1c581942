"""The generated modules that a fit runs: native where that pays, and otherwise NumPy."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import Literal

import sympy

from codegen.driver import Generated
from codegen.kernels import KernelSet
from codegen.native.machine import FALLS_BACK
from codegen.passes.along_direction import along_direction
from codegen.portable import Portable
from modelspec.records import Declaration
from vaforge.fitting.problems.stage import Setup

# The size of the equations times the points, at which compiling takes as long as it saves.
_WORTH_COMPILING = 400_000
# NumPy's overhead for each operation is that of about so many points.
_OVERHEAD = 1000


@lru_cache(maxsize=2)
def _lean(declaration: Declaration, has_charges: bool) -> Generated:
    """Without noise and outputs, which a fit would compute in vain."""
    branches = tuple(
        replace(each, stored=each.stored if has_charges else sympy.S.Zero, noise=())
        for each in declaration.branches
    )
    named = {name: replace(each, output=False) for name, each in declaration.definitions.items()}
    return Generated(replace(declaration, definitions=named, branches=branches, slopes=()))


def module_of(
    setup: Setup, kind: Literal["static", "whole", "rates"], points: int, passes: int
) -> Portable:
    """`static` has no charges, and `rates` is `along_direction`. A solution takes `passes`."""
    declaration = setup.model.declaration
    is_native = declaration.size * (points + _OVERHEAD) * passes > _WORTH_COMPILING
    if (kind, is_native) not in setup.modules:
        lean, names = _lean(declaration, kind != "static"), ["linearise"]
        if kind == "static":
            kernels, names = lean.kernels(setup.free), ["values", "linearise", "sensitivities"]
        else:
            kernels = (
                lean.kernels()
                if kind == "whole"
                else KernelSet(along_direction(lean.program, setup.free))
            )
        setup.modules[kind, is_native] = found = Portable(kernels, names, is_native)
        if kind == "static" and is_native and found.module and found.fallback:
            setup.notes.append(FALLS_BACK.format(found.fallback))
    return setup.modules[kind, is_native]
