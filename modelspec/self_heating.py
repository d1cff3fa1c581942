"""Self-heating for any model: a thermal terminal, and a thermal network behind it."""

from __future__ import annotations

from collections.abc import Mapping

import sympy

from modelspec.constants import CELSIUS_ZERO, quantity
from modelspec.errors import DeclarationError
from modelspec.levelling import level_above, level_below
from modelspec.model import Model
from modelspec.nominal import nominal_kelvin
from modelspec.records import Declaration, Node
from modelspec.wrapping import carry_claims, declaration_of, same_terminals

__all__ = ["heated_temperature", "with_thermal_network", "with_thermal_terminal"]

_SETTLED = quantity(0.01, "V")

_NETWORK = "zth"
_FULL_RISE, _LARGEST_RISE = quantity(1000, "K"), quantity(1500, "K")


def heated_temperature(model: Model, node: Node, name: str = "tj") -> sympy.Symbol:
    """Declares the output `name`: the model's temperature plus the rise of a thermal node.

    It is exact from half the ambient temperature to 1000 K above ambient. Beyond, it levels off,
    so that no Newton step reaches absolute zero and a device in runaway has a finite loss.
    """
    ambient = model.temperature
    rise = model.let(f"{name}_rise", level_above(model.rise(node), _FULL_RISE, _LARGEST_RISE), "K")
    held = level_below(rise, -ambient / 2, -3 * ambient / 4)
    return model.output(name, ambient + held, "K", "Junction temperature")


def with_thermal_terminal(
    device: Model, name: str | None = None, *, terminal: str = "dt", power: str | None = None
) -> Model:
    """The device at its own temperature, with a last terminal out of which its loss flows.

    Parameters, cards and outputs keep their names, and the outputs `tj` and `pdiss` are added.
    A netlist may leave the terminal off, for no self-heating.
    The loss is that of the conduction currents, unless `power` names an intermediate that holds it.
    """
    inner = declaration_of(device, "the device")
    if thermal := _thermal_terminals(inner):
        raise DeclarationError(
            f"{inner.name} has the thermal terminal '{thermal[0]}' already. Use it as it is."
        )
    heated = _shell(inner, name or f"{inner.name}_heated")
    pins = same_terminals(heated, (n for n in inner.terminals if n.kind == "electrical"))
    (dt,) = heated.thermal_terminals(
        terminal, optional=True, descriptions="The junction's rise above ambient"
    )
    temperature = heated_temperature(heated, dt, _unused("tj", inner))
    placed = heated.place(device, "", pins, temperature=temperature)
    # A limited current times an unlimited voltage would be a wild loss in early Newton steps, and
    # throw the solution onto the unstable, hot branch.
    limited = {}
    for each in (each for each in inner.definitions.values() if each.limit):
        voltage, probe = placed[each.name], each.expression
        if isinstance(probe, sympy.Piecewise):
            probe, is_forward = probe.args[0]
            (polarity,) = is_forward.free_symbols
            voltage *= placed[polarity.name]
        limited[placed[probe.name]] = voltage
    loss = placed.power.xreplace(limited) if power is None else placed[power]
    loss = heated.output(_unused("pdiss", inner), loss, "W", "Dissipated power")
    # This is 0 in any solution. While a simulator still limits a voltage, the linearised loss is
    # hundreds of watts off, and would throw a hot, blocking junction into runaway by its leakage.
    unsettled = sum(((probe - voltage) / _SETTLED) ** 2 for probe, voltage in limited.items())
    heated.heat(dt, power=-loss / (1 + unsettled))
    carry_claims(heated, inner, min(inner.claims.continuity, 2))
    for card in inner.cards.values():
        heated.card(card.name, card.description, card.values)
    return heated


def with_thermal_network(
    device: Model,
    network: Model,
    name: str | None = None,
    *,
    card: str | Mapping[str, str] | None = None,
) -> Model:
    """One module with the device's electrical terminals alone, cooled to ambient by `network`.

    A device with no thermal terminal gets one first. The network's first terminal takes the heat,
    its others are at ambient, and its parameters gain the prefix `zth_`. `card` is the network's
    card, or maps each of the device's cards to one; the first then gives the defaults.
    """
    given = declaration_of(device, "the device")
    if not _thermal_terminals(given):
        device = with_thermal_terminal(device)
    inner, cooling = device.declaration, declaration_of(network, "the network")
    thermal, (hot, *others) = _thermal_terminals(inner), [n.name for n in cooling.terminals]
    if len(thermal) > 1 or _thermal_terminals(cooling) != [hot, *others]:
        raise DeclarationError(
            f"{inner.name} may have one thermal terminal, and {cooling.name} needs thermal "
            "terminals alone. Join other models with `place`."
        )
    pairs = dict(card) if isinstance(card, Mapping) else {}
    default = next(iter(pairs.values()), None) if isinstance(card, Mapping) else card
    for each in pairs:
        inner.card(each)

    pair = _shell(inner, name or f"{given.name}_{_NETWORK}")
    pins = same_terminals(pair, (n for n in inner.terminals if n.kind == "electrical"))
    dt = pair.thermal_node(thermal[0], "The junction's rise above ambient")
    pair.place(device, "", pins | {thermal[0]: dt})
    own = {}
    if "tnom" in cooling.parameters:
        # The network was measured apart from the device, so it keeps a `tnom` of its own.
        nominal, text = (
            nominal_kelvin(cooling, cooling.given(default)),
            "The thermal network's tnom",
        )
        own["tnom"] = pair.parameter(f"{_NETWORK}_tnom", nominal, "K", text, minimum=60)
        if cooling.parameters["tnom"].unit != "K":
            own["tnom"] -= quantity(CELSIUS_ZERO, "K")
    pair.place(network, _NETWORK, {hot: dt, **dict.fromkeys(others)}, card=default, parameters=own)
    carry_claims(pair, inner, min(inner.claims.continuity, cooling.claims.continuity))
    for each_card in inner.cards.values():
        values = cooling.values(pairs[each_card.name]) if each_card.name in pairs else {}
        if "tnom" in values:
            values["tnom"] = nominal_kelvin(cooling, values)
        more = {f"{_NETWORK}_{key}": value for key, value in values.items()}
        more = {key: value for key, value in more.items() if key in pair._parameters}
        pair.card(each_card.name, each_card.description, {**each_card.values, **more})
    return pair


def _thermal_terminals(declaration: Declaration) -> list[str]:
    return [node.name for node in declaration.terminals if node.kind == "thermal"]


def _shell(inner: Declaration, name: str) -> Model:
    description = inner.description
    if "self-heat" not in description.lower():
        description = f"{description} With self-heating.".strip()
    return Model(name, description, reference=inner.reference)


def _unused(name: str, inner: Declaration) -> str:
    taken = {*inner.parameters, *inner.definitions}
    taken |= {each.name for each in inner.nodes} | {each.name for each in inner.slopes}
    return f"{name}_heated" if name in taken else name
