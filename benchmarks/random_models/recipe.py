"""Writes one seeded model into a host: a connected network with every part of the language."""

from __future__ import annotations

from itertools import combinations
from typing import Any

from benchmarks.random_models.hosts import CHARGE
from benchmarks.random_models.laws import Kit, law


class _Recipe:
    def __init__(self, k: Kit) -> None:
        self.k, self.volt = k, k.unit(1, "V")
        # Some names are reserved in other compilers.
        self.outer = k.terminals(*("a", "b", "short", "d")[: k.pick(2, 2, 3, 4)])
        inner = [k.node(name) for name in ("i1", "new", "i3")[: k.pick(0, 1, 2, 3)]]
        self.nodes, self._polarity = [*self.outer, *inner], None
        self.warmth, self.losses = 1, list[Any]()

    @property
    def polarity(self) -> Any:
        if self._polarity is None:
            bounds = {"minimum": -1, "maximum": 1, "exclude": [0]}
            self._polarity = self.k.integer("polarity", self.k.pick(1, -1), "Sign", **bounds)
        return self._polarity

    def across(self, a: Any, b: Any) -> Any:
        """One voltage, in any of its spellings."""
        k = self.k
        third = k.pick(*self.nodes)
        if third not in (a, b) and k.chance(0.15):
            return k.named((k.voltage(a, third) - k.voltage(b, third)) / self.volt, 1)
        return k.named((k.voltage(a, b) if k.chance(0.7) else -k.voltage(b, a)) / self.volt)

    def pair(self) -> list[Any]:
        return self.k.random.sample(self.nodes, 2)

    def report(self, current: Any, ends: tuple[Any, Any]) -> Any:
        k = self.k
        current = k.output(k.name("i_"), current, "A")
        k.slope(k.name("g_"), current, k.pick(*ends), "S")
        return current

    def conductor(self, a: Any, b: Any) -> None:
        k, x = self.k, self.across(a, b)
        sign = self.polarity if k.chance(0.25) else 1
        shape = sign * law(k, sign * x) + x / 5
        if k.chance(0.3):
            shape *= 1 + k.tanh(self.across(*self.pair())) / 5
        current = self.report(k.given(k.pick(3e-4, 2e-3), "A") * self.warmth * shape, (a, b))
        noise = [k.noise(k.unit(2 * CHARGE, "C") * k.abs(current))] * k.chance(0.5)
        if k.chance(0.3):
            noise.append(k.noise(k.given(1e-11) * current**2, k.number(1.0, 1.3)))
        k.branch(a, b, current=current, noise=noise)
        self.losses.append(current * x * self.volt)

    def capacitor(self, a: Any, b: Any) -> None:
        k, x = self.k, self.across(a, b)
        k.branch(a, b, charge=k.given(k.pick(2e-10, 1e-9), "C") * (law(k, x) + x / 5))

    def junction(self, a: Any, b: Any) -> None:
        k = self.k
        sign = self.polarity if k.chance(0.5) else 1
        saturation = k.given(k.pick(1e-14, 1e-9, 1e-20), "A")
        slope = k.named(k.number(1.0, 1.8, minimum=0.9, maximum=3) * k.vt)
        v = k.limited(k.name("v"), sign * k.voltage(a, b), vt=slope, saturation=saturation)
        forward = k.named(saturation * (k.limexp(v / slope) - 1))
        depleted = k.sqrt(1 + k.softplus(5 - 10 * v / self.volt) / 5)
        charge = k.given(k.pick(1e-9, 1e-7), "s") * forward - k.given(1e-9, "C") * depleted
        current = self.report(sign * (forward + k.unit(1e-5, "S") * v), (a, b))
        noise = [k.noise(k.unit(2 * CHARGE, "C") * k.abs(forward))]
        k.branch(a, b, current=current, charge=sign * charge * int(k.chance(0.8)), noise=noise)

    def lag(self, a: Any, b: Any) -> None:
        """A current that follows its law late."""
        k = self.k
        target = law(k, self.across(a, b))
        state = k.unknown(k.name("s"), "")
        k.equation(state, state - target, k.given(3e-7, "s") * state)
        k.branch(a, b, current=k.unit(2e-4, "A") * state)

    def correlated_noise(self, a: Any, b: Any) -> None:
        k = self.k
        source = k.unknown(k.name("s"), "")
        stored = k.given(1e-7, "s") * source * int(k.chance(0.5))
        k.equation(
            source, k.number(1.0, 2.0) * source, stored, noise=[k.noise(k.given(1e-17, "s"))]
        )
        k.branch(a, b, charge=k.unit(1e-9, "C") * source)
        if k.chance(0.7):
            gain = 1 + k.tanh(self.across(a, b)) / 2 if k.chance(0.5) else 1
            k.branch(*self.free_pair(), current=k.unit(1e-3, "A") * gain * source)

    def free_pair(self) -> Any:
        return self.k.pick(*self.active)

    def thermal_chain(self, nodes: list[Any]) -> None:
        k = self.k
        k.heat(nodes[0], power=-k.unit(1e-3, "W") * k.tanh(sum(self.losses) / k.unit(1e-3, "W")))
        for hot, cold in zip(nodes, [*nodes[1:], None], strict=True):
            resistance = k.given(k.pick(0, 5e3), "K/W", minimum=0)
            if cold or hot is not nodes[0]:
                k.collapse(hot, cold, when=resistance == 0)
            else:
                resistance += k.unit(1e3, "K/W")
            drop = k.rise(hot, cold)
            flow = k.cases((lambda: drop / resistance, resistance > 0), (lambda: 0, True))  # noqa: B023
            k.heat(hot, cold, power=flow, energy=k.unit(1e-10, "J/K") * drop)

    def write(self) -> None:
        k = self.k
        thermal = [
            k.thermal_node(name, span=(0, 20)) for name in ("t1", "t2")[: k.pick(0, 0, 1, 2)]
        ]
        if thermal:
            self.warmth = k.named(1 - k.tanh(k.rise(thermal[0]) / k.temperature) / 2)
        order = k.random.sample(self.nodes, len(self.nodes))
        pairs = [(node, k.pick(*order[:at])) for at, node in enumerate(order) if at]
        others = [p for p in combinations(order, 2) if p not in pairs and p[::-1] not in pairs]
        pairs += k.random.sample(others, min(len(others), k.pick(0, 1, 2, 3)))
        self.active = [pairs[0]]
        for a, b in pairs[1:]:
            if k.chance(0.65) and not (a in self.outer and b in self.outer):
                k.resistor(a, b, k.given(k.pick(0, 0, 150.0), "Ohm", minimum=0))
            else:
                self.active.append((a, b))
        for a, b in self.active:
            if k.chance(0.6):
                self.conductor(a, b)
                continue
            for _ in range(k.pick(1, 1, 1, 2)):
                self.junction(*k.pick((a, b), (b, a)))
        for part, share in ((self.capacitor, 0.7), (self.lag, 0.25), (self.correlated_noise, 0.3)):
            if k.chance(share):
                part(*self.free_pair())
        if thermal:
            self.losses.append(k.unit(1e-4, "S") * k.voltage(*self.outer[:2]) ** 2)
            self.thermal_chain(thermal)


def write(host: Any, seed: int) -> None:
    _Recipe(Kit(host, seed)).write()
