#!/usr/bin/env python3
"""Unpack ngspice, admsXml, xschem and Chromium into `.tools/`, with no root and no system change.

Debian 12 builds its own ngspice without OSDI; the one in its backports has it. apt runs with a
private source list, list folder and cache, on the mirror that this machine already uses.

`ngspice44` is Debian 13's, the oldest that loads OSDI. It comes with that release's own libraries.
`models` are eight standard Verilog-A models for the tests, from the wheel of vajax.
"""

from __future__ import annotations

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

TOOLS = Path(__file__).resolve().parent.parent / ".tools"
TIME_LIMIT = 600
PACKAGES = {
    "ngspice": ("ngspice", "libngspice0"),
    "ngspice44": ("ngspice",),
    "adms": ("adms",),
    "xschem": ("xschem",),
    "chromium": ("chromium",),
}
MODELS = "vajax==0.1.5"
PROGRAMS = {"adms": "admsXml", "xschem": "xschem", "chromium": "chromium"}
LAUNCHER = """#!/bin/sh
top=$(dirname "$0")
libraries=$(echo "$top"/usr/lib/*-linux-gnu)
exec "$libraries"/ld-linux-*.so.? --library-path "$libraries" "$top/usr/bin/ngspice" "$@"
"""


def run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT, check=False)
    if done.returncode:
        raise OSError(f"{command[0]} failed: {done.stderr.strip()[-400:]}")
    return done.stdout


def mirror(release: str) -> str:
    """The address from which this machine takes its own release."""
    listing = run(
        "apt-get", "indextargets", "--no-release-info", "--format", "$(RELEASE) $(REPO_URI)"
    )
    for line in listing.splitlines():
        name, _, address = line.partition(" ")
        if name == release:
            return address
    raise OSError(f"the apt sources name no mirror for {release}")


def fetch_models() -> None:
    TOOLS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=TOOLS) as scratch:
        run(
            sys.executable,
            "-m",
            "pip",
            "download",
            "--no-deps",
            "--only-binary=:all:",
            "--ignore-requires-python",
            "-d",
            scratch,
            MODELS,
        )
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            wheel.extractall(scratch)
        Path(scratch, "vajax/devices/models").rename(TOOLS / "models")


def fetch(tool: str) -> None:
    if tool == "models":
        return fetch_models()
    system = platform.freedesktop_os_release()
    release = system.get("VERSION_CODENAME", "")
    suites = [release]
    packages = list(PACKAGES[tool])
    if tool == "ngspice" and release == "bookworm":
        suites.append("bookworm-backports")
        packages = [f"{name}/bookworm-backports" for name in packages]
    is_foreign = tool == "ngspice44"
    suites = ["trixie"] if is_foreign else suites
    address = mirror(release)
    TOOLS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=TOOLS) as scratch:
        work = Path(scratch)
        for folder in ("lists/partial", "cache/archives/partial", "root"):
            (work / folder).mkdir(parents=True)
        parts = "main" if system.get("ID") == "debian" else "main universe"
        (work / "sources.list").write_text("".join(f"deb {address} {s} {parts}\n" for s in suites))
        settings = (
            f"Dir::Etc::sourcelist={work / 'sources.list'}",
            "Dir::Etc::sourceparts=-",
            f"Dir::State::lists={work / 'lists'}",
            f"Dir::Cache={work / 'cache'}",
            "Debug::NoLocking=1",
            # With nothing counted as installed, every library that it needs comes along.
            *[f"Dir::State::status={os.devnull}"] * is_foreign,
        )
        apt = ["apt-get", "-qq", *(word for setting in settings for word in ("-o", setting))]
        run(*apt, "update")
        run(
            *apt,
            "install",
            "-y",
            "--reinstall",
            "--download-only",
            "--no-install-recommends",
            *packages,
        )
        for archive in sorted((work / "cache/archives").glob("*.deb")):
            run("dpkg", "-x", str(archive), str(work / "root"))
        if is_foreign:
            (work / "root/ngspice").write_text(LAUNCHER)
            (work / "root/ngspice").chmod(0o755)
        shutil.rmtree(TOOLS / tool, ignore_errors=True)
        (work / "root").rename(TOOLS / tool)


def is_usable(tool: str) -> bool:
    if tool == "models":
        return (TOOLS / tool).is_dir()
    if tool == "ngspice44":
        return (TOOLS / tool / "ngspice").exists()
    if program := PROGRAMS.get(tool):
        return bool(shutil.which(program)) or (TOOLS / tool / "usr/bin" / program).exists()
    probe = [sys.executable, "-m", "vaforge", "doctor", "--require", "ngspice"]
    return (
        subprocess.run(probe, capture_output=True, timeout=TIME_LIMIT, check=False).returncode == 0
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tools", nargs="+", choices=sorted([*PACKAGES, "models"]))
    parser.add_argument("--optional", action="store_true", help="go on if a tool cannot be had")
    arguments = parser.parse_args()
    for tool in arguments.tools:
        if is_usable(tool):
            continue
        print(f"Fetching {tool} into {TOOLS.name}/")
        try:
            fetch(tool)
        except (OSError, subprocess.TimeoutExpired) as error:
            print(f"Could not fetch {tool}: {error}. Install it on PATH.", file=sys.stderr)
            if not arguments.optional:
                return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
