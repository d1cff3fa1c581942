"""The whole route: declaration -> IR -> passes -> emitters -> OpenVAF."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

from codegen.emit.cards import emit_ngspice_cards, emit_spectre_cards
from codegen.emit.netlist import emit_netlist
from codegen.emit.numpy_module import emit_frame, emit_kernels
from codegen.emit.sheet import emit_sheet
from codegen.emit.symbol import emit_symbol
from codegen.emit.veriloga import Source, emit_veriloga
from codegen.files import check_not_sources, is_ours, write_files
from codegen.ir import Program
from codegen.kernels import KernelSet
from codegen.native.module import with_kernels, written
from codegen.openvaf import MISCOMPILED, Compiled, compile_source
from codegen.passes.for_compilers import for_compilers
from codegen.passes.guard_edges import guard_edges
from codegen.passes.lower import lower
from codegen.passes.optimise import optimise
from codegen.passes.routines import everywhere
from codegen.passes.settle_ties import settle_ties
from codegen.portable import load_module
from modelspec import Model, VAForgeError
from modelspec.cautions import cautions
from modelspec.errors import DeclarationWarning
from modelspec.records import Declaration


class Generated:
    """All that one declaration gives. Each stage runs when first asked for, and once."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration

    @cached_property
    def program(self) -> Program:
        # A model that was read keeps its author's choice at each tie.
        settle = (lambda each: each) if self.declaration.is_read else settle_ties
        return optimise(everywhere(lower(self.declaration), lambda each: guard_edges(settle(each))))

    @cached_property
    def veriloga(self) -> Source:
        return emit_veriloga(for_compilers(self.program))

    @cached_property
    def compiled(self) -> Compiled:
        return compile_source(self.declaration.name, self.veriloga)

    @cached_property
    def module(self) -> ModuleType:
        return load_module(self.declaration.name, self.numpy_source())

    @cached_property
    def native(self) -> ModuleType:
        return self.native_with(())

    def native_with(self, derivatives: Sequence[str]) -> ModuleType:
        kernels = self.kernels(derivatives)
        frame = load_module(self.declaration.name, emit_frame(kernels.program))
        return with_kernels(frame, kernels.names, partial(written, kernels))

    @cached_property
    def _plain_kernels(self) -> KernelSet:
        return KernelSet(self.program)

    def kernels(self, derivatives: Sequence[str] = ()) -> KernelSet:
        asked = [derivatives] if isinstance(derivatives, str) else derivatives
        names = [self.declaration.parameter(name).name for name in asked]
        return KernelSet(self.program, names) if names else self._plain_kernels

    @cached_property
    def ngspice_cards(self) -> str:
        return emit_ngspice_cards(self.declaration)

    def numpy_source(self, derivatives: Sequence[str] = ()) -> str:
        return emit_kernels(self.kernels(derivatives))

    def texts(self, derivatives: Sequence[str] = ()) -> dict[str, str]:
        """Each text file, by its ending."""
        return {
            ".va": self.veriloga.text,
            ".py": self.numpy_source(derivatives),
            ".lib": self.ngspice_cards,
            ".scs": emit_spectre_cards(self.declaration),
            ".md": emit_sheet(self.declaration),
            ".sym": emit_symbol(self.declaration),
            ".cir": emit_netlist(self.declaration),
        }


_generated: WeakKeyDictionary[Model, Generated] = WeakKeyDictionary()


def generated(model: Model) -> Generated:
    if not isinstance(model, Model):
        raise VAForgeError(
            f"This needs a Model, not {model!r:.60}. Use `load_model` or `load_file`."
        )
    if model not in _generated or _generated[model].declaration is not model.declaration:
        _generated[model] = Generated(model.declaration)
    return _generated[model]


def veriloga(model: Model) -> str:
    """The model as Verilog-A."""
    return generated(model).veriloga.text


def numpy_module(model: Model, derivatives: Sequence[str] = ()) -> ModuleType:
    """The model's NumPy module, imported. `derivatives` names parameters to differentiate by."""
    if not derivatives:
        return generated(model).module
    return load_module(model.name, generated(model).numpy_source(derivatives))


def native_module(model: Model, derivatives: Sequence[str] = ()) -> ModuleType:
    """The NumPy module's interface, on machine code for this processor.

    It raises a `VAForgeError` where no such code can be built.
    """
    return generated(model).native_with(derivatives) if derivatives else generated(model).native


def compile_model(model: Model) -> Path:
    """The path of the model's `.osdi` file, in the cache."""
    return generated(model).compiled.path


def is_replaceable(path: Path) -> bool:
    """A compiled file has no room for a mark, so it belongs to the Verilog-A beside it."""
    source = path.with_suffix(".va") if path.suffix == ".osdi" else path
    return source.is_file() and is_ours(source)


def build(
    models: Model | Iterable[Model],
    folder: str | Path,
    *,
    compile_osdi: bool = True,
    derivatives: bool = False,
    force: bool = False,
) -> list[Path]:
    """Write each model's files into a folder, and give their paths.

    `derivatives` adds the derivatives by every real parameter to the NumPy module. `force`
    overwrites files that VAForge did not generate. Unit errors raise a `DeclarationWarning`.
    """
    contents: dict[Path, str | bytes] = {}
    sources: list[Path] = []
    for model in [models] if isinstance(models, Model) else models:
        for text in cautions(model.declaration):
            warnings.warn(text, DeclarationWarning, stacklevel=2)
        real = [p.name for p in model.declaration.parameters.values() if not p.integer]
        files, sources = generated(model), [*sources, *model.declaration.sources]
        check_not_sources([Path(folder, f"{model.name}.va")], sources)
        _ = files.veriloga
        # The compiler runs while the other files are written.
        with ThreadPoolExecutor(1) as compiler:
            compiling = compiler.submit(lambda f=files: compile_osdi and f.compiled)  # type: ignore[misc]
            for ending, text in files.texts(real if derivatives else ()).items():
                contents[Path(folder, model.name + ending)] = text
        if compiling.result():
            contents[Path(folder, f"{model.name}.osdi")] = compile_model(model).read_bytes()
            if not generated(model).compiled.is_direct:
                warnings.warn(MISCOMPILED.format(model.name), DeclarationWarning, stacklevel=2)
    check_not_sources(contents, sources)
    return write_files(contents, force, is_replaceable)
