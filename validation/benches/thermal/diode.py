"""The isothermal Schottky diode against ngspice's own diode and computed values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import constants

from modelspec.constants import CELSIUS_ZERO
from validation import (
    Ac,
    Check,
    Circuit,
    Curve,
    Lab,
    Noise,
    OperatingPoint,
    Options,
    Plot,
    Sweep,
    bench,
    compare_curves,
    compare_values,
    skipped,
)
from validation.benches.thermal.parts import DIODES
from validation.simulation.analyses import Analysis

ORACLE = "ngspice's built-in diode"
DYNAMIC = {"cj0": 80e-12, "vj": 1.2, "mj": 0.45, "tt": 2e-9, "kf": 1e-13, "af": 1.2}
# Table 7.4's α1 for a resistance that is linear in temperature.
LINEAR_ALPHA = {"csd01060": 6.648e-3, "csd04060": 7.079e-3, "csd06060": 4.224e-3}
# At −100 V, the rounding of the current through rs is 0.1 pA.
OPTIONS = Options(reltol=1e-9, abstol=1e-12, vntol=1e-12)
_SPICE_NAMES = {"trs1": "trs", "cj0": "cjo", "mj": "m"}
_OURS_ALONE = ("area", "dtemp", "tref", "cp", "irev", "vrev", "erev", "bv", "rbv", "xbv")


def _add(
    lab: Lab, circuit: Circuit, node: str, part: str, changes: Mapping[str, float], builtin: bool
) -> None:
    if not builtin:
        circuit.device(f"d_{node}", lab.model, [node, "0", "0"], f"sic_{part}", changes)
        return
    values = lab.model.declaration.values(f"sic_{part}", changes)
    card = {_SPICE_NAMES.get(k, k): v for k, v in values.items() if k not in _OURS_ALONE}
    circuit.builtin(f"d_{node}", "d", [node, "0"], card | {"tnom": values["tnom"] - CELSIUS_ZERO})


def _pairs(
    lab: Lab, circuits: list[Circuit], analysis: Analysis, signal: str, group: str
) -> list[tuple[Curve, Curve]]:
    """Each engine on the first circuit, beside ngspice on the second."""
    oracle = lab.run(circuits[1], analysis, "ngspice", options=OPTIONS)
    expected = Curve("built-in", oracle.axis, oracle[signal], group=group)
    results = lab.run_all(circuits[0], analysis, options=OPTIONS)
    return [(Curve(e, r.axis, r[signal], group=group), expected) for e, r in results.items()]


def _forced(
    lab: Lab, part: str, ambient: float, changes: Mapping[str, float], current: float = 1.0
) -> list[Circuit]:
    circuits = [Circuit(ambient), Circuit(ambient)]
    for builtin, circuit in enumerate(circuits):
        circuit.current_source("i", "0", "a", current)
        _add(lab, circuit, "a", part, changes, bool(builtin))
    return circuits


@bench("sic_schottky")
def isothermal_curves(lab: Lab) -> Iterator[Check]:
    yield compare_values(
        "Forward voltage of CSD01060 at 1 A",
        {
            f"{ambient} K, {engine}": (result["v(a)"][0], voltage)
            for ambient, voltage in ((300, 1.371082), (423, 1.643197))
            for engine, result in lab.run_all(
                _forced(lab, "csd01060", ambient, {})[0], OperatingPoint()
            ).items()
        },
        tolerance=1e-6,
        source="Hapka's eqs. 2.37 to 2.40, computed by a separate script",
        label="Voltage (V)",
    )
    for part in DIODES:
        name = f"Isothermal curves, {part.upper()}"
        if "ngspice" not in lab.simulators:
            yield skipped(name, f"The oracle is {ORACLE}.")
            continue
        linear = {"trs1": LINEAR_ALPHA[part], "trs2": 0.0}
        pairs = []
        for ambient, changes in ((250, {}), (300, {}), (423, {}), (573, {}), (423, linear)):
            group = f"{ambient} K{', linear rs' * bool(changes)}"
            circuits = _forced(lab, part, ambient, changes)
            pairs += _pairs(lab, circuits, Sweep("i", 1e-4, 10.0001, 51), "v(a)", group)
        plot = Plot("Current (A)", "Voltage (V)")
        yield compare_curves(name, pairs, tolerance=1e-5, floor=0, source=ORACLE, plot=plot)


@bench("sic_schottky")
def charge_and_noise(lab: Lab) -> Iterator[Check]:
    names = "Impedance with junction charge", "Shot, flicker and thermal noise"
    if "ngspice" not in lab.simulators:
        yield from (skipped(name, f"The oracle is {ORACLE}.") for name in names)
        return
    impedances, noises = [], []
    for ambient in (300.15, 423):
        # ngspice refers eq. 2.42 to 300.15 K whatever tnom is, so here the two are the same.
        for bias in (-100, 0.7, 5):
            circuits = [Circuit(ambient), Circuit(ambient)]
            for builtin, circuit in enumerate(circuits):
                circuit.voltage_source("v", "in", "0", bias, ac=1)
                circuit.resistor("r", "in", "a", 1e3, noisy=False)
                _add(lab, circuit, "a", "csd01060", DYNAMIC | {"tnom": 300.15}, bool(builtin))
            group = f"{bias} V, {ambient:.0f} K"
            impedances += _pairs(lab, circuits, Ac(1e5, 1e10, 4), "v(a)", group)
            if bias > 1:
                noises += _pairs(lab, circuits, Noise(1, 1e10, 2, output="a"), "noise", group)
    for name, pairs, label in zip(names, (impedances, noises), ("Gain", "V²/Hz"), strict=True):
        plot = Plot("Frequency (Hz)", label, log_x=True, log_y=True)
        yield compare_curves(name, pairs, tolerance=1e-5, floor=0, source=ORACLE, plot=plot)


@bench("sic_schottky")
def reverse_bias(lab: Lab) -> Iterator[Check]:
    law = {"irev": 2e-7, "vrev": 140.0, "erev": 0.2, "bv": 750.0, "rbv": 5.0, "xbv": 0.05}
    rs, sweep = 0.1, Sweep("v", 20, 900, 12)
    pairs = []
    for ambient in (233, 300, 448):
        circuit, group = Circuit(ambient), f"{ambient} K"
        circuit.voltage_source("v", "c", "0", 0.0)
        circuit.device("d", lab.model, ["0", "c", "0"], values=law | {"is": 1e-22, "rs": rs})
        growth = np.exp(law["erev"] * constants.e / constants.k * (1 / 300 - 1 / ambient))
        bv, current = law["bv"] * (ambient / 300) ** law["xbv"], 0 * sweep.axis
        for _ in range(10):
            v, knee = sweep.axis - rs * current, 0.002 * bv
            current = (
                law["irev"] * growth * np.expm1(v**2 / (v + 0.1) / law["vrev"]) + OPTIONS.gmin * v
            )
            current += knee * np.logaddexp(0, (v - bv) / knee) / law["rbv"]
        expected = Curve("closed form", sweep.axis, current, group=group)
        results = lab.run_all(circuit, sweep, options=OPTIONS)
        pairs += [(Curve(e, r.axis, -r["i(v)"], group=group), expected) for e, r in results.items()]
    yield compare_curves(
        "Leakage and breakdown",
        pairs,
        tolerance=1e-6,
        floor=0,
        source="The laws in the manual, solved by iteration",
        plot=Plot("Reverse voltage (V)", "Reverse current (A)", log_y=True),
    )
