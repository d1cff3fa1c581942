"""Synthetic measurements, made from known parameters with seeded noise."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from modelspec import load_model
from vaforge.fitting import Measurement
from validation import Circuit, Pwl, Transient, simulate

RECOVERY_CARD = "pin_pso"
RECOVERY_TEMPERATURE = 301.7
# Forward volts, reverse volts, henries, and the length of the record.
OPERATING_POINTS = ((2.0, 50.0, 1e-6, 2e-6), (4.0, 200.0, 2e-6, 1.5e-6))


def save(path: Path, title: str, columns: dict[str, np.ndarray]) -> Path:
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.6g", ",", header=f"# {title}\n{','.join(columns)}", comments="")
    return path


def recovery_waveforms(folder: Path, seed: int = 1) -> list[Measurement]:
    """Reverse recovery at two operating points, with noise of 1 % of each signal's peak.

    VACASK makes them at tight tolerances, on a clock that is offset from the circuit's.
    """
    random, measurements = np.random.default_rng(seed), []
    for forward, reverse, henries, length in OPERATING_POINTS:
        circuit = Circuit(RECOVERY_TEMPERATURE)
        circuit.voltage_source("vs", "in", "0", Pwl([(1e-7, forward), (1.1e-7, -reverse)]))
        circuit.resistor("r1", "in", "x", 0.1)
        circuit.inductor("l1", "x", "y", henries)
        circuit.resistor("r2", "x", "y", 100)
        circuit.voltage_source("vi", "y", "a", 0)
        circuit.device("d", load_model("pin_diode"), ["a", "0"], RECOVERY_CARD)
        result = simulate(circuit, Transient(length), "vacask", signals=["v(a)", "i(vi)"])
        time = np.linspace(0, length, 500)
        columns = {"time (s)": time - random.uniform(0.2, 0.6) * length}
        for signal, heading in (("v(a)", "v(a)"), ("i(vi)", "i(vi)")):
            clean = result.at(signal, time)
            columns[heading] = clean + random.normal(0, 0.01 * np.abs(clean).max(), len(time))
        title = f"Synthetic: pin_diode with the card {RECOVERY_CARD}, and 1 % noise"
        netlist = (
            f"vs in 0 pwl(100n {forward} 110n {-reverse})\n"
            f"r1 in x 0.1\nl1 x y {henries}\nr2 x y 100\nvi y a 0\ndut a 0"
        )
        path = save(folder / f"recovery_{reverse:g}v.csv", title, columns)
        measurements.append(Measurement(path, circuit=netlist, temperature=RECOVERY_TEMPERATURE))
    return measurements


def output_family(
    folder: Path,
    card: str,
    noise: float = 0.005,
    seed: int = 1,
    gates: Sequence[float] = (2, 2.25, 2.5, 2.75, 3),
    bodies: Sequence[float] = (-0.5,),
) -> Path:
    """From a published card by the closed form. The default biases are those of Pezhman et al."""
    p = load_model("nth_power_mos").declaration.values(card)
    grid = np.meshgrid(bodies, gates, np.linspace(0, 3, 31), indexing="ij")
    vb, vg, vd = (each.ravel() for each in grid)
    over = vg - p["vt0"] - p["gamma"] * (np.sqrt(2 * p["phif"] - vb) - np.sqrt(2 * p["phif"]))
    knee = p["kv"] * (np.tanh(p["nv"] * over) if p["tanh_law"] else over ** p["nv"])
    r = np.minimum(vd / knee, 1)
    current = p["w"] / p["l"] * p["kc"] * over ** p["nc"] * (2 - r) * r
    current *= 1 + (p["lambda0"] - vb * p["lambda1"]) * vd
    current += np.random.default_rng(seed).normal(0, noise * current.max(), len(vd))
    title = (
        f"Synthetic: the card {card} with {100 * noise:g} % noise. W = 100u, L = {p['l'] * 1e9:g}n"
    )
    columns = {"Vgs (V)": vg, "Vds (V)": vd, "Vbs (V)": vb, "Id (mA)": 1e3 * current}
    return save(folder / f"{card}.csv", title, columns)
