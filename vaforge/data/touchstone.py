"""Touchstone files, through scikit-rf, as columns `frequency`, `s11_re`, `s11_im` and so on."""

from __future__ import annotations

import io
import re
import warnings
from pathlib import Path
from typing import TextIO

import numpy as np

from modelspec import VAForgeError
from vaforge.data.delimited import settings_in
from vaforge.data.quantities import tidy
from vaforge.data.table import Table

MAX_PORTS = 9
_OHMS = 50.0


def is_touchstone(path: Path, head: str) -> bool:
    return bool(
        re.fullmatch(r"\.([syzhg]\d+p|ts)", path.suffix.lower())
        or re.search(r"(?im)^\[Version\] +2", head)
    )


def _network(path: Path, text: str) -> tuple[np.ndarray, np.ndarray, int]:
    """The frequencies, the S-parameters at 50 Ω, and the number of noise rows."""
    # `skrf.Network(path)` would first try the file as a pickle, which can run code.
    from skrf.io.touchstone import Touchstone
    from skrf.network import h2s, renormalize_s, y2s

    # Version 1 normalises every kind of parameter, and scikit-rf undoes that as for an impedance.
    kind = (
        None
        if re.search(r"(?im)^\[Version\]", text)
        else re.search(r"(?im)^#[^!\n]*?\b([YHG])\b", text)
    )
    if kind:
        text = f"{text[: kind.start(1)]}S{text[kind.end(1) :]}"

    stream = io.StringIO(text)
    stream.name = path.name.lower() if path.suffix.lower()[-1:] == "p" else "network.ts"
    file = Touchstone(stream)
    hertz, scattering = file.get_sparameter_arrays()
    if not len(hertz) or not np.isfinite(scattering).all() or not np.isfinite(hertz).all():
        raise ValueError("it has no rows, or a value that is not finite")
    if file.noise is not None and np.shape(file.noise)[-1] != 5:
        raise ValueError("its frequency falls back, and what follows is no noise data")
    if kind:
        letter = kind[1].upper()
        given = np.linalg.inv(scattering) if letter == "G" else scattering
        scattering = (y2s if letter == "Y" else h2s)(given, 1)
    if not np.allclose(file.z0, _OHMS, rtol=1e-12):
        scattering = renormalize_s(scattering, np.asarray(file.z0, dtype=complex), _OHMS)
    return hertz, scattering, 0 if file.noise is None else len(file.noise)


def read_touchstone(path: Path, file: TextIO) -> Table:
    lines = [tidy(line.strip("\0\x1a\n")) for line in file]
    stated = re.search(r"(?im)^\[Number of Ports\] +(\d+)", text := "\n".join(lines))
    digits = stated[1] if stated else re.sub(r"\D", "", path.suffix)
    if len(digits) > 1:
        raise VAForgeError(f"{path} has over {MAX_PORTS} ports. Export those of the device alone.")
    try:
        with warnings.catch_warnings(action="ignore"):
            hertz, scattering, noise_rows = _network(path, "\n".join(filter(None, lines)) + "\n")
    # The library raises all kinds of errors on a damaged file.
    except Exception as error:
        raise VAForgeError(
            f"{path} is no whole Touchstone file ({str(error)[:200]}). Check that no value is "
            "missing, and that its ending gives the number of ports."
        ) from None
    ports, columns = scattering.shape[-1], {"frequency": hertz}
    for a, b in np.ndindex(ports, ports):
        columns[f"s{a + 1}{b + 1}_re"] = scattering[:, a, b].real
        columns[f"s{a + 1}{b + 1}_im"] = scattering[:, a, b].imag
    option = re.search(r"(?m)^#[^!\n]*", text)
    notes = [
        f"Its options are '{option[0].strip()}'."
        if option
        else "It has no line of options, so GHz, S, MA and 50 Ohm are taken."
    ]
    notes += [f"{noise_rows} rows of noise parameters are left out."] * bool(noise_rows)
    comments = "\n".join(line.partition("!")[2] for line in lines[:200])
    return Table(
        path,
        tuple(columns),
        ("Hz", *[""] * (len(columns) - 1)),
        np.column_stack(list(columns.values())),
        np.arange(1, len(hertz) + 1),
        settings={k: v for k, v in settings_in(comments).items() if k != "z0"},
        notes=tuple(notes),
    )
