"""Writes a first declaration for a user to edit."""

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
