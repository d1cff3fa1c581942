"""Runs outside programs: with no shell, and with a time limit."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from modelspec.errors import VAForgeError


class ToolError(VAForgeError):
    """A tool is missing, or cannot run."""


class ToolTimeout(ToolError):
    def __init__(self, message: str, log: str = "") -> None:
        super().__init__(message)
        self.log = log


def run_tool(
    command: Sequence[str | Path],
    folder: Path,
    seconds: float,
    environment: Mapping[str, str] | None = None,
) -> tuple[int, str]:
    """The exit status, and all that the program printed, without colours."""
    name = Path(command[0]).name
    try:
        done = subprocess.run(
            [str(word) for word in command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=seconds,
            env={**os.environ, **(environment or {})},
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        log = (error.output or b"").decode(errors="replace")
        raise ToolTimeout(f"{name} passed its time limit of {seconds:g} s.", log) from None
    except OSError as error:
        raise ToolError(f"Cannot run {command[0]}: {error.strerror}. Reinstall it.") from error
    return done.returncode, re.sub(r"\x1b\[[\d;]*m", "", done.stdout.decode(errors="replace"))


def chosen_program(variable: str) -> Path | None:
    """The program that an environment variable names, by path or by name."""
    if not (chosen := os.environ.get(variable)):
        return None
    if not (found := shutil.which(chosen)):
        raise ToolError(f"{variable} names '{chosen}', which is not a program. Mend or unset it.")
    return Path(found).absolute()


def fetched_libraries(package: str) -> list[Path]:
    """The folders of the shared libraries that came with a fetched package."""
    patterns = ("usr/lib/*-*", "lib/*-*", "usr/lib/*-*/pulseaudio")
    return [each for top in fetched_folders(package) for p in patterns for each in top.glob(p)]


def library_environment(package: str) -> dict[str, str]:
    folders = [*map(str, fetched_libraries(package)), os.environ.get("LD_LIBRARY_PATH", "")]
    return {"LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}


def fetched_folders(package: str) -> list[Path]:
    """Where scripts/fetch_tools.py unpacks a package, if this is a checkout."""
    folder = Path(__file__).resolve().parent.parent / ".tools" / package
    return [folder] if folder.is_dir() else []


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
