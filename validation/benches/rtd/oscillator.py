"""An LC oscillator: a supply, a resistor and an inductor feed an RTD with a capacitor across it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, fsolve

from validation import Check, Circuit, Curve, Lab, Plot, Pwl, Result, Transient, compare_values
from validation.benches.rtd.family import FAMILY, Rtd, bench_of

BIAS = 1.33
INDUCTANCE, CAPACITANCE = 5e-9, 20e-12
PERIOD = 2 * np.pi * np.sqrt(INDUCTANCE * CAPACITANCE)
KICK_TIME = PERIOD / 10


def _critical_resistance(rtd: Rtd) -> float:
    """Oscillation starts if R/L + g/C < 0, where g is the RTD's conductance at its bias."""
    return -rtd.conductance(BIAS) * INDUCTANCE / CAPACITANCE


def _supply(rtd: Rtd, resistance: float) -> float:
    return BIAS + resistance * float(rtd.current(BIAS))


def _tank(lab: Lab, rtd: Rtd, resistance: float, kick: float) -> Circuit:
    """It rests at the bias, stable or not, until a short pulse on the supply disturbs it."""
    level = _supply(rtd, resistance)
    circuit = Circuit()
    pulse = Pwl([(0, level), (KICK_TIME, level + kick), (2 * KICK_TIME, level)])
    circuit.voltage_source("supply", "top", "0", pulse)
    circuit.resistor("r", "top", "coil", resistance)
    circuit.inductor("l", "coil", "out", INDUCTANCE)
    circuit.capacitor("c", "out", "0", CAPACITANCE)
    rtd.add(lab, circuit, "rtd", "out", "0")
    return circuit


def _periods(count: float) -> Transient:
    return Transient(count * PERIOD, PERIOD / 250, guess={"out": BIAS})


def _pole(result: Result) -> complex:
    """The complex frequency of a ringing waveform, by Prony's method."""
    lag = PERIOD / 4
    times = np.linspace(3 * KICK_TIME, result.axis[-1] - 2 * lag, 500)
    first, second, third = (result.at("v(out)", times + k * lag) - BIAS for k in range(3))
    basis = np.column_stack([second, first, np.ones_like(first)])
    a, b, _ = np.linalg.lstsq(basis, third)[0]
    return complex(np.log(np.roots([1, -a, -b]).astype(complex).max()) / lag)


def _start_up(lab: Lab, rtd: Rtd) -> Check:
    g, values, curves = rtd.conductance(BIAS), {}, []
    for title, share in (("0.7 Rcrit", 0.7), ("1.3 Rcrit", 1.3)):
        resistance = share * _critical_resistance(rtd)
        growth = -(resistance / INDUCTANCE + g / CAPACITANCE) / 2
        angular = np.sqrt((1 + resistance * g) / (INDUCTANCE * CAPACITANCE) - growth**2)
        results = lab.run_all(_tank(lab, rtd, resistance, 2e-3), _periods(4), signals=["v(out)"])
        for engine, result in results.items():
            pole = _pole(result)
            values[f"growth rate, {title}, {engine}"] = pole.real, growth
            values[f"angular frequency, {title}, {engine}"] = abs(pole.imag), angular
            curve = Curve(engine, result.axis, result["v(out)"] - BIAS, group=f"R = {title}")
            curves.append(curve if engine == "reference" else replace(curve, style="dashes"))
    check = compare_values(
        "Oscillator, start-up",
        values,
        tolerance=0.01,
        source=f"The poles of the linearised circuit, with g from {rtd.basis}",
        detail=f"At {BIAS} V, g is {g * 1e3:.3g} mS and Rcrit = -gL/C is "
        f"{_critical_resistance(rtd):.3g} Ω. Below Rcrit the ringing grows, and above it decays.",
    )
    return replace(check, plot=Plot("Time (s)", "Output less bias (V)", curves))


def _balanced_amplitude(rtd: Rtd, resistance: float) -> float:
    """Where the RTD's conductance to the first harmonic just cancels the tank's loss."""
    wave = np.cos(np.linspace(0, np.pi, 101)[:-1] + np.pi / 200)

    def gain(amplitude: float) -> float:
        def unbalance(mean: np.ndarray) -> float:
            drop = resistance * rtd.current(mean + amplitude * wave).mean()
            return float(mean[0] + drop - _supply(rtd, resistance))

        current = rtd.current(fsolve(unbalance, BIAS) + amplitude * wave)
        return float(
            2 * (current * wave).mean() / amplitude + resistance * CAPACITANCE / INDUCTANCE
        )

    return float(brentq(gain, 0.01, 1.0, xtol=1e-5))


def oscillator(lab: Lab, rtd: Rtd) -> Iterator[Check]:
    yield _start_up(lab, rtd)
    resistance = 0.4 * _critical_resistance(rtd)
    circuit = _tank(lab, rtd, resistance, 0.15)
    yield lab.agreement(
        "Oscillator, waveform", circuit, _periods(8), ["v(out)"], label="Output (V)"
    )
    settled, expected = _periods(40), _balanced_amplitude(rtd, resistance)
    last, values = settled.stop - np.linspace(0, 1.2 * PERIOD, 500), {}
    for simulator in lab.simulators:
        result = lab.run(circuit, settled, simulator, signals=["v(out)"])
        values[simulator] = np.ptp(result.at("v(out)", last)) / 2, expected
    yield compare_values(
        "Oscillator, settled amplitude",
        values,
        tolerance=0.01,
        source=f"The balance of the mean and the first harmonic, on {rtd.basis}",
        label="Amplitude (V)",
    )


schulman, neculoiu, rbf = (bench_of(rtd, oscillator) for rtd in FAMILY)
