"""Reads S-parameters from a table, and takes the pads and leads off them."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from vaforge.fitting.inputs.measurement import Measurement
from vaforge.fitting.inputs.sheet import Sheet
from vaforge.fitting.problems.steady.capacitance import FREQUENCY_NAMES
from vaforge.fitting.problems.steady.solver import inverse
from validation.simulation.analyses import Array

OHMS = 50.0


def stem_of(sheet: Sheet) -> str | None:
    """`s`, or else the first such name, as IC-CAP's `s_deemb`."""
    stems = [
        found[1] for name in sheet.table.names if (found := re.fullmatch(r"(s\w*)11_re", name))
    ]
    return min(stems, key=lambda stem: stem != "s", default=None)


def flipped(matrix: Array) -> Array:
    """S from a normalised admittance, and the other way too."""
    identity = np.eye(matrix.shape[-1])
    return 2 * inverse(identity + matrix) - identity


def read_admittance(sheet: Sheet) -> tuple[Array, Array]:
    """Each row's frequency, and its admittance matrix."""
    stem, clock = stem_of(sheet), sheet.find("frequency", FREQUENCY_NAMES, "Hz")
    if not stem or not clock:
        raise sheet.refuse(
            "S-parameters need a frequency, and the columns s11_re, s11_im and so on."
        )
    ports = [n for n in range(1, 10) if f"{stem}{n}{n}_re" in sheet.table.names]
    parts = [[f"{stem}{a}{b}" for b in ports] for a in ports]
    found = [
        [sheet.read(f"{s}_re", f"{s}_re") + 1j * sheet.read(f"{s}_im", f"{s}_im") for s in row]
        for row in parts
    ]
    scattering = np.moveaxis(np.array(found), -1, 0)
    with np.errstate(all="ignore"):
        admittance = flipped(scattering) / (sheet.setting("z0", "Ohm") or OHMS)
    if not np.isfinite(admittance).all():
        raise sheet.refuse("it holds a perfect short, which has no admittance. Leave that row out.")
    return sheet.read("frequency", clock, "Hz"), admittance


def _dummy(sheet: Sheet, path: str | Path, hertz: Array, ports: int) -> Array:
    dummy = Sheet(Measurement(path), [])
    own, admittance = read_admittance(dummy)
    if admittance.shape[-1] != ports or (np.diff(own) <= 0).any():
        raise dummy.refuse(f"a dummy for {sheet.name} needs {ports} ports, and one rising sweep.")
    if hertz.min() < own[0] * (1 - 1e-6) or hertz.max() > own[-1] * (1 + 1e-6):
        raise dummy.refuse(
            f"it covers {own[0]:g} to {own[-1]:g} Hz, and {sheet.name} goes beyond. "
            f"Add --select frequency={own[0]:g}:{own[-1]:g}."
        )
    # Pads are near a capacitance and leads near an inductance, so these are near straight lines.
    is_short = np.abs(np.diagonal(admittance[0])).min() > 1 / OHMS
    straight = inverse(admittance) if is_short else admittance
    between = np.apply_along_axis(lambda line: np.interp(hertz, own, line), 0, straight)
    return inverse(between) if is_short else between


def de_embedded(sheet: Sheet, hertz: Array, admittance: Array) -> Array:
    """The open's admittance comes off first, then the short's impedance (Koolen et al., 1991)."""
    ports, pads = admittance.shape[-1], np.zeros_like(admittance)
    if path := sheet.option("open"):
        pads = _dummy(sheet, path, hertz, ports)
        if np.abs(np.diagonal(pads[hertz.argmin()])).min() > 1 / OHMS:
            raise sheet.refuse(f"its open, {Path(path).name}, is a short. Swap --open and --short.")
        sheet.note(f"the open {Path(path).name} is taken off.")
    admittance = admittance - pads
    if path := sheet.option("short"):
        leads = _dummy(sheet, path, hertz, ports) - pads
        if np.abs(np.diagonal(leads[hertz.argmin()])).max() < 1 / OHMS:
            raise sheet.refuse(f"its short, {Path(path).name}, is an open. Give it with --open.")
        admittance = inverse(np.eye(ports) - admittance @ inverse(leads)) @ admittance
        sheet.note(f"the short {Path(path).name} is taken off.")
    return admittance
