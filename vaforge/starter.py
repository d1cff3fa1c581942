"""Writes files for a user to start from: a first declaration, or the examples."""

from __future__ import annotations

from pathlib import Path
from string import Template

from codegen.files import write_files
from modelspec import DeclarationError, VAForgeError
from modelspec.names import check_module_name, check_public_name


def write_starter(name: str, folder: str | Path = ".") -> Path:
    """Write `NAME.py`, a whole model that passes validation. It never replaces a file."""
    name = name.removesuffix(".py")
    try:
        check_public_name(f"{name}_fast", "a card")
        check_module_name(name)
    except DeclarationError as error:
        raise VAForgeError(error.problem) from None
    path = Path(folder, f"{name}.py")
    if path.exists():
        raise VAForgeError(f"{path} exists already. Choose another name.")
    template = Path(__file__).with_suffix(".txt").read_text(encoding="utf-8")
    return write_files({path: Template(template).substitute(name=name).encode()})[0]


def write_examples(folder: str | Path = "examples") -> tuple[list[Path], list[Path]]:
    """The files that were written, and those that were there already and stay as they are."""
    package = Path(__file__).parent
    source = (
        package / "examples" if (package / "examples").is_dir() else package.parent / "examples"
    )
    files = {
        Path(folder, path.relative_to(source)): path
        for path in sorted(source.rglob("*.*"))
        if path.suffix in (".py", ".va", ".toml", ".csv")
    }
    missing = {target: path.read_bytes() for target, path in files.items() if not target.exists()}
    return write_files(missing), [target for target in files if target not in missing]
