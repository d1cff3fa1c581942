"""Finds models: in the library, in other packages, and in a user's file."""

from __future__ import annotations

import importlib
import inspect
import pkgutil
import runpy
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path

from modelspec.errors import DeclarationError, Origin, VAForgeError, suggestion
from modelspec.model import Model

ENTRY_POINT_GROUP = "vaforge.models"
MAX_FILE_BYTES = 2_000_000

_DEVICES = Path(__file__).parent / "devices"


def families() -> dict[str, str]:
    """Each library model's folder. A public module there holds a function of its own name."""
    return {
        module.name: family.name
        for family in pkgutil.iter_modules([str(_DEVICES)])
        if family.ispkg
        for module in pkgutil.iter_modules([str(_DEVICES / family.name)])
        if not module.name.startswith("_")
    }


def builtin_names() -> list[str]:
    return sorted(families())


def model_names() -> list[str]:
    """The library's models, then those that other packages register."""
    builtin = builtin_names()
    return builtin + sorted(set(entry_points(group=ENTRY_POINT_GROUP).names) - set(builtin))


def model_factory(name: str) -> Callable[..., Model]:
    if family := families().get(name):
        return getattr(importlib.import_module(f"modelspec.devices.{family}.{name}"), name)
    entry = next(iter(entry_points(group=ENTRY_POINT_GROUP, name=name)), None)
    if entry is None:
        raise VAForgeError(f"There is no model '{name}'. {suggestion(name, model_names())}")
    try:
        found = entry.load()
    except Exception as error:
        raise VAForgeError(
            f"The package that registers '{name}' failed to load ({error!r}). Reinstall it."
        ) from error
    return found if callable(found) else lambda: found


def load_model(name: str, /, **structure: object) -> Model:
    """A fresh copy of a library model. `structure` holds arguments such as an element count."""
    factory = model_factory(name)
    accepted = inspect.signature(factory).parameters
    for argument in structure:
        if argument not in accepted:
            hint = suggestion(argument, accepted)
            raise VAForgeError(f"{name} has no structure argument '{argument}'. {hint}")
    model = factory(**structure)
    if not isinstance(model, Model):
        raise VAForgeError(f"The entry point '{name}' has to give a Model, not {model!r}.")
    return model


def _failure(path: Path, error: BaseException) -> DeclarationError:
    """What went wrong in a user's file, at the deepest line that is the file's own."""
    if isinstance(error, SyntaxError):
        origin = Origin(error.filename or str(path), error.lineno or 1)
        return DeclarationError(f"syntax error: {error.msg}.", origin)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
    origin = Origin(str(path), (frames[-1].lineno or 1) if frames else 1)
    problem = f"{type(error).__name__}: {error}"
    if isinstance(error, RecursionError):
        problem = "an expression is nested too deep. Name parts of it with `let`."
    elif isinstance(error, VAForgeError):
        problem = str(error)
    elif "truth value of Relational" in problem:
        problem = "Python cannot branch on a symbol. Use sympy's Piecewise, Max or Min."
    elif "unsupported operand type(s) for ^" in problem or "expecting bool or Boolean" in problem:
        problem = "in Python a power is written **, not ^."
    elif isinstance(error, TypeError) and "'Node'" in problem:
        problem = "a node is no number. Use `model.voltage(a, b)` or `model.rise(hot)`."
    elif "Cannot convert expression to float" in problem or "loop of ufunc" in problem:
        problem = "a math or numpy function was given a symbol. Use sympy's function of that name."
    return DeclarationError(problem, origin)


def run_file(file: str | Path) -> dict[str, object]:
    """Run a declaration file, as Python with the user's rights, and give its top-level names."""
    path = Path(file).absolute()
    if not path.is_file():
        raise VAForgeError(f"There is no file {file}. Check the path.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise VAForgeError(f"{file} is over {MAX_FILE_BYTES} bytes. Keep data in its own file.")
    sys.path.append(str(path.parent))
    try:
        return runpy.run_path(str(path), run_name="vaforge_declaration")
    except DeclarationError:
        raise
    except (Exception, SystemExit) as error:
        raise _failure(path, error) from error
    finally:
        sys.path.remove(str(path.parent))


def models_in(namespace: dict[str, object], file: str | Path) -> list[Model]:
    found: dict[str, Model] = {}
    for variable, value in namespace.items():
        if not isinstance(value, Model) or variable.startswith("_"):
            continue
        if (other := found.setdefault(value.name, value)) is not value:
            raise DeclarationError(
                f"a second model is named '{value.name}', after the one at {other._origin}. "
                "Rename one.",
                value._origin,
            )
        _ = value.declaration
    if not found:
        raise VAForgeError(
            f"{file} declares no model. Assign one at the top level: `model = Model(...)`."
        )
    return list(found.values())


def is_veriloga(file: str | Path) -> bool:
    return Path(file).suffix.lower() in (".va", ".vams")


def load_file(
    file: str | Path, *, include: Sequence[str | Path] = (), define: Mapping[str, str] | None = None
) -> list[Model]:
    """The modules of a Verilog-A file, or the models that a Python file assigns to top-level names
    with no leading underscore. `include` names folders and `define` macros, for Verilog-A."""
    if is_veriloga(file):
        # The parser takes a moment to import, which a Python declaration can do without.
        from modelspec.reading.driver import read_veriloga

        return read_veriloga(file, include, define)
    if include or define:
        raise VAForgeError(f"-I and -D are for Verilog-A, and {file} is none. Leave them out.")
    return models_in(run_file(file), file)


def load_models(
    targets: Iterable[Model | str | Path],
    structure: Mapping[str, object],
    read: Callable[[str | Path], list[Model]] = load_file,
) -> list[Model]:
    """The models behind library names and files. With no targets, the whole library."""
    models: dict[str, Model] = {}
    for target in dict.fromkeys(targets) or model_names():
        is_name = isinstance(target, str) and target.isidentifier()
        if structure and not is_name:
            raise VAForgeError("Structure arguments are for library models. Set them in the file.")
        if isinstance(target, Model):
            found = [target]
        else:
            found = [load_model(str(target), **structure)] if is_name else read(target)
        for model in found:
            if models.setdefault(model.name, model) is not model:
                raise VAForgeError(f"Two models are named '{model.name}'. Rename or drop one.")
    return list(models.values())
