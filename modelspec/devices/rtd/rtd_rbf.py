"""Any two-terminal I-V table as a model, through a normalised network of Gaussians."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sympy import Add, Expr, exp

from modelspec import Model, VAForgeError, logistic, quantity, shot_noise
from modelspec.devices.rtd._rbf_training import END_STEEPNESS, Network, checked_table, train

__all__ = ["MEASURED_CURRENTS", "MEASURED_VOLTAGES", "rtd_rbf"]

# Bandeira's annex I.1: the InGaAs/AlAs device of Schulman et al., in V and in 1e4 A/cm².
_ANNEX_I_1 = (
    (0.0, 0), (0.125, 0), (0.25, 0.05), (0.375, 0.15), (0.5, 0.3), (0.675, 0.75), (0.75, 1.2),
    (0.875, 1.5), (1.0, 2.2), (1.125, 3.1), (1.18, 3.4), (1.21, 2.65), (1.25, 2), (1.375, 0.8),
    (1.5, 0.5), (1.75, 0.2), (1.875, 0.25), (2.0, 0.3), (2.125, 0.45), (2.25, 0.75), (2.375, 1.2),
    (2.5, 1.75),
)  # fmt: skip
MEASURED_VOLTAGES = tuple(voltage for voltage, _ in _ANNEX_I_1)
# In A. On the thesis's area of 1e-11 m², 1e4 A/cm² is 1 mA.
MEASURED_CURRENTS = tuple(density / 1000 for _, density in _ANNEX_I_1)

_CLOSE_ENOUGH = 0.02


def _conductance(rtd: Model, network: Network, v: Expr) -> Expr:
    outward = {0: -1, len(network.centres) - 1: 1}
    units = []
    for index, (centre, width) in enumerate(zip(network.centres, network.widths, strict=True)):
        distance = (v - quantity(centre, "V")) / quantity(width, "V")
        if index in outward:
            activation = logistic(END_STEEPNESS * outward[index] * distance)
            text = "An end unit stays on outside the table"
        else:
            activation, text = exp(-(distance**2) / 2), "Eq. 2.1" if index == 1 else ""
        units.append(rtd.let(f"unit{index:02}", activation, "", text))
    pairs = zip(network.conductances, units, strict=True)
    weighted = rtd.let("weighted", Add(*(quantity(g, "S") * unit for g, unit in pairs if g)), "S")
    return rtd.let("chord", weighted / Add(*units), "S", "Current over voltage")


def rtd_rbf(
    voltages: ArrayLike | None = None,
    currents: ArrayLike | None = None,
    smoothing: float = 0.0,
    name: str = "rtd_rbf",
) -> Model:
    """A passive model of an I-V table in V and A, by default the thesis's 22 measured points.

    `smoothing` is the width in V over which noise is averaged; 0 follows every point. `name` names
    the module, so that models of several tables can share a circuit.
    """
    is_default = voltages is None and currents is None
    if is_default:
        voltages, currents = MEASURED_VOLTAGES, MEASURED_CURRENTS
    elif voltages is None or currents is None:
        raise VAForgeError("Give both `voltages` and `currents`, or neither.")
    table_v, table_i = checked_table(voltages, currents)
    network = train(table_v, table_i, smoothing)
    misses = np.abs(network.current(table_v) - table_i) / np.abs(table_i).max()
    if misses.max() > _CLOSE_ENOUGH and not smoothing:
        warnings.warn(
            f"{name} misses the point at {table_v[misses.argmax()]:g} V by {misses.max():.1%} of "
            "the largest current. If the table is noisy, set `smoothing`.",
            stacklevel=2,
        )
    rtd = Model(
        name,
        f"Resonant tunnelling diode: a network of {len(network.centres)} radial units, within "
        f"{misses.max():.1%} of the largest current at {len(table_v)} points.",
        reference="Bandeira (2009), section 2.2.1",
    )
    a, c = rtd.terminals("a", "c", descriptions=["Anode", "Cathode"])
    real = rtd.parameter
    iscale = real("iscale", 1.0, "", "Factor on the table's currents", above=0, typical=(0.1, 10))
    vscale = real("vscale", 1.0, "", "Factor on the table's voltages", above=0, typical=(0.5, 2))
    cj = real("cj", 0.0, "F", "Capacitance", minimum=0, typical=(0, 1e-12))

    v = rtd.let("v", rtd.voltage(a, c), "V")
    vtable = rtd.let("vtable", v / vscale, "V")
    current = rtd.output("id", iscale * vtable * _conductance(rtd, network, vtable), "A", "Current")
    rtd.slope("gd", current, a, "S", "Differential conductance")
    rtd.branch(a, c, current=current + rtd.gmin * v, charge=cj * v, noise=shot_noise(current))

    rtd.claims(continuity=4, passive=True)
    # The range is that of each terminal, so the voltage between two reaches twice as far.
    reach = float(np.abs(table_v).max()) / 2
    rtd.operating_range(voltage=(-reach, reach))
    if is_default and not smoothing:
        rtd.card("rbf_ingaas", "The InGaAs/AlAs device of annex I.1, at 1e-11 m^2.", iscale=1)
    else:
        rtd.card(f"{name}_table", "The table, unscaled.", iscale=1)
    return rtd
