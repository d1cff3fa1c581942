"""Seeded ngspice netlists as a designer writes them: converters, and stacks of RTDs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

CONVERTERS = ("double pulse", "boost", "buck", "flyback")
KINDS = (*CONVERTERS, "RTD stack")
THESIS_CARDS = ("pin_a", "pin_b", "pin_pso", "pin_sa")
LAYER_CARDS = ("zth_csd01060", "zth_csd02060", "zth_csd04060", "zth_csd06060")
# Module, card, and the voltage and current of the peak.
RTDS = (
    ("rtd_schulman", "rtd_ingaas", 1.2, 3.4e-3),
    ("rtd_schulman", "rtd_inas", 0.15, 3.5e-3),
    ("rtd_neculoiu", "neculoiu_ingaas", 1.2, 3.4e-3),
    ("rtd_rbf", "rbf_ingaas", 1.2, 3.4e-3),
)
# A run has at most this many print steps, so a fine step goes with few and short cycles.
MOST_STEPS = 50_000

Item = TypeVar("Item")


@dataclass(frozen=True)
class Run:
    """A converter's diode is `nd` from `a` to `k`, on the thermal node `tj` if it has one.

    The RTDs are `n1` and so on, from node `s1` to `s2` and so on down to ground. `volts` is what
    the diode has to block, or the most that can reach a stack.
    """

    number: int
    kind: str
    summary: str
    modules: tuple[str, ...]
    lines: tuple[str, ...]
    step: float
    stop: float
    volts: float
    devices: int = 1
    card: str | None = None
    values: dict[str, float] = field(default_factory=dict)


class Dice:
    def __init__(self, seed: int, number: int) -> None:
        self._random = np.random.default_rng([seed, number])

    def share(self) -> float:
        """From 0 to 1. One draw in five lies on an end."""
        return float(np.clip(self._random.uniform(-0.125, 1.125), 0, 1))

    def between(self, low: float, high: float) -> float:
        """Even in the logarithm, to three digits."""
        return float(f"{low * (high / low) ** self.share():.3g}")

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[int(self._random.integers(len(items)))]


def _switch(dice: Dice, is_ideal: bool, drain: str, source: str, drive: str) -> list[str]:
    lines = [f"vg drv {source} {drive}"]
    if is_ideal:
        ron, roff = dice.between(0.01, 0.5), dice.between(1e5, 1e8)
        return [
            *lines,
            f"s1 {drain} {source} drv {source} ideal",
            f".model ideal sw(vt=6 vh=0.5 ron={ron} roff={roff})",
        ]
    size = dice.between(0.5, 3)
    return [
        *lines,
        f"rg drv g {dice.between(5, 100)}",
        f"mq {drain} g {source} power",
        f".model power vdmos(rg=3 vto=4 rd={0.08 / size:.3g} rs={0.01 / size:.3g} rb=10m"
        f" kp={12 * size:.3g} cgdmax={1.2 * size:.3g}n cgdmin={20 * size:.3g}p cgs={2 * size:.3g}n"
        f" cjo={600 * size:.3g}p is=1e-11 bv=1200 tt=100n)",
    ]


def _fast_diode(dice: Dice, volts: float, amperes: float) -> dict[str, float]:
    """A base that blocks 1.5 to 3 times the voltage, at 50 to 300 A/cm²."""
    return {
        "wb": float(f"{max(volts * dice.between(1.5, 3) / 18e6, 30e-6):.3g}"),
        "nb": dice.between(5e19, 4e20),
        "area": float(f"{amperes / dice.between(50e4, 300e4):.3g}"),
        "tau": dice.between(20e-9, 1e-6),
        "h": dice.between(1e-23, 1e-21),
        "rs": dice.one_of([0, 0.1 / amperes]),
    }


def _power_stage(
    kind: str, dice: Dice, volts: float, amperes: float, period: float, duty: float
) -> tuple[list[str], str, str]:
    """All but the switch and the diode, and the switch's drain and source."""
    on, stray = duty * period, dice.between(10e-9, 100e-9)
    # Above 2, the current runs dry in each cycle.
    ripple = dice.between(0.3, 3) * amperes
    meter = dice.one_of(["vd {} a 0", "rd {} a 5m"]).format

    def output(across: float, load: float) -> list[str]:
        farads = 20 * period * load / across
        return [f"co out 0 {farads:.3g}", f"rl out 0 {across / load:.3g}"]

    def loop(one: str, other: str) -> list[str]:
        return [f"lloop {one} {other} {stray}", f"rloop {one} {other} {dice.between(20, 500)}"]

    if kind == "double pulse":
        choke = f"lload k sw {volts * on / amperes:.3g}"
        return [f"vbus p 0 {volts}", *loop("p", "k"), choke, meter("sw")], "sw", "0"
    if kind == "boost":
        supply = volts * (1 - duty)
        lines = [f"vin in 0 {supply:.4g}", f"l1 in sw {supply * on / ripple:.3g}", meter("sw")]
        lines += [*loop("k", "out"), *output(volts, amperes * (1 - duty))]
        return [*lines, *dice.one_of([[], [f".ic v(out)={volts}"]])], "sw", "0"
    if kind == "buck":
        choke = f"l1 k out {volts * (1 - duty) * on / ripple:.3g}"
        lines = [f"vin in 0 {volts}", *loop("in", "d"), choke, meter("0")]
        return [*lines, *output(volts * duty, amperes)], "d", "k"
    supply, out = dice.between(100, 400), volts * duty
    turns = volts * (1 - duty) / supply
    primary = supply * on / (ripple * turns)
    lines = [f"vin in 0 {supply}", f"lp in sw {primary:.3g}", f"ls 0 sec {primary * turns**2:.3g}"]
    lines += [f"kt lp ls {1 - dice.between(0.002, 0.03):.4g}", meter("sec"), "vo k out 0"]
    # The snubber takes the energy of the leakage inductance.
    ohms = supply / (amperes * turns)
    lines += [f"rsn sw sn {ohms:.3g}", f"csn sn 0 {period / ohms / 100:.3g}"]
    return [*lines, *output(out, amperes * (1 - duty))], "sw", "0"


def _options(dice: Dice) -> tuple[str, str]:
    celsius, reltol = round(-40 + 215 * dice.share()), dice.between(1e-5, 1e-3)
    method = dice.one_of(["trap", "trap", "gear"])
    line = f".options temp={celsius} reltol={reltol} method={method}"
    return line, f"{celsius} °C, reltol {reltol:g}, {method}"


def _converter(number: int, kind: str, dice: Dice, is_ideal: bool, is_heated: bool) -> Run:
    step, volts, amperes = dice.between(1e-10, 2e-6), dice.between(50, 600), dice.between(1, 30)
    period = min(max(dice.between(2.5e-6, 50e-6), 5 * step), MOST_STEPS * step / 2)
    duty, edge = 0.3 + 0.4 * dice.share(), dice.between(5e-9, 50e-9)
    cycles = 2 if kind == "double pulse" else min(math.floor(MOST_STEPS * step / period + 0.01), 20)
    lines, drain, source = _power_stage(kind, dice, volts, amperes, period, duty)
    drive = f"pulse(0 12 {period / 20:.3g} {edge} {edge} {duty * period:.4g} {period:.4g})"
    lines += _switch(dice, is_ideal, drain, source, drive)

    module = "pin_diode_thermal" if is_heated else "pin_diode"
    card = dice.one_of(THESIS_CARDS) if dice.one_of([True, False]) else "fast"
    values = _fast_diode(dice, volts, amperes) if card == "fast" else {}
    if values:
        lines.append(f".model fast {module} " + " ".join(f"{k}={v}" for k, v in values.items()))
    lines.append(f"nd a k {'tj ' * is_heated}{card}")
    layers = dice.one_of(LAYER_CARDS)
    lines += [f"nz tj 0 {layers}"] * is_heated
    options, settings = _options(dice)
    summary = (
        f"{kind}, {'ideal switch' if is_ideal else 'VDMOS'}, {card}{f' on {layers}' * is_heated}, "
        f"{volts:g} V, {amperes:g} A, step {step:g} s, {settings}"
    )
    modules = (module, *["thermal_layers"] * is_heated)
    stop = float(f"{cycles * period:.4g}")
    named = None if values else card
    return Run(
        number, kind, summary, modules, (*lines, options), step, stop, volts, 1, named, values
    )


def _rtd_stack(number: int, dice: Dice) -> Run:
    module, card, peak_volts, peak_amperes = dice.one_of(RTDS)
    count, farads = dice.one_of([2, 3, 4, 6]), dice.between(1e-14, 1e-11)
    lines, nodes = [], [*(f"s{at + 1}" for at in range(count)), "0"]
    for at in range(count):
        ends, size = f"{nodes[at]} {nodes[at + 1]}", 1 + at * dice.between(0.02, 0.3)
        lines += [f"n{at + 1} {ends} {card} m={size:.3g}", f"c{at + 1} {ends} {farads}"]
    ohms = count * peak_volts / peak_amperes * dice.between(0.05, 5)
    # Long against the slowest time constant, so that the last third of the run is at rest.
    stop = float(f"{3000 * farads * max(ohms, peak_volts / peak_amperes):.3g}")
    step, edge = stop / dice.between(50, 5000), stop / dice.between(10, 1000)
    volts = (count * peak_volts + ohms * peak_amperes) * dice.between(0.5, 2.5)
    start = volts * dice.one_of([0, dice.share(), -dice.share()])
    lines += [f"vdd in 0 pwl(0 {start:.4g} {stop / 10:.4g} {start:.4g}"]
    lines += [f"+ {stop / 10 + edge:.4g} {volts:.4g})", f"rl in s1 {ohms:.4g}"]
    options, settings = _options(dice)
    summary = f"{count} of {card}, {start:.3g} to {volts:.3g} V, step {step:.3g} s, {settings}"
    return Run(number, KINDS[-1], summary, (module,), (*lines, options), step, stop, volts, count)


def draw(number: int, seed: int) -> Run:
    """Every 20 runs hold each converter with each switch, with and without self-heating."""
    kind, dice = KINDS[number % len(KINDS)], Dice(seed, number)
    if kind not in CONVERTERS:
        return _rtd_stack(number, dice)
    variant = number // len(KINDS)
    return _converter(number, kind, dice, bool(variant % 2), bool(variant // 2 % 2))
